// Bulk Data's asynchronous flow: kick-off, status, files, delete. A job is a small document, so any gateway serves it.
import { randomUUID } from 'node:crypto';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Base } from '../fhir/base.js';
import { BASES } from '../fhir/bases.js';
import { instant } from '../fhir/times.js';
import { MODERN_BASES } from '../model/delivery.js';
import type { Timeline } from '../model/services.js';
import { fileOf, NDJSON, selectionOf, type ExportSelection } from './bulk-export-selection.js';
import { HttpError } from './errors.js';
import { baseUrlOf, needs, queryOf, type ApiContext } from './routes.js';

const JOBS = 'bulk-exports';
const MAX_JOBS = 1000;
const LIFETIME_MS = 24 * 3_600_000;
const STATUS_WAIT_MS = 1000;
const EXPORT = { name: 'export', definition: 'http://hl7.org/fhir/uv/bulkdata/OperationDefinition/export' };

interface Job {
  base: string;
  request: string;
  expiresAt: number;
  selection: ExportSelection;
  /** The types that have anything, once that is known. */
  filled?: string[];
}

interface JobPath {
  Params: { id: string; type: string };
}

/** A posted Parameters resource, as more of the query. */
function parametersOf(request: FastifyRequest): URLSearchParams {
  const query = queryOf(request);
  if (request.body === undefined) return query;
  const { resourceType, parameter = [] } = (request.body ?? {}) as { resourceType?: unknown; parameter?: unknown };
  if (resourceType !== 'Parameters' || !Array.isArray(parameter))
    throw new HttpError(400, 'The body must be a Parameters resource.');
  for (const each of parameter) {
    const value: unknown = each?.valueString ?? each?.valueInstant ?? each?.valueReference?.reference;
    if (typeof value !== 'string')
      throw new HttpError(400, 'Each parameter needs a valueString, valueInstant or valueReference.');
    query.append(String(each.name), value);
  }
  return query;
}

async function makeRoom({ documents }: Timeline, reply: FastifyReply): Promise<void> {
  const jobs = await documents.list<Job>(JOBS, { limit: MAX_JOBS });
  const expired = jobs.filter(({ body }) => body.expiresAt <= Date.now());
  if (expired.length > 0) await documents.write(expired.map(({ id }) => ({ collection: JOBS, id, body: undefined })));
  if (jobs.length - expired.length < MAX_JOBS) return;
  reply.header('retry-after', 60);
  throw new HttpError(429, `There are already ${MAX_JOBS} exports. DELETE the status URL of each that is finished.`);
}

function exportRoutesOf({ app, timeline, declare }: ApiContext, base: Base): void {
  const { documents } = timeline;
  const prefix = `/fhir/${base.name}`;
  const statusPath = '/$export-status';
  const surveys = new Map<string, Promise<string[]>>();

  async function jobOf(id: string): Promise<Job> {
    const job = /^[\w-]{36}$/.test(id) ? await documents.get<Job>(JOBS, id) : undefined;
    if (job?.base === base.name && job.expiresAt > Date.now()) return job;
    throw new HttpError(404, 'There is no such export. One lasts 24 hours, unless it is deleted.');
  }

  /** Finds which files are not empty. With a narrow filter that can take a whole pass over the log. */
  async function survey(id: string, { selection }: Job): Promise<string[]> {
    const filled = [];
    for (const type of selection.types) {
      const file = fileOf(timeline, base, type, selection);
      if (!(await file.next()).done) filled.push(type);
      await file.return(undefined);
    }
    const job = await jobOf(id);
    await documents.write([{ collection: JOBS, id, body: { ...job, filled } }]);
    return filled;
  }

  function filledTypes(id: string, job: Job): Promise<string[] | undefined> {
    const running = surveys.get(id) ?? survey(id, job).finally(() => surveys.delete(id));
    surveys.set(id, running);
    return Promise.race([running, sleep(STATUS_WAIT_MS, undefined, { ref: false })]);
  }

  for (const [path, level] of [
    ['/$export', 'system'],
    ['/Patient/$export', 'patient'],
  ] as const) {
    app.route({
      ...{ method: ['GET', 'POST'], url: prefix + path, exposeHeadRoute: false, ...needs('read') },
      async handler(request, reply) {
        const selection = selectionOf(base, parametersOf(request), level, await timeline.entries.settledAt());
        await makeRoom(timeline, reply);
        const id = randomUUID();
        const job: Job = {
          base: base.name,
          request: request.origin + request.url,
          expiresAt: Date.now() + LIFETIME_MS,
          selection,
        };
        await documents.write([{ collection: JOBS, id, body: job }]);
        return reply
          .code(202)
          .header('content-location', `${baseUrlOf(request)}${statusPath}/${id}`)
          .send();
      },
    });
  }

  app.get<JobPath>(`${prefix}${statusPath}/:id`, needs('read'), async (request, reply) => {
    const { id } = request.params;
    const job = await jobOf(id);
    const filled = job.filled ?? (await filledTypes(id, job));
    if (!filled) return reply.code(202).headers({ 'retry-after': 1, 'x-progress': 'looking for matches' }).send();
    return reply.header('expires', new Date(job.expiresAt).toUTCString()).send({
      transactionTime: instant(job.selection.until),
      request: job.request,
      requiresAccessToken: true,
      output: filled.map((type) => ({ type, url: `${baseUrlOf(request)}${statusPath}/${id}/${type}.ndjson` })),
      error: [],
    });
  });

  app.get<JobPath>(
    `${prefix}${statusPath}/:id/:type.ndjson`,
    needs('read'),
    async ({ params: { id, type } }, reply) => {
      const { selection } = await jobOf(id);
      if (!selection.types.includes(type)) throw new HttpError(404, `This export has no file of ${type}.`);
      return reply.type(NDJSON).send(Readable.from(fileOf(timeline, base, type, selection), { objectMode: false }));
    },
  );

  app.delete<JobPath>(`${prefix}${statusPath}/:id`, needs('read'), async ({ params: { id } }, reply) => {
    await jobOf(id);
    await documents.write([{ collection: JOBS, id, body: undefined }]);
    return reply.code(202).send();
  });

  declare(base.name, { operations: [EXPORT] });
}

export function bulkExportRoutes(context: ApiContext): void {
  for (const base of BASES.filter(({ name }) => MODERN_BASES.includes(name))) exportRoutesOf(context, base);
}
