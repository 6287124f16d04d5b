// How each resource is written: its method, its URL, and what its references become on this server.
import { createHash } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { ID_SYSTEM } from '../../fhir/elements.js';
import type { JsonObject } from '../../fhir/json.js';
import { shownUrl } from './http.js';
import { pathOf, referencesIn, relinked } from './references.js';
import { bodyToSend, type Outbound } from './resources.js';
import { identifierQuery, type BundleMode, type FhirSession } from './session.js';

const REMEMBERED_IDS = 200_000;

/** As a Bundle's entry has it. */
export interface Write extends JsonObject {
  fullUrl: string;
  resource: JsonObject;
  request: { method: 'POST' | 'PUT'; url: string; ifNoneExist?: string };
}

const queryOf = (id: string): string => identifierQuery({ system: ID_SYSTEM, value: id });

function uuidOf(path: string): string {
  const hex = createHash('sha256').update(path).digest('hex');
  return `urn:uuid:${hex.slice(0, 8)}-${hex.slice(8, 12)}-4${hex.slice(13, 16)}-8${hex.slice(17, 20)}-${hex.slice(20, 32)}`;
}

export class Requests {
  /** From our path to the server's, where it chooses the ids and no transaction resolves references for us. */
  private readonly chosen = new LRUCache<string, string>({ max: REMEMBERED_IDS });

  constructor(private readonly session: FhirSession) {}

  /** `location` is from the server's answer. */
  noteStored(resource: Outbound, location: unknown): void {
    const [, id] =
      new RegExp(`(?:^|/)${resource.type}/([A-Za-z0-9.-]{1,64})(?:/_history/[^/]+)?$`).exec(String(location)) ?? [];
    if (id && this.session.server.ids === 'conditional') this.chosen.set(pathOf(resource), pathOf({ ...resource, id }));
  }

  isStored(resource: Outbound): boolean {
    return this.chosen.has(pathOf(resource));
  }

  async of(resources: Outbound[], mode: BundleMode, signal: AbortSignal): Promise<Write[]> {
    const { url, ids, base } = this.session.server;
    if (ids === 'put') {
      const root = shownUrl(url);
      return resources.map((resource) => ({
        fullUrl: `${root}/${pathOf(resource)}`,
        resource: bodyToSend(resource),
        request: { method: 'PUT', url: pathOf(resource) },
      }));
    }
    if (mode === 'batch') await this.lookUp(resources, signal);
    const together = new Set(mode === 'transaction' ? resources.map(pathOf) : []);
    const relink = (reference: string): JsonObject => {
      const [type, id] = this.ours(reference) ?? [];
      if (!type || !id) return {};
      if (together.has(reference)) return { reference: uuidOf(reference) };
      const known = mode === 'transaction' ? undefined : this.chosen.get(reference);
      if (known || mode !== 'none') return { reference: known ?? `${type}?${queryOf(id)}` };
      return { reference: undefined, identifier: { system: ID_SYSTEM, value: id } };
    };
    return resources.map((resource) => {
      const { type, id, version, replaces } = resource;
      const isEntry = base.types.some((ours) => ours.type === type && ours.from === 'entries');
      const isNew = isEntry && (mode === 'none' ? !replaces : version === 1);
      return {
        fullUrl: uuidOf(pathOf(resource)),
        resource: relinked({ ...bodyToSend(resource), id: undefined }, relink),
        request: isNew
          ? { method: 'POST', url: type, ifNoneExist: queryOf(id) }
          : { method: 'PUT', url: `${type}?${queryOf(id)}` },
      };
    });
  }

  private ours(reference: string): string[] | undefined {
    const parts = reference.split('/');
    return this.session.server.base.types.some(({ type }) => type === parts[0]) ? parts : undefined;
  }

  /** A conditional reference is standard only in a transaction, so in a batch it is the last resort. */
  private async lookUp(resources: Outbound[], signal: AbortSignal): Promise<void> {
    for (const reference of new Set(resources.flatMap(({ body }) => referencesIn(body)))) {
      const [type, value] = this.ours(reference) ?? [];
      if (!type || !value || this.chosen.has(reference)) continue;
      const found = await this.session.search(type, { system: ID_SYSTEM, value }, signal);
      if (typeof found === 'string') return;
      if (found.length === 1) this.chosen.set(reference, `${type}/${found[0]}`);
    }
  }
}
