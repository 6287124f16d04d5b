// FHIR's REST interactions, the same for every base.
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import type { Base, EntryType, ResourceType } from '../fhir/base.js';
import { FhirwickError } from '../model/errors.js';
import { requireAdmin } from './access/guard.js';
import { isInTrail, readTrail, searchesTrail, searchTrail } from './audit-events.js';
import { statementOf } from './conformance.js';
import { HttpError } from './errors.js';
import { askedOf, linksOf, noteShown } from './fhir-requests.js';
import { queryOfParameters } from './parameters.js';
import { sendFhir, sendResource } from './respond.js';
import { baseUrlOf, interaction, needs, type ApiContext, type Declaration } from './routes.js';
import { notFound, show, type Catalog, type Shown } from './search/catalog.js';
import { history, instanceHistory } from './search/history.js';
import { lastn } from './search/lastn.js';
import { search, type Asked, type Found } from './search/listings.js';
import { refuseTheRest } from './search/query.js';
import { takeSubset } from './search/subsets.js';
import { offersWithdrawn, withdrawn } from './search/withdrawn.js';
import { settingRoutes } from './settings.js';

interface Path {
  Params: { type: string; id: string; version: string };
}
type Handler = (request: FastifyRequest<Path>, reply: FastifyReply) => Promise<FastifyReply>;
type Finding<Result> = (asked: Asked, request: FastifyRequest<Path>, reply: FastifyReply) => Promise<Result>;

export interface Site {
  /** For what the base offers. No request reads through it. */
  catalog: Catalog;
  cors: boolean;
  /** Filled in later, as other files of routes are added. */
  declarations: Declaration[];
}

function listing(find: Finding<Found>): Handler {
  return async (request, reply) => {
    const asked = askedOf(request);
    const subset = takeSubset(asked.query, request.base);
    const { cursor, matches, ...found } = await find(asked, request, reply);
    await noteShown(request, matches, found.includes);
    const links = linksOf(request, asked, cursor);
    return sendFhir(reply, request.base.shapes.bundle({ ...found, matches: matches.map(subset), ...links }));
  };
}

function reading(find: Finding<Shown>): Handler {
  return async (request, reply) => {
    const asked = askedOf(request);
    const subset = takeSubset(asked.query, request.base);
    asked.skipUnsupported();
    refuseTheRest(asked.query);
    const found = await find(asked, request, reply);
    await noteShown(request, [found]);
    return sendResource(reply, subset(found));
  };
}

const searchType = listing((asked, request, reply) => {
  const { type } = request.params;
  if (searchesTrail(asked, type)) {
    requireAdmin(request, reply);
    return searchTrail(asked);
  }
  const meant = request.base.types.find((each) => each.type === type && each.answers?.(asked.query));
  return search(asked, meant ?? asked.catalog.typeNamed(type));
});

const read = reading(async (asked, request, reply) => {
  const { type, id } = request.params;
  if (isInTrail(asked.catalog, type, id)) {
    requireAdmin(request, reply);
    return readTrail(asked, id);
  }
  const found = await asked.catalog.read(asked.catalog.typeNamed(type).type, id);
  if (!found) throw notFound(type, id);
  return show(found.type, found.item);
});

const vread = reading(async ({ catalog }, { params: { type, id, version } }) => {
  const versions = await catalog.versions(catalog.typeNamed(type).type, id);
  const found = versions.find((resource) => String(resource.version) === version);
  if (!found) throw new FhirwickError('not-found', `Version ${version} of ${type}/${id} is not held.`);
  return found;
});

function listWithdrawn(type: EntryType): Handler {
  return async (request, reply) => {
    const asked = askedOf(request);
    const { entries, patients, settledAt, cursor } = await withdrawn(asked, type);
    for (const patient of patients) request.concerns.add(patient);
    const empty = { kind: 'history' as const, settledAt, matches: [], includes: [] };
    const bundle = request.base.shapes.bundle({ ...empty, ...linksOf(request, asked, cursor) });
    return sendFhir(reply, { ...bundle, entry: entries });
  };
}

/** Any other body is refused: its criteria would be dropped. */
function takeOnlyForms(scope: FastifyInstance, alsoParameters: boolean): void {
  scope.removeAllContentTypeParsers();
  scope.addContentTypeParser('*', { parseAs: 'string' }, async ({ headers }: FastifyRequest, text: string) => {
    const mediaType = headers['content-type'] ?? '';
    if (/^application\/x-www-form-urlencoded\b/i.test(mediaType) || text === '') return new URLSearchParams(text);
    if (alsoParameters && /^application\/(fhir\+)?json\b/i.test(mediaType)) return queryOfParameters(jsonOf(text));
    const or = alsoParameters ? ', or as a Parameters resource in JSON' : '';
    throw new HttpError(415, `Post the criteria as application/x-www-form-urlencoded${or}.`);
  });
}

function jsonOf(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw new HttpError(400, 'The body is not JSON.');
  }
}

function operationRoutes(scope: FastifyInstance, base: Base, type: ResourceType): void {
  if (type.from !== 'entries') return;
  const operation = (name: string, handler: Handler): void => {
    const url = `/fhir/${base.name}/${type.type}/$${name}`;
    scope.route<Path>({ method: ['GET', 'POST'], url, ...interaction('search', type.type), handler });
  };
  if (type.lastn)
    operation(
      'lastn',
      listing((asked) => lastn(asked, type)),
    );
  if (offersWithdrawn(base, type)) operation('withdrawn', listWithdrawn(type));
}

export function fhirRoutes({ app }: ApiContext, { catalog, cors, declarations }: Site): void {
  const { base } = catalog;
  const prefix = `/fhir/${base.name}`;

  app.get(`${prefix}/metadata`, needs('public'), async (request, reply) =>
    sendFhir(reply, base.shapes.conformance(statementOf(catalog, declarations, { baseUrl: baseUrlOf(request), cors }))),
  );
  const routes: [string, ReturnType<typeof needs>, Handler][] = [
    ['/_history', interaction('history'), listing((asked) => history(asked, asked.catalog.searchedTypes))],
    ['/:type', interaction('search'), searchType],
    ['/:type/_search', interaction('search'), searchType],
    [
      '/:type/_history',
      interaction('history'),
      listing((asked, { params }) => history(asked, [catalog.typeNamed(params.type)])),
    ],
    [
      '/:type/:id/_history',
      needs('read', { activity: 'history', letters: 'r' }),
      listing((asked, { params }) => instanceHistory(asked, catalog.typeNamed(params.type).type, params.id)),
    ],
    ['/:type/:id', interaction('read'), read],
    ['/:type/:id/_history/:version', interaction('vread'), vread],
  ];
  for (const [path, options, handler] of routes) app.get<Path>(prefix + path, options, handler);
  for (const type of base.types) if (type.from === 'settings') settingRoutes(app, base, type);

  app.register(async (scope) => {
    takeOnlyForms(scope, false);
    scope.post<Path>(`${prefix}/:type/_search`, interaction('search'), searchType);
  });
  app.register(async (scope) => {
    takeOnlyForms(scope, true);
    for (const type of base.types) operationRoutes(scope, base, type);
  });

  // Refused on arrival, so that no body is read.
  const refuseWrite: Handler = async ({ method, params }, reply) => {
    reply.header('allow', 'GET, HEAD');
    const { type } = catalog.typeNamed(params.type);
    throw new HttpError(405, `${type} comes from the devices, so ${method} is not allowed.`);
  };
  for (const url of [`${prefix}/:type`, `${prefix}/:type/:id`]) {
    const method = ['POST', 'PUT', 'PATCH', 'DELETE'];
    app.route<Path>({ method, url, ...needs('read', { letters: '' }), onRequest: refuseWrite, handler: refuseWrite });
  }
}
