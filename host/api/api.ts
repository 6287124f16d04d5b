import type { Socket } from 'node:net';
import { STATUS_CODES } from 'node:http';
import cors from '@fastify/cors';
import {
  fastify,
  LogController,
  type FastifyBaseLogger,
  type FastifyInstance,
  type FastifyReply,
  type FastifyRequest,
} from 'fastify';
import { Registry } from 'prom-client';
import { BASES } from '../fhir/bases.js';
import { stringify } from '../fhir/json.js';
import { R4 } from '../fhir/r4/index.js';
import { messageOf } from '../model/errors.js';
import type { Timeline } from '../model/services.js';
import type { Zone } from '../model/zone.js';
import { guard } from './access/guard.js';
import type { Issuer } from './access/issuer.js';
import { watchResponses } from './access/responses.js';
import { smartConfigurationRoutes } from './access/smart-configuration.js';
import { HttpError, refusalOf } from './errors.js';
import { fhirRoutes } from './fhir-routes.js';
import { healthRoutes } from './health.js';
import { HTTP_LIMITS } from './limits.js';
import { sendRefusal } from './respond.js';
import { requestChecker } from './route-schema.js';
import type { ApiContext, ApiPlugin, Declaration } from './routes.js';
import { Catalog } from './search/catalog.js';

export interface ApiOptions {
  timeline: Timeline;
  logger?: FastifyBaseLogger;
  /** PEM. With it, the server speaks HTTPS. */
  tls?: { cert: string | Buffer; key: string | Buffer };
  /** Origins whose pages may call the API. */
  corsOrigins?: string[];
  /** Served at /metrics. */
  metrics?: Registry;
  /** Where clients reach the gateway, when a proxy stands between. Links use the Host header otherwise. */
  publicUrl?: string;
  /** Whose tokens are accepted beside our own. */
  issuer?: Issuer;
  /** FHIR's times carry this zone's offset, and a searched date that names no zone is in it. */
  zone?: Zone;
  /** More routes. */
  plugins?: ApiPlugin[];
}

const CORS = {
  methods: ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE'],
  exposedHeaders: ['ETag', 'Last-Modified', 'Location', 'Content-Location', 'Retry-After', 'WWW-Authenticate'],
};

function inTodaysSpelling(url: string): string {
  const [, name, rest = ''] = /^\/fhir\/([^/?]+)(.*)$/.exec(url) ?? [];
  const base = BASES.find((candidate) => candidate.name === name);
  return base?.rewriteUrl ? `/fhir/${name}${base.rewriteUrl(rest)}` : url;
}

function locate(request: FastifyRequest, publicUrl?: string): void {
  const [, name] = /^\/fhir\/([^/?]+)/.exec(request.url) ?? [];
  request.base = BASES.find((base) => base.name === name) ?? R4;
  request.origin = publicUrl?.replace(/\/+$/, '') ?? `${request.protocol}://${request.host}`;
}

function refuse(error: unknown, request: FastifyRequest, reply: FastifyReply): FastifyReply {
  const refusal = refusalOf(error);
  if (refusal.status >= 500)
    request.log.error({ route: request.routeOptions.url, cause: messageOf(error) }, 'a request failed');
  if (refusal.status === 503) reply.header('retry-after', 5);
  return sendRefusal(reply, refusal);
}

const UNREADABLE: Record<string, HttpError> = {
  HPE_HEADER_OVERFLOW: new HttpError(431, `The URL and headers are larger than ${HTTP_LIMITS.headerBytes} bytes.`),
  ERR_HTTP_REQUEST_TIMEOUT: new HttpError(408, `The request took over ${HTTP_LIMITS.receiveMs / 1000} s to arrive.`),
};

/** Node's parser has given up, so there is no reply to send through. */
function refuseUnreadable(error: NodeJS.ErrnoException, socket: Socket): void {
  if (!socket.writable) return void socket.destroy();
  const refusal = refusalOf(UNREADABLE[error.code ?? ''] ?? new HttpError(400, 'The request is not valid HTTP.'));
  const body = stringify(R4.shapes.outcome(refusal));
  const head = [`HTTP/1.1 ${refusal.status} ${STATUS_CODES[refusal.status]}`, 'Connection: close'];
  head.push('Content-Type: application/fhir+json', `Content-Length: ${Buffer.byteLength(body)}`);
  socket.end(`${head.join('\r\n')}\r\n\r\n${body}`, () => socket.destroy());
}

function createServer({ logger, tls, publicUrl }: ApiOptions): FastifyInstance {
  const server = { maxHeaderSize: HTTP_LIMITS.headerBytes };
  return fastify({
    ...(tls ? { https: { ...tls, ...server } } : { http: server }),
    loggerInstance: logger,
    // It would log URLs, and a query names patients.
    logController: new LogController({ disableRequestLogging: true }),
    bodyLimit: HTTP_LIMITS.bodyBytes,
    requestTimeout: HTTP_LIMITS.receiveMs,
    routerOptions: { ignoreTrailingSlash: true, maxParamLength: HTTP_LIMITS.headerBytes },
    rewriteUrl: ({ url = '/' }) => inTodaysSpelling(url),
    clientErrorHandler: refuseUnreadable,
    frameworkErrors(error, request, reply) {
      locate(request, publicUrl);
      refuse(error, request, reply);
    },
  });
}

/** The gateway's HTTP side, ready for `listen`. Close it with `close`. */
export async function createApi(options: ApiOptions): Promise<FastifyInstance> {
  const { timeline, corsOrigins = [], metrics = new Registry(), publicUrl, issuer, zone, plugins = [] } = options;
  const app = createServer(options);
  app.addHook('onRequest', async (request, reply) => {
    locate(request, publicUrl);
    request.zone = zone;
    reply.headers({ 'cache-control': 'no-store', 'x-content-type-options': 'nosniff' });
  });
  if (corsOrigins.length > 0) await app.register(cors, { ...CORS, origin: corsOrigins });
  app.addHook('onRequest', (request, reply) => guard(timeline, issuer, request, reply));
  watchResponses(app, timeline.audit);

  app.addContentTypeParser('application/fhir+json', { parseAs: 'string' }, app.getDefaultJsonParser('error', 'error'));
  app.setValidatorCompiler(requestChecker());
  app.setErrorHandler(refuse);
  app.setNotFoundHandler(({ method, url }) => {
    const bases = BASES.map(({ name }) => `/fhir/${name}`).join(', ');
    throw new HttpError(404, `Nothing answers ${method} ${url.split('?')[0]}. The FHIR bases are ${bases}.`);
  });

  const declarations = new Map<string, Declaration[]>(BASES.map(({ name }) => [name, []]));
  const context: ApiContext = {
    app,
    declare: (name, declaration) => declarations.get(name)?.push(declaration),
  };
  healthRoutes(context, () => timeline.upkeep.healthy(), metrics);
  if (issuer) smartConfigurationRoutes(context, issuer);
  for (const base of BASES) {
    const catalog = new Catalog(timeline, base);
    fhirRoutes(context, { catalog, cors: corsOrigins.length > 0, declarations: declarations.get(base.name) ?? [] });
  }
  for (const plugin of plugins) await plugin(context);
  await app.ready();
  return app;
}
