// What a file of routes is given, and how it says who may call them.
import type { FastifyInstance, FastifyRequest } from 'fastify';
import type { Base, Offer, Operation } from '../fhir/base.js';
import type { Scope, TokenInfo } from '../model/access.js';
import type { Timeline } from '../model/services.js';

declare module 'fastify' {
  interface FastifyContextConfig {
    /** A route that names none needs `admin`. */
    scope?: Scope | 'public';
  }
  interface FastifyRequest {
    /** Absent only on a public route. */
    token?: TokenInfo;
    /** The FHIR base that the path lies under, and otherwise R4. Its shapes are used for errors. */
    base: Base;
    /** `https://host:port` as the client reaches it, for links. */
    origin: string;
  }
}

/** What a file of routes adds to a base's CapabilityStatement. */
export interface Declaration {
  offers?: Offer[];
  operations?: Operation[];
  websocketPath?: string;
}

export interface ApiContext {
  app: FastifyInstance;
  timeline: Timeline;
  declare(baseName: string, declaration: Declaration): void;
}

/** A route throws a FhirwickError or an HttpError to answer with an OperationOutcome. */
export type ApiPlugin = (context: ApiContext) => void | Promise<void>;

export function needs(scope: Scope | 'public'): { config: { scope: Scope | 'public' } } {
  return { config: { scope } };
}

export function baseUrlOf(request: FastifyRequest): string {
  return `${request.origin}/fhir/${request.base.name}`;
}

/** In order, and with repeats, which fastify's own `query` loses. A posted form's fields follow. */
export function queryOf({ url, body }: FastifyRequest): URLSearchParams {
  const start = url.indexOf('?');
  const query = new URLSearchParams(start < 0 ? '' : url.slice(start));
  return body instanceof URLSearchParams ? new URLSearchParams([...query, ...body]) : query;
}
