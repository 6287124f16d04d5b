// FHIR's REST interactions, the same for every base.
import type { FastifyReply, FastifyRequest } from 'fastify';
import { resourceOf, type Base } from '../fhir/base.js';
import { typeNamed } from '../fhir/search/criteria.js';
import { FhirwickError } from '../model/errors.js';
import { statementOf } from './conformance.js';
import { HttpError } from './errors.js';
import { HTTP_LIMITS } from './limits.js';
import { sendFhir, sendResource } from './respond.js';
import { baseUrlOf, needs, queryOf, type ApiContext, type Declaration } from './routes.js';
import { Catalog, notFound } from './search/catalog.js';
import { history, instanceHistory } from './search/history.js';
import { lastn } from './search/lastn.js';
import { search, type Asked, type Found } from './search/listings.js';
import { refuseTheRest, takeFormat } from './search/query.js';
import { settingRoutes } from './settings.js';

interface Path {
  Params: { type: string; id: string; version: string };
}
type Handler = (request: FastifyRequest<Path>, reply: FastifyReply) => Promise<FastifyReply>;

/** Without `_format` and `_pretty`. */
function selectingQuery(request: FastifyRequest): URLSearchParams {
  const query = queryOf(request);
  const bytes = [...query].reduce(
    (sum, pair) => sum + (pair[0] === '_cursor' ? 0 : Buffer.byteLength(pair.join('='))),
    0,
  );
  if (bytes > HTTP_LIMITS.queryBytes)
    throw new HttpError(414, `The query is longer than ${HTTP_LIMITS.queryBytes} bytes.`);
  takeFormat(query);
  return query;
}

function linksOf(request: FastifyRequest, cursor: string | undefined): { self: string; next?: string } {
  const path = request.url.replace(/(\/_search\/?)?(\?.*)?$/, '');
  const query = queryOf(request);
  const link = (): string => `${request.origin}${path}${query.size > 0 ? '?' : ''}${query}`;
  const self = link();
  if (cursor === undefined) return { self };
  query.set('_cursor', cursor);
  return { self, next: link() };
}

export interface Site {
  base: Base;
  cors: boolean;
  /** Filled in later, as other files of routes are added. */
  declarations: Declaration[];
}

export function fhirRoutes({ app, timeline }: ApiContext, { base, cors, declarations }: Site): void {
  const catalog = new Catalog(timeline, base);
  const prefix = `/fhir/${base.name}`;
  const get = (path: string, handler: Handler): void => void app.get<Path>(prefix + path, needs('read'), handler);

  function listing(find: (asked: Asked, path: Path['Params']) => Promise<Found>): Handler {
    return async (request, reply) => {
      const baseUrl = baseUrlOf(request);
      const { cursor, ...found } = await find({ catalog, baseUrl, query: selectingQuery(request) }, request.params);
      return sendFhir(reply, base.shapes.bundle({ ...found, baseUrl, ...linksOf(request, cursor) }));
    };
  }
  const searchType = listing((asked, { type }) => {
    const meant = base.types.find((each) => each.type === type && each.answers?.(asked.query));
    return search(asked, meant ?? typeNamed(base, type));
  });

  app.get(`${prefix}/metadata`, needs('public'), async (request, reply) =>
    sendFhir(reply, base.shapes.conformance(statementOf(catalog, declarations, { baseUrl: baseUrlOf(request), cors }))),
  );
  get(
    '/_history',
    listing((asked) => history(asked, catalog.searchedTypes)),
  );
  get('/:type', searchType);
  get('/:type/_search', searchType);
  get(
    '/:type/_history',
    listing((asked, { type }) => history(asked, [typeNamed(base, type)])),
  );
  get(
    '/:type/:id/_history',
    listing((asked, { type, id }) => instanceHistory(asked, typeNamed(base, type).type, id)),
  );
  for (const type of base.types) {
    if (type.from === 'entries' && type.lastn)
      get(
        `/${type.type}/$lastn`,
        listing((asked) => lastn(asked, type)),
      );
    if (type.from === 'settings') settingRoutes(app, catalog, type);
  }

  get('/:type/:id', async (request, reply) => {
    const { type, id } = request.params;
    refuseTheRest(selectingQuery(request));
    const found = await catalog.read(typeNamed(base, type).type, id);
    if (!found) throw notFound(type, id);
    return sendResource(reply, resourceOf(found.type, found.item));
  });

  get('/:type/:id/_history/:version', async (request, reply) => {
    const { type, id, version } = request.params;
    refuseTheRest(selectingQuery(request));
    const versions = await catalog.versions(typeNamed(base, type).type, id);
    const found = versions.find((resource) => String(resource.version) === version);
    if (!found) throw new FhirwickError('not-found', `Version ${version} of ${type}/${id} is not held.`);
    return sendResource(reply, found);
  });

  app.register(async (forms) => {
    // Any other body is refused: its criteria would be dropped.
    forms.removeAllContentTypeParsers();
    forms.addContentTypeParser('*', { parseAs: 'string' }, async ({ headers }: FastifyRequest, text: string) => {
      const isForm = /^application\/x-www-form-urlencoded\b/i.test(headers['content-type'] ?? '');
      if (isForm || text === '') return new URLSearchParams(text);
      throw new HttpError(415, 'Post the criteria as application/x-www-form-urlencoded.');
    });
    forms.post<Path>(`${prefix}/:type/_search`, needs('read'), searchType);
  });

  // Refused on arrival, so that no body is read.
  const refuseWrite: Handler = async ({ method, params }, reply) => {
    reply.header('allow', 'GET, HEAD');
    throw new HttpError(
      405,
      `${typeNamed(base, params.type).type} comes from the devices, so ${method} is not allowed.`,
    );
  };
  for (const url of [`${prefix}/:type`, `${prefix}/:type/:id`]) {
    const method = ['POST', 'PUT', 'PATCH', 'DELETE'];
    app.route<Path>({ method, url, ...needs('read'), onRequest: refuseWrite, handler: refuseWrite });
  }
}
