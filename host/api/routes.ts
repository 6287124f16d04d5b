// What a file of routes is given, and how it says who may call them.
import type { FastifyInstance, FastifyRequest } from 'fastify';
import type { Base, Offer, Operation } from '../fhir/base.js';
import type { Scope, TokenInfo } from '../model/access.js';
import type { Activity } from '../model/audit.js';
import type { Timeline } from '../model/services.js';
import type { PatientRef } from '../model/timeline.js';
import type { Zone } from '../model/zone.js';
import type { Grant } from './access/grant.js';
import type { Permit } from './access/scopes.js';

/** What a route may say of itself besides its scope. */
export interface RouteTerms {
  /** The resource type that a SMART scope must cover, where the path has no `:type`. */
  type?: string;
  /** What that scope must permit. Without it, a `read` route needs `*.rs`. */
  letters?: string;
  /** A route that names one adds its patients to `concerns` itself. The others are watched. */
  activity?: Activity;
  /** The service that it calls puts it on the audit trail. */
  isRecordedBelow?: true;
}

declare module 'fastify' {
  interface FastifyContextConfig extends RouteTerms {
    /** A route that names none needs `admin`. */
    scope?: Scope | 'public';
  }
  interface FastifyRequest {
    /** Absent only on a public route. */
    token?: TokenInfo;
    /** This and the next three are absent on a public route. */
    grant: Grant;
    /** The services, as far as the token may see them, and acting under its name. A route has no others. */
    timeline: Timeline;
    /** The grant's permits that apply to this request. */
    permits: Permit[];
    /** The patients whom its audit event will name. */
    concerns: Set<PatientRef>;
    /** Set where `timeline` holds one patient alone. */
    confinedTo?: PatientRef;
    /** For the times in FHIR, where that is not UTC. */
    zone?: Zone;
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
  declare(baseName: string, declaration: Declaration): void;
}

/** A route throws a FhirwickError or an HttpError to answer with an OperationOutcome. */
export type ApiPlugin = (context: ApiContext) => void | Promise<void>;

export function needs(
  scope: Scope | 'public',
  terms?: RouteTerms,
): { config: RouteTerms & { scope: Scope | 'public' } } {
  return { config: { scope, ...terms } };
}

/** For one of FHIR's ways of reading. */
export function interaction(activity: Activity, type?: string): ReturnType<typeof needs> {
  return needs('read', { activity, type, letters: activity === 'read' || activity === 'vread' ? 'r' : 's' });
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
