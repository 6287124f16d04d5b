import type { EntryType } from '../../fhir/base.js';
import type { Item } from '../../fhir/item.js';
import { entryFilterOf, type Criteria } from '../../fhir/search/criteria.js';
import type { EntryQuery, Page } from '../../model/query.js';
import type { Entry } from '../../model/timeline.js';
import type { Entries } from '../../model/services.js';
import { decodeCursor, encodeCursor } from './cursor.js';
import type { Finder } from './finder.js';
import type { Search, Sort } from './query.js';

export function entrySort(sort: Sort | undefined): EntryQuery['sort'] {
  if (!sort) return undefined;
  return { by: sort.by === '_lastUpdated' ? 'updated' : 'time', descending: sort.descending };
}

export function entryFinder(entries: Entries, type: EntryType): Finder {
  const matchesIn = (entry: Entry, { matches }: Criteria): Item[] => type.items(entry).filter(matches);
  const withId = (id: string, versions: (Entry | undefined)[]): Item[] =>
    versions
      .flatMap((entry) => (entry && type.kinds.includes(entry.kind) ? type.items(entry) : []))
      .filter((item) => item.id === id);

  /** One entry can give several items, so a page may end inside one. The cursor then names it, and how much is done. */
  async function search({ criteria, count, sort, cursor }: Search): Promise<Page<Item>> {
    const query = { ...entryFilterOf(type, criteria), sort: entrySort(sort) };
    let [next, openId, done] = decodeCursor(cursor, 'string', 'string', 'number');
    let more = cursor === undefined || next !== undefined;
    let last = openId === undefined ? undefined : await entries.read(openId);
    const items = last ? matchesIn(last, criteria).slice(done) : [];
    for (let limit = count - items.length; more && limit > 0;) {
      const page = await entries.search({ ...query, limit, cursor: next });
      const groups = page.items.map((entry) => matchesIn(entry, criteria));
      let held = items.length;
      const needed = groups.findIndex((group) => (held += group.length) >= count) + 1;
      if (needed > 0 && needed < groups.length) {
        limit = needed;
        continue;
      }
      items.push(...groups.flat());
      last = page.items.at(-1) ?? last;
      next = page.next;
      more = next !== undefined;
      limit = count - items.length;
    }
    const over = items.length - count;
    [openId, done] = last && over > 0 ? [last.id, matchesIn(last, criteria).length - over] : [];
    return { items: items.slice(0, count), next: more || over > 0 ? encodeCursor(next, openId, done) : undefined };
  }

  async function count(criteria: Criteria): Promise<number> {
    const filter = entryFilterOf(type, criteria);
    // Only a type that adds suffixes to ids can have more items than entries.
    if (!type.entryId) return entries.count(filter);
    let total = 0;
    for await (const batch of entries.scan(filter))
      for (const entry of batch) total += matchesIn(entry, criteria).length;
    return total;
  }

  const entryId = (id: string): string => type.entryId?.(id) ?? id;
  return {
    search,
    count,
    read: async (id) => withId(id, [await entries.read(entryId(id))])[0],
    versions: async (id) => withId(id, await entries.history(entryId(id))),
  };
}
