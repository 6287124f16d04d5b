// The store pages through entries. A snapshot is listed where its first-stored entry is, so it appears exactly once.
import type { SnapshotType } from '../../fhir/base.js';
import type { Item } from '../../fhir/item.js';
import { ownersOf } from '../../fhir/ids.js';
import type { Criteria } from '../../fhir/search/criteria.js';
import { snapshotsOf, snapshotTime, type Measurement, type Snapshot } from '../../fhir/snapshots.js';
import type { EntryFilter, Page, Span } from '../../model/query.js';
import type { Entry } from '../../model/timeline.js';
import type { Entries } from '../../model/services.js';
import { entrySort } from './entry-finder.js';
import type { Finder } from './finder.js';
import type { Search } from './query.js';

const isMeasurement = (entry: Entry): entry is Measurement => 'metric' in entry;

/** Times further apart than this are looked up separately, so that the time between them is not decoded. */
const NEAR_MS = 600_000;

function spansAround(times: number[]): Required<Span>[] {
  const spans: Required<Span>[] = [];
  for (const time of times.toSorted((a, b) => a - b)) {
    const last = spans.at(-1);
    if (last && time - last.to < NEAR_MS) last.to = time + 1;
    else spans.push({ from: time, to: time + 1 });
  }
  return spans;
}

function leaderOf({ entries }: Snapshot, { from = -Infinity }: Span = {}): Measurement | undefined {
  const first = (a: Measurement, b: Measurement): number => a.lastUpdated - b.lastUpdated || (a.id < b.id ? -1 : 1);
  return entries.filter(({ lastUpdated }) => lastUpdated >= from).sort(first)[0];
}

export function snapshotFinder(entries: Entries, type: SnapshotType): Finder {
  const { kinds } = type;

  async function snapshotsAt(devices: string[] | undefined, times: number[]): Promise<Snapshot[]> {
    const wanted = new Set(times);
    const found: Measurement[] = [];
    for (const time of spansAround(times)) {
      const where = ({ when }: Entry): boolean => when.at >= time.from && when.at < time.to && wanted.has(when.at);
      for await (const batch of entries.scan({ kinds, devices, time, where }))
        found.push(...batch.filter(isMeasurement));
    }
    return snapshotsOf(found);
  }

  /** The matching snapshots that these entries lead, in their order. */
  async function ledBy(batch: Entry[], { matches, narrowing }: Criteria): Promise<Snapshot[]> {
    const timesByDevice = new Map<string, number[]>(batch.map(({ source }) => [source.id, []]));
    for (const { source, when } of batch) timesByDevice.get(source.id)?.push(when.at);
    const byLeader = new Map<string | undefined, Snapshot>();
    for (const [device, times] of timesByDevice) {
      for (const snapshot of await snapshotsAt([device], times))
        byLeader.set(leaderOf(snapshot, narrowing.updated)?.id, snapshot);
    }
    return batch.flatMap(({ id }) => byLeader.get(id) ?? []).filter(matches);
  }

  /** An id is a snapshot's own, or that of an entry in it. */
  async function filterOf({ narrowing: { ids, ...narrowing } }: Criteria): Promise<EntryFilter> {
    if (!ids) return { ...narrowing, kinds };
    const named = await Promise.all(ids.map(async (id) => [await read(id), await snapshotHolding(id)]));
    const members = named.flat().flatMap((snapshot) => snapshot?.entries ?? []);
    return { ...narrowing, kinds, ids: [...new Set(members.map(({ id }) => id))] };
  }

  async function snapshotHolding(entryId: string): Promise<Snapshot | undefined> {
    const entry = await entries.read(entryId);
    const snapshots = entry ? await snapshotsAt([entry.source.id], [entry.when.at]) : [];
    return snapshots.find((snapshot) => snapshot.entries.some(({ id }) => id === entryId));
  }

  async function read(id: string): Promise<Snapshot | undefined> {
    const time = snapshotTime(id);
    return time === undefined
      ? undefined
      : (await snapshotsAt(ownersOf([id]), [time])).find((found) => found.id === id);
  }

  async function search({ criteria, count, sort, cursor }: Search): Promise<Page<Item>> {
    const query = { ...(await filterOf(criteria)), sort: entrySort(sort) };
    const items: Item[] = [];
    let next = cursor;
    do {
      const page = await entries.search({ ...query, limit: count - items.length, cursor: next });
      items.push(...(await ledBy(page.items, criteria)));
      next = page.next;
    } while (next !== undefined && items.length < count);
    return { items, next };
  }

  async function count(criteria: Criteria): Promise<number> {
    let total = 0;
    for await (const batch of entries.scan(await filterOf(criteria))) total += (await ledBy(batch, criteria)).length;
    return total;
  }

  return { search, count, read };
}
