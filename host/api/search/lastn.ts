import type { EntryType } from '../../fhir/base.js';
import type { Item } from '../../fhir/item.js';
import { criteriaOf, entryFilterOf, type Criteria } from '../../fhir/search/criteria.js';
import { recencyOf } from '../../model/recency.js';
import type { Entries } from '../../model/services.js';
import type { Code } from '../../model/capabilities.js';
import type { Entry } from '../../model/timeline.js';
import { HTTP_LIMITS } from '../limits.js';
import { decodeCursor, encodeCursor } from './cursor.js';
import type { Searcher } from './finder.js';
import { searchset, type Asked, type Found } from './listings.js';
import { badParameter, takeInteger, takePaging } from './query.js';

/** What tells apart two things of one code: the site, and the key where one device has both. */
function distinctionOf(entry: Entry): string[] {
  const { metrics, alerts } = entry.source.capabilities;
  const keyIfShared = ({ key, code }: { key: string; code: Code }, all: { key: string; code: Code }[]): string[] =>
    all.some((other) => other.key !== key && other.code.code === code.code) ? [key] : [];
  if (entry.kind === 'alert') return entry.alert.index < 0 ? [entry.alert.key] : keyIfShared(entry.alert, alerts);
  return 'metric' in entry ? [entry.metric.site?.code ?? '', ...keyIfShared(entry.metric, metrics)] : [];
}

/** The newest `max` of each subject and code, which may come from several devices. Groups are in order of their keys. */
async function groupsOf(
  entries: Entries,
  type: EntryType,
  criteria: Criteria,
  max: number,
): Promise<[string, Item[]][]> {
  const { devices, patients } = criteria.narrowing;
  const limit = (devices ?? patients) ? HTTP_LIMITS.maxCount : HTTP_LIMITS.fleetLastn;
  if (max > limit)
    throw badParameter(
      'max',
      `at most ${HTTP_LIMITS.maxCount} for a patient or device, and ${HTTP_LIMITS.fleetLastn} for all.`,
    );
  const { code } = type.parameters;
  const groups = new Map<string, Item[]>();
  const latest = await entries.latest(entryFilterOf(type, criteria), max);
  for (const entry of latest.sort((a, b) => recencyOf(b.when) - recencyOf(a.when))) {
    for (const item of type.items(entry).filter(criteria.matches)) {
      const [first] = code?.type === 'token' ? code.of(item) : [];
      const key = [
        entry.patient ?? `Device/${entry.source.id}`,
        first?.system,
        first?.code,
        ...distinctionOf(entry),
      ].join(' ');
      const group = groups.get(key) ?? [];
      if (group.length < max) group.push(item);
      groups.set(key, group);
    }
  }
  return [...groups].sort(([a], [b]) => (a < b ? -1 : 1));
}

/** A page holds whole groups, and at least one, so that data arriving between pages cannot shift them. */
function latestSearcher(entries: Entries, type: EntryType, max: number): Searcher {
  return {
    async search({ criteria, count, cursor }) {
      let [after = ''] = decodeCursor(cursor, 'string');
      const items: Item[] = [];
      for (const [key, group] of await groupsOf(entries, type, criteria, max)) {
        if (key <= after) continue;
        if (items.length > 0 && items.length + group.length > count) return { items, next: encodeCursor(after) };
        items.push(...group);
        after = key;
      }
      return { items };
    },
    count: async (criteria) => (await groupsOf(entries, type, criteria, max)).flatMap(([, group]) => group).length,
  };
}

export function lastn(asked: Asked, type: EntryType): Promise<Found> {
  const { catalog, query, baseUrl, zone } = asked;
  const searcher = latestSearcher(catalog.timeline.entries, type, takeInteger(query, 'max', 1) ?? 1);
  return searchset(asked, type, searcher, () => ({
    ...takePaging(query, HTTP_LIMITS.maxCount),
    criteria: catalog.permitted(type, criteriaOf(type, query, baseUrl, zone)),
  }));
}
