// The store behind the stand-in FHIR server: it holds every reference to what it has, and has habits that a test sets.
import type { Heard, Reply } from './consumers.js';

export const outcome = (status: number, diagnostics: string): Reply => ({
  status,
  body: { resourceType: 'OperationOutcome', issue: [{ severity: 'error', code: 'processing', diagnostics }] },
});

export interface Habits {
  /** The kinds of Bundle that it takes. */
  bundles: string[];
  maxEntries: number;
  /** A status with which it answers every read and search. */
  reads?: number;
  /** It takes nothing but a POST of an Observation. */
  postsOnly?: boolean;
  /** Its answer to one resource, in place of storing it. */
  onResource?(resource: any): Reply | undefined;
}

interface Write {
  fullUrl?: string;
  resource: any;
  request: { method: string; url: string; ifNoneExist?: string };
}

export class FhirStore {
  resources: Map<string, any>;
  /** Every Observation taken, in order, repeats included. */
  readonly observations: any[] = [];
  readonly habits: Habits = { bundles: ['transaction', 'batch'], maxEntries: Infinity };
  private lastId = 5000;

  constructor(existing: string[]) {
    this.resources = new Map(existing.map((path) => [path, {}]));
  }

  readonly held = (): any[] =>
    [...this.resources.values()].filter(({ resourceType }) => resourceType === 'Observation');

  /** A Patient with an identifier, given as `system|value`. */
  register(id: string, identifier: string): void {
    const [system, value] = identifier.split('|');
    this.resources.set(`Patient/${id}`, { resourceType: 'Patient', id, identifier: [{ system, value }] });
  }

  answer({ method, path, headers, text }: Heard): Reply {
    const url = path.slice(1);
    if (method === 'GET') return this.habits.reads ? outcome(this.habits.reads, 'No reading') : this.read(url);
    if (this.habits.postsOnly && `${method} ${url}` !== 'POST Observation') return outcome(405, 'Not supported');
    const resource = JSON.parse(text);
    if (resource.resourceType === 'Bundle') return this.bundle(resource);
    return this.commit([{ resource, request: { method, url, ifNoneExist: headers['if-none-exist'] as string } }])[0]!;
  }

  private matches(query: string): string[] {
    const [type, parameters] = query.split('?');
    const wanted = new URLSearchParams(parameters).get('identifier');
    const has = ({ identifier = [] }: any) =>
      [identifier].flat().some(({ system, value }) => `${system}|${value}` === wanted);
    return [...this.resources].filter(([path, held]) => path.startsWith(`${type}/`) && has(held)).map(([path]) => path);
  }

  private read(url: string): Reply {
    if (!url.includes('?'))
      return this.resources.has(url) ? { body: this.resources.get(url) } : outcome(404, `${url} is not known`);
    const entry = this.matches(url).map((path) => ({ resource: this.resources.get(path) }));
    return { body: { resourceType: 'Bundle', type: 'searchset', entry } };
  }

  private bundle({ type, entry = [] }: { type: string; entry?: Write[] }): Reply {
    if (!this.habits.bundles.includes(type)) return outcome(405, 'Not supported');
    if (entry.length === 0 || entry.length > this.habits.maxEntries) return outcome(400, 'Bad Bundle');
    // A batch is run backwards, since its entries must not depend on each other.
    const replies =
      type === 'batch'
        ? entry
            .toReversed()
            .flatMap((write) => this.commit([write]))
            .reverse()
        : this.commit(entry);
    if (type !== 'batch' && replies[0]!.status! >= 300) return replies[0]!;
    const responses = replies.map(({ status, headers, body }) => ({
      response: { status: `${status}`, location: headers?.location, outcome: body },
    }));
    return { body: { resourceType: 'Bundle', type: `${type}-response`, entry: responses } };
  }

  /** All, with a reply for each, or nothing, with the one reply that says why. */
  private commit(writes: Write[]): Reply[] {
    const earlier = new Map<string | undefined, string>();
    const planned = [];
    for (const { fullUrl, resource, request } of writes) {
      const scripted = this.habits.onResource?.(resource);
      if (scripted) return [scripted];
      const query = request.ifNoneExist ? `${request.url}?${request.ifNoneExist}` : request.url;
      const known = query.includes('?') ? this.matches(query)[0] : request.method === 'PUT' ? query : undefined;
      const path = known ?? `${resource.resourceType}/${++this.lastId}`;
      let fault: Reply | undefined;
      const linked = JSON.parse(JSON.stringify(resource), (name, reference) => {
        if (name !== 'reference' || typeof reference !== 'string' || reference.startsWith('#')) return reference;
        const found = reference.includes('?')
          ? this.matches(reference)
          : this.resources.has(reference)
            ? [reference]
            : [];
        if (!earlier.has(reference) && found.length !== 1)
          fault ??=
            found.length > 1
              ? outcome(412, `Several match ${reference}`)
              : outcome(400, `Resource ${reference} not found`);
        return earlier.get(reference) ?? found[0];
      });
      if (fault) return [fault];
      earlier.set(fullUrl, path).set(path, path);
      planned.push({
        path,
        isKept: !!known && request.method === 'POST',
        resource: { ...linked, id: path.split('/')[1] },
      });
    }
    return planned.map(({ path, isKept, resource }) => {
      if (!isKept) this.resources.set(path, resource);
      if (!isKept && resource.resourceType === 'Observation') this.observations.push(resource);
      return { status: isKept ? 200 : 201, headers: { location: `${path}/_history/1` } };
    });
  }
}
