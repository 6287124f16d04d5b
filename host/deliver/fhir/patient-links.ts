// Ties a patient who is known by an identifier to the server's own Patient. Without that, no chart shows the readings.
import { LRUCache } from 'lru-cache';
import { isObject } from '../../fhir/json.js';
import type { Objection } from './answers.js';
import type { Outbound } from './resources.js';
import { identifierQuery, type FhirSession, type Identifier } from './session.js';

const REMEMBERED = 50_000;
/** A merge on the server is followed within the first. A registration is seen within the second. */
const TRUSTED_MS = { match: 300_000, noMatch: 250 };

/** Neither: the identifier is sent as it is. */
interface Link {
  reference?: string;
  objection?: Objection;
}

export class PatientLinks {
  private readonly links = new LRUCache<string, Link & { until: number }>({ max: REMEMBERED });

  /** `isLenient`: a patient who is not found is sent by identifier, as the first release did. */
  constructor(
    private readonly session: FhirSession,
    private readonly isLenient: boolean,
  ) {}

  forget(reference: string): void {
    for (const [query, link] of [...this.links.entries()]) if (link.reference === reference) this.links.delete(query);
  }

  /** In the order given, each linked or with the reason why not. A retraction goes in any case. */
  async link(resources: Outbound[], signal: AbortSignal): Promise<{ resource: Outbound; objection?: Objection }[]> {
    const found = new Map<string, Link>();
    const linked = [];
    for (const resource of resources) {
      const { body, isVoid } = resource;
      const field = body.subject ? 'subject' : 'patient';
      const wearer = body[field];
      const identifier =
        isObject(wearer) && isObject(wearer.identifier) ? (wearer.identifier as unknown as Identifier) : undefined;
      const query = identifier && identifierQuery(identifier);
      if (query && !found.has(query))
        found.set(query, this.remembered(query) ?? (await this.lookUp(identifier, query, signal)));
      const { reference, objection } = (query && found.get(query)) || {};
      if (!reference || !isObject(wearer) || (isVoid && reference.includes('?')))
        linked.push({ resource, objection: isVoid ? undefined : objection });
      // The guide for personal devices contains a Patient only for want of a literal reference.
      else
        linked.push({
          resource: { ...resource, body: { ...body, contained: undefined, [field]: { ...wearer, reference } } },
        });
    }
    return linked;
  }

  private remembered(query: string): Link | undefined {
    const link = this.links.get(query);
    return link && link.until > performance.now() ? link : undefined;
  }

  private async lookUp(identifier: Identifier, query: string, signal: AbortSignal): Promise<Link> {
    const { patientLink, bundle } = this.session.server;
    const conditional = { reference: `Patient?${query}` };
    if (patientLink === 'identifier') return {};
    if (patientLink === 'conditional') return conditional;
    const ids = await this.session.search('Patient', identifier, signal);
    const isLenient = this.isLenient && !patientLink;
    const remember = (link: Link): Link => {
      this.links.set(query, { ...link, until: performance.now() + TRUSTED_MS[link.objection ? 'noMatch' : 'match'] });
      return link;
    };
    if (typeof ids !== 'string' && ids.length === 1) return remember({ reference: `Patient/${ids[0]}` });
    if (isLenient || (ids === 'unsupported' && !patientLink)) return remember({});
    if (ids === 'denied' && bundle !== 'none') return remember(conditional);
    const named = `the identifier ${identifier.system}|${identifier.value}`;
    const reason =
      typeof ids === 'string'
        ? `The server does not let the gateway search for the Patient with ${named}. See patientLink.`
        : ids.length === 0
          ? `No match: no Patient on the server has ${named}.`
          : `More than one match: ${ids.length} Patients on the server have ${named}.`;
    return remember({ objection: { status: 422, reason, lacks: 'Patient' } });
  }
}
