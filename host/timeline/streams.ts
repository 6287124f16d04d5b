// A filter becomes streams of logs, each in the order of one index. Merging them gives the order asked for.
import type { EntryFilter } from '../model/query.js';
import type { Entry, EntryKind } from '../model/timeline.js';
import * as devices from '../store/devices.js';
import * as logs from '../store/logs.js';
import { revisionAt } from '../store/revision.js';
import { overlaps } from './expand.js';
import { WORK_PER_TURN, type Reader } from './reader.js';
import { kindOfClass, longestOfClass } from '../store/log-class.js';
import { hullOf, wearingsOf } from './wearings.js';

const FIRST_BATCH = 4;
const LARGEST_BATCH = 64;
const FEW_LOGS = 20_000;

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
    /** Set where it follows a class of logs: then all its logs hold the same metrics, and none is longer than `longest`. */
    readonly logClass?: { longest: number; wanted(row: logs.LogRow): boolean },
  ) {}

  get longest(): number {
    return this.logClass?.longest ?? Infinity;
  }

  get next(): logs.LogRow | undefined {
    return this.rows[0];
  }

  /** Moves on by one log. Call it once before reading `next`. */
  async advance(): Promise<void> {
    this.rows.shift();
    while (this.rows.length === 0 && !this.ended) {
      const rows = await this.fetch(this.past, this.limit);
      this.ended = rows.length < this.limit;
      this.past = rows.at(-1);
      this.limit = Math.min(2 * this.limit, LARGEST_BATCH);
      this.rows = this.logClass ? rows.filter(this.logClass.wanted) : rows;
      await this.reader.prepare(this.rows);
      await this.reader.rest(rows.length);
    }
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
  const { from, to } = filter.time ?? {};
  // A count is stored under the time at which its period ends.
  const stored = { from, to: to === undefined ? undefined : to + (await reader.longestCountMs()) };
  const all = narrowed({ after, upTo: Math.min(asOf, revisionBound(filter.updated?.to, asOf)) }, stored);
  const patients = filter.patients?.every((patient) => patient !== null) ? filter.patients : undefined;
  if (logKinds(filter).length === 0) return [];
  if (!filter.devices && !patients) return [all];
  return (await devices.select(reader.sql, { ids: filter.devices, patients })).flatMap((row) => {
    reader.learn(row);
    const made = row.assignments.filter(({ rev }) => rev <= asOf);
    const worn = patients ? hullOf(wearingsOf(made), patients) : {};
    if (!worn) return [];
    const range = narrowed({ ...all, device: row.device }, worn);
    // A log cannot have arrived much before its own time.
    return [{ ...range, after: Math.max(after, revisionBound(range.from && range.from - (row.state.lead ?? 0), 0)) }];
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
    .flatMap((row) => (corrections ? logs.revisionsOf(row).map((rev) => ({ ...row, rev })) : [row]))
    .filter(({ rev }) => rev <= asOf);
  return started(rows.map((row) => new Stream(reader, async () => [row])));
}

function past(range: logs.Range, rev: number | undefined, descending: boolean): logs.Range {
  return rev === undefined ? range : descending ? { ...range, upTo: rev - 1 } : { ...range, after: rev };
}

export function streamInOrder(reader: Reader, range: logs.Range, kinds: number[], descending = false): Stream {
  return new Stream(reader, async (last, limit) => {
    const rows: logs.LogRow[] = [];
    for (let rest = past(range, last?.rev, descending); ; await reader.rest(WORK_PER_TURN)) {
      const end = await logs.stepEnd(reader.sql, rest, kinds, descending);
      const step = end === undefined ? rest : descending ? { ...rest, after: end - 1 } : { ...rest, upTo: end };
      rows.push(...(await logs.inOrder(reader.sql, step, kinds, descending, limit - rows.length)));
      if (end === undefined || rows.length === limit) return rows;
      rest = past(rest, end, descending);
    }
  });
}

export function streamsByRevision(
  reader: Reader,
  ranges: logs.Range[],
  filter: EntryFilter,
  descending: boolean,
): Promise<Stream[]> {
  return started(ranges.map((range) => streamInOrder(reader, range, logKinds(filter), descending)));
}

/** For a poller that sorts by time: the few logs that are new, which may lie anywhere in the index by time. */
async function recentByTime(
  reader: Reader,
  range: logs.Range,
  kinds: number[],
  descending: boolean,
): Promise<Stream | undefined> {
  if (!(await logs.areFew(reader.sql, range, kinds, FEW_LOGS))) return undefined;
  const firstRows = new Map<number, logs.LogRow>();
  const stream = streamInOrder(reader, range, kinds);
  for (await stream.advance(); stream.next; await stream.advance()) {
    const rev = logs.revisionsOf(stream.next)[0]!;
    firstRows.set(rev, { ...stream.next, rev });
  }
  const rows = [...firstRows.values()].sort((a, b) => (descending ? b.ends - a.ends : a.ends - b.ends));
  return new Stream(reader, async (_, limit) => rows.splice(0, limit));
}

async function classStreams(
  reader: Reader,
  range: logs.Range,
  kinds: number[],
  descending: boolean,
): Promise<Stream[]> {
  const logClasses = (await logs.logClasses(reader.sql, range.device)).filter((logClass) =>
    kinds.includes(kindOfClass(logClass)),
  );
  const wanted = ({ rev, revisions }: logs.LogRow): boolean =>
    rev <= range.upTo && (rev > range.after || revisions !== null);
  return logClasses.map((logClass) => {
    const longest = longestOfClass(logClass);
    const fetch: Fetch = (last, limit) =>
      logs.inClass(reader.sql, range, { logClass, longest, descending }, last, limit);
    return new Stream(reader, fetch, { longest, wanted });
  });
}

export async function streamsByTime(
  reader: Reader,
  ranges: logs.Range[],
  filter: EntryFilter,
  descending: boolean,
): Promise<Stream[]> {
  const kinds = logKinds(filter);
  const polling = filter.updated?.from !== undefined && ranges.length === 1;
  const recent = polling && (await recentByTime(reader, ranges[0]!, kinds, descending));
  if (recent) return started([recent]);
  const streams: Stream[] = [];
  for (const range of ranges) streams.push(...(await classStreams(reader, range, kinds, descending)));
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
