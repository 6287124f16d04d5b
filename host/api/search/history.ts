import type { ResourceType } from '../../fhir/base.js';
import { parseDate } from '../../fhir/search/dates.js';
import { show, type Catalog, type Shown } from './catalog.js';
import { decodeCursor, encodeCursor } from './cursor.js';
import type { Searcher } from './finder.js';
import { pageOf, updatedWithin, type Asked, type Found } from './listings.js';
import { refuseTheRest, take, takePaging, type Search } from './query.js';

function takeHistory({ query, zone }: Asked): Search {
  const since = take(query, '_since');
  const from = since === undefined ? undefined : parseDate(since, '_since', zone).from;
  const paging = takePaging(query);
  refuseTheRest(query);
  const criteria = updatedWithin({ matches: () => true, narrowing: {} }, { from });
  return { ...paging, criteria, sort: { by: '_lastUpdated', descending: true } };
}

/** One type after another. */
function changesOf(catalog: Catalog, types: ResourceType[]): Searcher<Shown> {
  const searcherOf = (type: ResourceType): Searcher => catalog.finder(type).changes ?? catalog.finder(type);
  return {
    async search(search) {
      const [first = 0, resume] = decodeCursor(search.cursor, 'number', 'string');
      const items: Shown[] = [];
      for (const [at, type] of types.entries()) {
        if (at < first) continue;
        const count = search.count - items.length;
        if (count === 0) return { items, next: encodeCursor(at, undefined) };
        const page = await searcherOf(type).search({ ...search, count, cursor: at === first ? resume : undefined });
        items.push(...page.items.map((item) => show(type, item)));
        if (page.next !== undefined) return { items, next: encodeCursor(at, page.next) };
      }
      return { items };
    },
    async count(criteria) {
      const counts = await Promise.all(types.map((type) => searcherOf(type).count(criteria)));
      return counts.reduce((sum, count) => sum + count, 0);
    },
  };
}

/** Newest first within each type. */
export async function history(asked: Asked, types: ResourceType[]): Promise<Found> {
  const { catalog } = asked;
  const { items, ...page } = await pageOf(catalog, changesOf(catalog, types), takeHistory(asked));
  return { kind: 'history', ...page, matches: items, includes: [] };
}

export async function instanceHistory(asked: Asked, type: string, id: string): Promise<Found> {
  const { catalog } = asked;
  const { criteria, count, cursor } = takeHistory(asked);
  const [before = Infinity] = decodeCursor(cursor, 'number');
  const settledAt = await catalog.timeline.entries.settledAt();
  const versions = (await catalog.versions(type, id)).filter(criteria.matches);
  const left = versions.filter(({ version }) => version < before);
  const matches = left.slice(0, count);
  const last = left.length > count ? matches.at(-1) : undefined;
  return {
    kind: 'history',
    total: versions.length,
    settledAt,
    matches,
    includes: [],
    cursor: last && encodeCursor(last.version),
  };
}
