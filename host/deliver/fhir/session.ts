// Requests to one FHIR server, with its credentials.
import type { Base } from '../../fhir/base.js';
import { FHIR_ID } from '../../fhir/ids.js';
import { escape } from '../../fhir/search/clause.js';
import type { Zone } from '../../model/zone.js';
import { credentialsOf, type Auth, type Credentials } from './credentials.js';
import { exchange, fieldsOf, jsonOf, listOf, loadFailure, type Answer, type Fields, type HttpRequest } from './http.js';

/** `put` keeps the gateway's ids. `conditional` lets the server choose them, and finds each resource by identifier. */
export type IdMode = 'put' | 'conditional';
export const BUNDLE_MODES = ['transaction', 'batch', 'none'] as const;
export type BundleMode = (typeof BUNDLE_MODES)[number];
export const PATIENT_LINKS = ['search', 'conditional', 'identifier'] as const;

export interface FhirServer {
  url: string;
  base: Base;
  ids: IdMode;
  /** Absent: transactions, unless the server takes only batches. */
  bundle?: BundleMode;
  /** How a patient who is known by an identifier is referred to. */
  patientLink?: (typeof PATIENT_LINKS)[number];
  zone?: Zone;
  auth?: Auth;
  timeoutMs: number;
}

export interface Identifier {
  system: string;
  value: string;
}

/** `denied`: it has the resources, and will not show them to us. `unsupported`: it serves no such request. */
export type Unreadable = 'denied' | 'unsupported';

/** For a search's URL. */
export function identifierQuery({ system, value }: Identifier): string {
  return `identifier=${encodeURIComponent(`${escape(system)}|${escape(value)}`)}`;
}

export function hasIdentifier({ identifier }: Fields, { system, value }: Identifier): boolean {
  return listOf([identifier].flat()).some((each) => each.system === system && each.value === value);
}

/** Why a read did not give what it asked for. Throws where another try might. */
export function whyUnreadable(answer: Answer): Unreadable {
  const isSignInPage = answer.ok && answer.text.trimStart().startsWith('<');
  if (isSignInPage || [401, 403].includes(answer.status)) return 'denied';
  if (answer.ok || [400, 404, 405, 406, 415, 422, 501].includes(answer.status)) return 'unsupported';
  throw loadFailure(answer);
}

export class FhirSession {
  private readonly credentials: Credentials;

  constructor(readonly server: FhirServer) {
    this.credentials = credentialsOf(server.auth, server.timeoutMs);
  }

  /** `target` is relative to the base, and may have a query. */
  async request(
    target: string,
    request: Pick<HttpRequest, 'method' | 'body'> & { headers?: Record<string, string> },
    signal: AbortSignal,
    mayRenew = true,
  ): Promise<Answer> {
    const { timeoutMs, auth } = this.server;
    const headers = {
      accept: 'application/fhir+json',
      ...(request.body && { 'content-type': 'application/fhir+json; charset=utf-8', prefer: 'return=minimal' }),
      ...request.headers,
      ...(await this.credentials.headers(signal)),
    };
    const answer = await exchange({ ...request, url: this.urlOf(target), headers, timeoutMs }, signal);
    if (answer.status !== 401 || !auth || !mayRenew) return answer;
    this.credentials.expire();
    return this.request(target, request, signal, false);
  }

  /** The ids of those that have the identifier. Each is checked, since a server may ignore what it cannot search by. */
  async search(type: string, identifier: Identifier, signal: AbortSignal): Promise<string[] | Unreadable> {
    // A server's cached result could miss a patient who has just been registered.
    const request = { method: 'GET', headers: { 'cache-control': 'no-cache' } } as const;
    const answer = await this.request(`${type}?${identifierQuery(identifier)}`, request, signal);
    const bundle = jsonOf(answer);
    if (!answer.ok || bundle.type !== 'searchset') return whyUnreadable(answer);
    const found = listOf(bundle.entry).map(({ resource }) => fieldsOf(resource));
    const matches = found.filter((resource) => resource.resourceType === type && hasIdentifier(resource, identifier));
    return [...new Set(matches.map(({ id }) => String(id)))].filter((id) => FHIR_ID.test(id));
  }

  private urlOf(target: string): string {
    if (target === '') return this.server.url;
    const [path, query] = target.split('?');
    const url = new URL(this.server.url);
    url.pathname = `${url.pathname.replace(/\/+$/, '')}/${path}`;
    url.search = [url.search.slice(1), query].filter(Boolean).join('&');
    return url.href;
  }
}
