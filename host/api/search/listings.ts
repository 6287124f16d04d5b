// From a query string to what a Bundle lists.
import type { Listing, ResourceType } from '../../fhir/base.js';
import { bothSpans, type Criteria } from '../../fhir/search/criteria.js';
import type { Span } from '../../model/query.js';
import type { Zone } from '../../model/zone.js';
import { show, type Catalog, type Shown } from './catalog.js';
import { decodeCursor, encodeCursor } from './cursor.js';
import type { Searcher } from './finder.js';
import { resolveIncludes, takeIncludes } from './includes.js';
import { addOtherNames } from './other-names.js';
import { takeSearch, type Search } from './query.js';

export interface Asked {
  catalog: Catalog;
  /** Consumed: whatever nothing takes from it is refused. */
  query: URLSearchParams;
  baseUrl: string;
  zone?: Zone;
  /** Does nothing unless the client prefers lenient handling. */
  skipUnsupported(type?: ResourceType): void;
  skipped: [name: string, value: string][];
}

/** `cursor` is for the `next` link. */
type Paged = Pick<Listing, 'total' | 'settledAt'> & { cursor?: string };
export type Found = Paged & Pick<Listing, 'kind'> & { matches: Shown[]; includes: Shown[] };

export function updatedWithin({ matches, narrowing }: Criteria, span: Span): Criteria {
  const { from = -Infinity, to = Infinity } = span;
  return {
    matches: (item) => item.lastUpdated >= from && item.lastUpdated < to && matches(item),
    narrowing: { ...narrowing, updated: bothSpans(narrowing.updated, span) },
  };
}

/**
 * Every page of a search reports the `settledAt` of its first. A poll leaves out what is newer than that: an older
 * commit may still be on its way, and a client that had seen the newer one would resume beyond it.
 */
export async function pageOf<Of>(
  catalog: Catalog,
  finder: Searcher<Of>,
  search: Search,
): Promise<Paged & { items: Of[] }> {
  const [settledAt = await catalog.timeline.entries.settledAt(), cursor] = decodeCursor(
    search.cursor,
    'number',
    'string',
  );
  const polling = search.criteria.narrowing.updated !== undefined || search.sort?.by === '_lastUpdated';
  const criteria = polling ? updatedWithin(search.criteria, { to: settledAt + 1 }) : search.criteria;
  const { items, next } =
    search.count > 0 ? await finder.search({ ...search, criteria, cursor }) : { items: [], next: undefined };
  const whole = search.count > 0 && cursor === undefined && next === undefined;
  const total = whole ? items.length : search.total ? await finder.count(criteria) : undefined;
  return { items, total, settledAt, cursor: next === undefined ? undefined : encodeCursor(settledAt, next) };
}

/** `read` takes the rest of the query. */
export async function searchset(
  asked: Asked,
  type: ResourceType,
  finder: Searcher,
  read: () => Search,
): Promise<Found> {
  const { catalog, query } = asked;
  asked.skipUnsupported(type);
  const wanted = takeIncludes(query, catalog.base, type);
  await addOtherNames(query, type, catalog.timeline.registry, asked.baseUrl);
  const { items, ...page } = await pageOf(catalog, finder, read());
  const includes = await resolveIncludes(catalog, wanted, type, items);
  return { kind: 'searchset', ...page, matches: items.map((item) => show(type, item)), includes };
}

export function search(asked: Asked, type: ResourceType): Promise<Found> {
  return searchset(asked, type, asked.catalog.finder(type), () =>
    takeSearch(asked.query, type, asked.baseUrl, asked.zone),
  );
}
