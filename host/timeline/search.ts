// Pages, scans and latest values. Each keeps to the revision at which it began, so what arrives meanwhile moves nothing.
import { FhirwickError } from '../model/errors.js';
import type { EntryFilter, EntryQuery, Page } from '../model/query.js';
import { recencyOf } from '../model/recency.js';
import type { Entry } from '../model/timeline.js';
import * as devices from '../store/devices.js';
import type { LogRow, Range } from '../store/logs.js';
import { expand } from './expand.js';
import type { Reader } from './reader.js';
import {
  leading,
  matcher,
  namedStreams,
  narrowed,
  rangesOf,
  streamsByRevision,
  streamsByTime,
  type Stream,
} from './streams.js';
import { doubtOf, whenAt } from './time.js';

/** A page in the order stored ends after trying this many logs, however few matched. */
const LOGS_PER_PAGE = 20_000;
const DEVICES_PER_STEP = 200;

/** An entry's place in a search: its sort key, then its log's revision and its position in that log. */
type Place = [key: number, rev: number, position: number];
type Hit = { place: Place; entry: Entry };

function compare(a: Place, b: Place): number {
  return a[0] - b[0] || a[1] - b[1] || a[2] - b[2];
}

function cursorOf(asOf: number, place: Place): string {
  return [asOf, ...place].map((number) => number.toString(36)).join('_');
}

export function parseCursor(cursor: string): { asOf: number; past: Place } {
  if (!/^[0-9a-z]{1,10}(_[0-9a-z]{1,10}){3}$/.test(cursor)) {
    throw new FhirwickError('input', 'The cursor is not one that a search gave out.', 'cursor');
  }
  const [asOf, ...past] = cursor.split('_').map((digits) => parseInt(digits, 36));
  return { asOf: asOf!, past: past as Place };
}

/** In the order stored, an entry stands at the row that made its version. By time, it stands at its first row. */
async function hitsIn(reader: Reader, row: LogRow, asOf: number, byTime: boolean): Promise<Hit[]> {
  const { entries, madeBy } = expand(await reader.open(row), asOf);
  const hits = entries.map((entry, at): Hit => ({ entry, place: [byTime ? entry.when.at : row.rev, row.rev, at] }));
  return byTime ? hits : hits.filter((_, at) => madeBy[at] === row.rev);
}

/** Every log in a class holds the same metrics, so one log with none that is wanted speaks for the rest. */
function isUnwantedClass(hits: Hit[], { metric }: EntryFilter): boolean {
  return metric !== undefined && hits.every(({ entry }) => 'metric' in entry && !metric(entry.metric));
}

function resumed(range: Range, past: Place | undefined, byTime: boolean, descending: boolean): Range {
  if (!past) return range;
  const [key] = past;
  if (byTime) return narrowed(range, descending ? { to: key + 1 } : { from: key });
  return descending
    ? { ...range, upTo: Math.min(range.upTo, key) }
    : { ...range, after: Math.max(range.after, key - 1) };
}

export async function search(reader: Reader, query: EntryQuery, asOf: number, past?: Place): Promise<Page<Entry>> {
  const { limit, sort } = query;
  if (limit < 1) return { items: [] };
  const [byTime, descending] = [sort?.by === 'time', sort?.descending ?? false];
  const sign = descending ? -1 : 1;
  const ranges = async (): Promise<Range[]> =>
    (await rangesOf(reader, query, asOf)).map((range) => resumed(range, past, byTime, descending));
  const streams = query.ids
    ? await namedStreams(reader, query.ids, asOf, !byTime)
    : await (byTime ? streamsByTime : streamsByRevision)(reader, await ranges(), query, descending);

  /** No entry of a log, nor of those after it in a stream whose logs are at most `span` long, sorts before this. */
  const bound = ({ rev, ends }: LogRow, span: number): number =>
    byTime ? (descending ? -ends : ends - span) : sign * rev;
  const matches = matcher(query);
  let found: Hit[] = [];
  for (let tried = 0; ;) {
    const stream = leading(streams, (next, { longest }) => bound(next, longest));
    // One more than the page is kept, to tell whether another page follows.
    const worst = found[limit] ? sign * found[limit].place[0] : Infinity;
    if (!stream?.next || bound(stream.next, stream.longest) > worst) break;
    const row = stream.next;
    if (!byTime && tried >= LOGS_PER_PAGE && found.length <= limit) {
      const next = cursorOf(asOf, [row.rev, row.rev - sign, 0]);
      return { items: found.map(({ entry }) => entry), next };
    }
    if (bound(row, row.span) <= worst && (byTime || !reader.isSuperseded(row, asOf))) {
      tried++;
      const hits = await hitsIn(reader, row, asOf, byTime);
      if (stream.logClass && isUnwantedClass(hits, query)) stream.abandon();
      const fresh = hits.filter(
        ({ place, entry }) => sign * place[0] <= worst && (!past || sign * compare(place, past) > 0) && matches(entry),
      );
      if (fresh.length > 0)
        found = [...found, ...fresh].sort((a, b) => sign * compare(a.place, b.place)).slice(0, limit + 1);
    }
    await reader.rest();
    await stream.advance();
  }
  const items = found.slice(0, limit).map(({ entry }) => entry);
  return found.length > limit ? { items, next: cursorOf(asOf, found[limit - 1]!.place) } : { items };
}

export async function* scan(reader: Reader, filter: EntryFilter, asOf: number): AsyncGenerator<Entry[]> {
  const streams = filter.ids
    ? await namedStreams(reader, filter.ids, asOf, true)
    : await streamsByRevision(reader, await rangesOf(reader, filter, asOf), filter, false);
  const matches = matcher(filter);
  let batch: Entry[] = [];
  for (let stream; (stream = leading(streams, ({ rev }) => rev)); await stream.advance()) {
    const row = stream.next!;
    if (reader.isSuperseded(row, asOf)) continue;
    const { entries, madeBy } = expand(await reader.open(row), asOf);
    entries.forEach((entry, at) => madeBy[at] === row.rev && matches(entry) && batch.push(entry));
    if (!reader.isDueToYield) continue;
    if (batch.length > 0) yield batch;
    batch = [];
    await reader.rest();
  }
  if (batch.length > 0) yield batch;
}

function seriesOf(entry: Entry): string {
  const name = 'metric' in entry ? entry.metric.key : entry.kind === 'alert' ? entry.alert.key : '';
  const part = entry.kind === 'setting' ? entry.setting.key : entry.kind === 'status' ? entry.component : name;
  return `${entry.source.id} ${entry.kind} ${part}`;
}

/** Reads each class from its newest log, until every metric in it has `max` entries that nothing older can outrank. */
async function newestIn(
  reader: Reader,
  streams: Stream[],
  filter: EntryFilter,
  asOf: number,
  max: number,
): Promise<Entry[]> {
  const matches = matcher(filter);
  const newest = new Map<string, Hit[]>();
  const awaited = new Map<Stream, string[]>();
  for (let stream; (stream = leading(streams, ({ ends }) => -ends)); await stream.advance()) {
    const row = stream.next!;
    // Doubted logs have classes of their own, so no later log of the stream ranks above this.
    const best = doubtOf(row) ? recencyOf(whenAt(row, { first: 0, last: 0 }, 0)) : row.ends;
    if (awaited.get(stream)?.every((series) => (newest.get(series)?.[max - 1]?.place[0] ?? -Infinity) > best)) {
      stream.abandon();
      continue;
    }
    const hits = await hitsIn(reader, row, asOf, true);
    for (const { entry, place } of hits) place[0] = recencyOf(entry.when);
    // Only a class of readings or waveforms is known to hold the same series throughout.
    if (stream.logClass && !awaited.has(stream) && hits.some(({ entry }) => 'metric' in entry)) {
      const wanted = hits.filter(({ entry }) => 'metric' in entry && filter.metric?.(entry.metric) !== false);
      awaited.set(stream, [...new Set(wanted.map(({ entry }) => seriesOf(entry)))]);
    }
    for (const hit of hits.reverse()) {
      const series = seriesOf(hit.entry);
      const kept = newest.get(series) ?? [];
      if ((kept[max - 1] && compare(hit.place, kept[max - 1]!.place) < 0) || !matches(hit.entry)) continue;
      kept.splice(kept.findLastIndex(({ place }) => compare(place, hit.place) > 0) + 1, 0, hit);
      kept.length = Math.min(kept.length, max);
      newest.set(series, kept);
    }
    await reader.rest();
  }
  return [...newest.values()].flatMap((hits) => hits.map(({ entry }) => entry));
}

async function* eachDevice(reader: Reader, ranges: Range[]): AsyncGenerator<Range> {
  for (const range of ranges) {
    if (range.device !== undefined) yield range;
    else for await (const row of devices.each(reader.sql, {}, DEVICES_PER_STEP)) yield { ...range, device: row.device };
  }
}

/** Grouped by named patient, device and metric, newest first within each. */
export async function latest(reader: Reader, filter: EntryFilter, asOf: number, max: number): Promise<Entry[]> {
  if (max < 1) return [];
  const patients = new Set(filter.patients);
  if (patients.size > 1) {
    // A device's later wearer must not hide an earlier one.
    const each: Entry[][] = [];
    for (const patient of patients) each.push(await latest(reader, { ...filter, patients: [patient] }, asOf, max));
    return each.flat();
  }
  if (filter.ids) return newestIn(reader, await namedStreams(reader, filter.ids, asOf, false), filter, asOf, max);
  const found: Entry[][] = [];
  for await (const range of eachDevice(reader, await rangesOf(reader, filter, asOf))) {
    found.push(await newestIn(reader, await streamsByTime(reader, [range], filter, true), filter, asOf, max));
  }
  return found.flat();
}
