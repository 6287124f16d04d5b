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
import { localInstant } from '../model/zone.js';
import { patientsNamed } from './access/named-patients.js';
import { DELETED, fileOf, filesOf } from './bulk-export-files.js';
import type { ExportProcesses } from './bulk-export-process.js';
import { NDJSON, selectionOf, withOtherNames, type ExportSelection, type KickOff } from './bulk-export-selection.js';
import { HttpError } from './errors.js';
import { catalogOf } from './fhir-requests.js';
import { queryOfParameters } from './parameters.js';
import { baseUrlOf, interaction, needs, queryOf, type ApiContext, type ApiPlugin } from './routes.js';
import { Catalog } from './search/catalog.js';
import { isLenient } from './search/leniency.js';

const JOBS = 'bulk-exports';
const MAX_JOBS = 1000;
const LIFETIME_MS = 24 * 3_600_000;
const STATUS_WAIT_MS = 1000;
const STATUS_PATH = '/$export-status';
const EXPORT = { name: 'export', definition: 'http://hl7.org/fhir/uv/bulkdata/OperationDefinition/export' };

interface Job {
  base: string;
  request: string;
  expiresAt: number;
  selection: ExportSelection;
  /** The files that have anything, once that is known. */
  filled?: string[];
}

interface JobPath {
  Params: { id: string; file: string };
}

async function makeRoom({ documents }: Timeline, reply: FastifyReply): Promise<void> {
  const jobs = await documents.list<Job>(JOBS, { limit: MAX_JOBS });
  const expired = jobs.filter(({ body }) => body.expiresAt <= Date.now());
  if (expired.length > 0) await documents.write(expired.map(({ id }) => ({ collection: JOBS, id, body: undefined })));
  if (jobs.length - expired.length < MAX_JOBS) return;
  reply.header('retry-after', 60);
  throw new HttpError(429, `There are already ${MAX_JOBS} exports. DELETE the status URL of each that is finished.`);
}

/** Another token sees a job only if it could have started it: a patient's has a collection of its own. */
async function jobOf(request: FastifyRequest<JobPath>): Promise<Job> {
  const { params, timeline, base } = request;
  const job = /^[\w-]{36}$/.test(params.id) ? await timeline.documents.get<Job>(JOBS, params.id) : undefined;
  if (job?.base !== base.name || job.expiresAt <= Date.now())
    throw new HttpError(404, 'There is no such export. One lasts 24 hours, unless it is deleted.');
  const catalog = catalogOf(request);
  const barred = job.selection.types.filter((type) => !catalog.allowance(catalog.typeNamed(type)));
  if (barred.length > 0) throw new HttpError(403, `The token's scopes do not cover ${barred.join(', ')}.`);
  return job;
}

/** Finds which files are not empty. With a narrow filter that can take a whole pass over the log. */
async function survey(request: FastifyRequest<JobPath>, { selection }: Job): Promise<string[]> {
  // With no scope's narrowing, as the list is kept for any token.
  const catalog = new Catalog(request.timeline, request.base);
  const exporting = { catalog, selection, zone: request.zone, concerns: new Set<string>() };
  const filled = [];
  for (const name of filesOf(selection)) {
    const file = fileOf(exporting, name);
    if (!(await file.next()).done) filled.push(name);
    await file.return(undefined);
  }
  // Read again, as an erasure may have changed it meanwhile.
  const body = { ...(await jobOf(request)), filled };
  await request.timeline.documents.write([{ collection: JOBS, id: request.params.id, body }]);
  return filled;
}

async function kickOff(request: FastifyRequest, reply: FastifyReply, level: KickOff['level']): Promise<FastifyReply> {
  const { timeline, base, zone, body, concerns } = request;
  const query = new URLSearchParams([...queryOf(request), ...(body === undefined ? [] : queryOfParameters(body))]);
  for (const patient of patientsNamed(query)) concerns.add(patient);
  const terms = { catalog: catalogOf(request), query, level, zone, isLenient: isLenient(request) };
  const selection = await withOtherNames(selectionOf(terms, await timeline.entries.settledAt()), terms.catalog);
  await makeRoom(timeline, reply);
  const id = randomUUID();
  const job: Job = {
    base: base.name,
    request: request.origin + request.url,
    expiresAt: Date.now() + LIFETIME_MS,
    selection,
  };
  await timeline.documents.write([{ collection: JOBS, id, body: job }]);
  return reply
    .code(202)
    .header('content-location', `${baseUrlOf(request)}${STATUS_PATH}/${id}`)
    .send();
}

/** A stream reads ahead of what it has written. */
async function* copied(pieces: AsyncIterable<string | Buffer>): AsyncGenerator<Buffer> {
  for await (const piece of pieces) yield Buffer.from(piece);
}

/** A patient's token has few entries, and only the request's own services keep it to them. */
function piecesOf(
  request: FastifyRequest<JobPath>,
  selection: ExportSelection,
  processes?: ExportProcesses,
): AsyncIterable<string | Buffer> {
  const { base, params, permits, zone, concerns, confinedTo, routeOptions } = request;
  const isLong = base.types.some(({ type, from }) => type === params.file && from === 'entries');
  if (!isLong || confinedTo !== undefined || !processes?.hasRoom)
    return copied(fileOf({ catalog: catalogOf(request), selection, zone, concerns }, params.file));
  const letter = routeOptions.config.letters ?? 's';
  return processes.render(
    { base: base.name, file: params.file, selection, permits, letter, zone: zone?.name },
    concerns,
  );
}

function exportRoutesOf({ app, declare }: ApiContext, base: Base, processes?: ExportProcesses): void {
  const prefix = `/fhir/${base.name}`;
  const surveys = new Map<string, Promise<string[]>>();

  function filledFiles(request: FastifyRequest<JobPath>, job: Job): Promise<string[] | undefined> {
    const { id } = request.params;
    const running = surveys.get(id) ?? survey(request, job).finally(() => surveys.delete(id));
    surveys.set(id, running);
    return Promise.race([running, sleep(STATUS_WAIT_MS, undefined, { ref: false })]);
  }

  for (const [path, level] of [
    ['/$export', 'system'],
    ['/Patient/$export', 'patient'],
  ] as const) {
    app.route({
      ...{ method: ['GET', 'POST'], url: prefix + path, exposeHeadRoute: false, ...interaction('export') },
      handler: (request, reply) => kickOff(request, reply, level),
    });
  }

  // It gives out nobody's data, and so adds nothing to the audit trail.
  app.get<JobPath>(
    `${prefix}${STATUS_PATH}/:id`,
    needs('read', { activity: 'view', letters: 's' }),
    async (request, reply) => {
      const job = await jobOf(request);
      const filled = job.filled ?? (await filledFiles(request, job));
      if (!filled) return reply.code(202).headers({ 'retry-after': 1, 'x-progress': 'looking for matches' }).send();
      const urlOf = (name: string): string => `${baseUrlOf(request)}${STATUS_PATH}/${request.params.id}/${name}.ndjson`;
      const { zone } = request;
      const { until } = job.selection;
      return reply.header('expires', new Date(job.expiresAt).toUTCString()).send({
        transactionTime: zone ? localInstant(until, zone) : instant(until),
        request: job.request,
        requiresAccessToken: true,
        output: filled.filter((name) => name !== DELETED).map((type) => ({ type, url: urlOf(type) })),
        deleted: filled.includes(DELETED) ? [{ type: 'Bundle', url: urlOf(DELETED) }] : [],
        error: [],
      });
    },
  );

  app.get<JobPath>(`${prefix}${STATUS_PATH}/:id/:file.ndjson`, interaction('export'), async (request, reply) => {
    const { params } = request;
    const { selection } = await jobOf(request);
    if (!filesOf(selection).includes(params.file))
      throw new HttpError(404, `This export has no file of ${params.file}.`);
    return reply.type(NDJSON).send(Readable.from(piecesOf(request, selection, processes), { highWaterMark: 1 }));
  });

  app.delete<JobPath>(`${prefix}${STATUS_PATH}/:id`, needs('read', { letters: 's' }), async (request, reply) => {
    await jobOf(request);
    await request.timeline.documents.write([{ collection: JOBS, id: request.params.id, body: undefined }]);
    return reply.code(202).send();
  });

  declare(base.name, { operations: [EXPORT] });
}

export function bulkExportRoutes(processes?: ExportProcesses): ApiPlugin {
  return (context) => {
    for (const base of BASES.filter(({ name }) => MODERN_BASES.includes(name)))
      exportRoutesOf(context, base, processes);
  };
}
