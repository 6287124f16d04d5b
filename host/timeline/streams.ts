// A filter becomes streams of logs, each in the order of one index. Merging them gives the order asked for.
import type { EntryFilter } from '../model/query.js';
import type { Entry, EntryKind } from '../model/timeline.js';
import * as devices from '../store/devices.js';
import * as logs from '../store/logs.js';
import { revisionAt } from '../store/revision.js';
import { overlaps, revisionsOf } from './expand.js';
import type { Reader } from './reader.js';
import { kindOn, longestOn } from './shelves.js';
import { hullOf, stretchesOf } from './wearers.js';

const FIRST_BATCH = 4;
const LARGEST_BATCH = 64;

const { KINDS } = logs;
const LOG_KINDS: Record<EntryKind, number[]> = {
  reading: [KINDS.readings, KINDS.cited],
  waveform: [KINDS.waveform],
  alert: [KINDS.alert],
  setting: [KINDS.setting],
  gap: [KINDS.gap],
  status: [KINDS.status],
};

function logKinds({ kinds = Object.keys(LOG_KINDS) as EntryKind[] }: EntryFilter): number[] {
  return [...new Set(kinds)].flatMap((kind) => LOG_KINDS[kind]).sort();
}

/** The whole filter, exactly. The indexes only narrow down which logs to try. */
export function matcher(filter: EntryFilter): (entry: Entry) => boolean {
  const { kinds, patients, time, updated, metric, where } = filter;
  const [ids, deviceIds] = [filter.ids && new Set(filter.ids), filter.devices && new Set(filter.devices)];
  return (entry) =>
    (!kinds || kinds.includes(entry.kind)) &&
    (!ids || ids.has(entry.id)) &&
    (!deviceIds || deviceIds.has(entry.source.id)) &&
    (!patients || patients.includes(entry.patient ?? null)) &&
    (!time || overlaps(entry, time.from, time.to)) &&
    (!updated || (entry.lastUpdated >= (updated.from ?? 0) && entry.lastUpdated < (updated.to ?? Infinity))) &&
    (!metric || !('metric' in entry) || metric(entry.metric)) &&
    (!where || where(entry));
}

type Fetch = (past: logs.LogRow | undefined, limit: number) => Promise<logs.LogRow[]>;

export class Stream {
  private rows: logs.LogRow[] = [];
  private past?: logs.LogRow;
  private limit = FIRST_BATCH;
  private ended = false;

  constructor(
    private readonly reader: Reader,
    private readonly fetch: Fetch,
    /** No log to come is longer than this. */
    readonly longest = Infinity,
  ) {}

  get next(): logs.LogRow | undefined {
    return this.rows[0];
  }

  /** Moves on by one log. Call it once before reading `next`. */
  async advance(): Promise<void> {
    this.rows.shift();
    if (this.rows.length > 0 || this.ended) return;
    await this.reader.rest();
    this.rows = await this.fetch(this.past, this.limit);
    await this.reader.prepare(this.rows);
    this.ended = this.rows.length < this.limit;
    this.past = this.rows.at(-1);
    this.limit = Math.min(2 * this.limit, LARGEST_BATCH);
  }

  abandon(): void {
    [this.rows, this.ended] = [[], true];
  }
}

function whole(time: number | undefined, round: (time: number) => number): number | undefined {
  return time === undefined || !Number.isFinite(time) ? undefined : round(time);
}

export function narrowed(range: logs.Range, { from, to }: { from?: number; to?: number }): logs.Range {
  return {
    ...range,
    from: whole(Math.max(range.from ?? -Infinity, from ?? -Infinity), Math.floor),
    to: whole(Math.min(range.to ?? Infinity, to ?? Infinity), Math.ceil),
  };
}

function revisionBound(time: number | undefined, otherwise: number): number {
  return time === undefined ? otherwise : Math.max(0, Math.min(revisionAt(time) - 1, Number.MAX_SAFE_INTEGER));
}

/** One range for each device that can match, or one for all of them together. */
export async function rangesOf(reader: Reader, filter: EntryFilter, asOf: number): Promise<logs.Range[]> {
  const after = revisionBound(filter.updated?.from, 0);
  const all = narrowed({ after, upTo: Math.min(asOf, revisionBound(filter.updated?.to, asOf)) }, filter.time ?? {});
  const patients = filter.patients?.every((patient) => patient !== null) ? filter.patients : undefined;
  if (logKinds(filter).length === 0) return [];
  if (!filter.devices && !patients) return [all];
  return (await devices.select(reader.sql, { ids: filter.devices, patients })).flatMap((row) => {
    reader.learn(row);
    const made = row.assignments.filter(({ rev }) => rev <= asOf);
    const worn = patients ? hullOf(stretchesOf(made), patients) : {};
    if (!worn) return [];
    const range = narrowed({ ...all, device: row.device }, worn);
    // A log cannot have arrived much before its own time.
    return [{ ...range, after: Math.max(after, revisionBound(range.from && range.from - (row.link.lead ?? 0), 0)) }];
  });
}

async function started(streams: Stream[]): Promise<Stream[]> {
  for (const stream of streams) await stream.advance();
  return streams;
}

/** For a filter that names its entries: a stream for each row of their logs. */
export async function namedStreams(
  reader: Reader,
  ids: string[],
  asOf: number,
  corrections: boolean,
): Promise<Stream[]> {
  const rows = (await reader.logsOf(ids))
    .flatMap((row) => (corrections ? revisionsOf(row).map((rev) => ({ ...row, rev })) : [row]))
    .filter(({ rev }) => rev <= asOf);
  return started(rows.map((row) => new Stream(reader, async () => [row])));
}

export function streamsByRevision(
  reader: Reader,
  ranges: logs.Range[],
  filter: EntryFilter,
  descending: boolean,
): Promise<Stream[]> {
  const kinds = logKinds(filter);
  const streams = ranges.map((range) => {
    const rest = (past?: logs.LogRow): logs.Range =>
      !past ? range : descending ? { ...range, upTo: past.rev - 1 } : { ...range, after: past.rev };
    return new Stream(reader, (past, limit) => logs.inOrder(reader.sql, rest(past), kinds, descending, limit));
  });
  return started(streams);
}

export async function streamsByTime(
  reader: Reader,
  ranges: logs.Range[],
  filter: EntryFilter,
  descending: boolean,
): Promise<Stream[]> {
  const kinds = logKinds(filter);
  const streams: Stream[] = [];
  for (const range of ranges) {
    for (const shelf of await logs.shelves(reader.sql, range.device)) {
      if (!kinds.includes(kindOn(shelf))) continue;
      const longest = longestOn(shelf);
      const fetch: Fetch = (past, limit) =>
        logs.onShelf(reader.sql, range, { shelf, longest, descending }, past, limit);
      streams.push(new Stream(reader, fetch, longest));
    }
  }
  return started(streams);
}

/** The stream whose next log has the least `rank`. */
export function leading(streams: Stream[], rank: (next: logs.LogRow, stream: Stream) => number): Stream | undefined {
  let [best, least]: [Stream | undefined, number] = [undefined, Infinity];
  for (const stream of streams) {
    const ranked = stream.next ? rank(stream.next, stream) : Infinity;
    if (ranked < least) [best, least] = [stream, ranked];
  }
  return best;
}
