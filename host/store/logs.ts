// The log: one row for each record, as it came, and one more for each correction of its patient.
import { insert, where, type Cell, type Condition, type Parameter, type Sql, type Transaction } from './database.js';
import { LOG_COLUMNS, TIME_GRAIN } from './schema.js';
import { edge, unindexedClasses, sweepLogs, type Sweep } from './log-index-search.js';
import { LOGS_PER_INDEX_ROW } from './log-index.js';

/** Stored numbers. The routine lane is below `control`, and the urgent lane above it. */
export const KINDS = { readings: 0, waveform: 1, control: 2, cited: 3, alert: 4, setting: 5, gap: 6, status: 7 };
export const ROUTINE_KINDS = [KINDS.readings, KINDS.waveform];
export const URGENT_KINDS = Object.values(KINDS).filter((kind) => kind > KINDS.control);

export interface LogRow {
  rev: number;
  device: number;
  bootIndex: number;
  seq: number;
  kind: number;
  /** Every time in the log, uncertainty included, lies from `ends - span` to `ends`. */
  ends: number;
  span: number;
  basis: number;
  slack: number | null;
  skew: number;
  otherClock: number | null;
  /** Its group in the indexes by time: log-class.ts. Null where it has no entries, and on a correction. */
  logClass: number | null;
  /** Null for an event of the gateway's own, and once erased. */
  bytes: Uint8Array | null;
  /** JSON, where `bytes` alone do not say what the log holds. */
  content: string | null;
  /** Once corrected: its first revision, then each correction's, joined by commas. */
  revisions: string | null;
}

const LOGS_PER_STEP = 1000;
const INDEX_ROWS_PER_STEP = 32;
const MAX_BY_SEQ = 10_000;
const INTO =
  'logs (rev, device, run, seq, kind, ends, span, basis, slack, skew, other_clock, shelf, bytes, content, revisions)';

/** The log's first revision, then each correction's. */
export function revisionsOf({ rev, revisions }: LogRow): number[] {
  return revisions === null ? [rev] : revisions.split(',').map(Number);
}

function cellsOf(row: LogRow): Cell[] {
  return [
    row.rev,
    row.device,
    row.bootIndex,
    row.seq,
    row.kind,
    row.ends,
    row.span,
    row.basis,
    row.slack,
    row.skew,
    row.otherClock,
    row.logClass,
    row.bytes,
    row.content,
    row.revisions,
  ];
}

/** A search by device finds them only once they are noted as unindexed, or are in the log index. */
export function append(sql: Sql, rows: LogRow[]): Promise<void> {
  return insert(sql, INTO, rows.map(cellsOf));
}

export function appendAtCommit(transaction: Transaction, rows: LogRow[]): void {
  transaction.insertAtCommit(INTO, rows.map(cellsOf));
}

/** The first row of each record of a boot with a seq in the range, in order of seq. */
export async function bySeq(sql: Sql, device: number, bootIndex: number, low: number, high = low): Promise<LogRow[]> {
  const among: Condition[] = [['run = ?', bootIndex]];
  const rows = await sweepLogs<LogRow>(sql, { device, axis: 'seq', low, high, among }, among, false, MAX_BY_SEQ);
  return rows.filter((row, at) => row.seq !== rows[at - 1]?.seq);
}

/** Logs that overlap `from` ≤ t < `to`, with a revision above `after` and up to `upTo`. */
export interface Range {
  device?: number;
  from?: number;
  to?: number;
  after: number;
  upTo: number;
}

function isUrgent(kinds: number[]): boolean {
  return kinds.every((kind) => kind > KINDS.control);
}

function matching({ from, to }: Range, kinds: number[], starts = 'ends - span'): Condition[] {
  return [[`kind IN (${kinds})`], ['ends >= ?', from], [`${starts} < ?`, to]];
}

/** Undefined where an index of `logs` serves: for every device at once, and for the urgent lane. */
function sweepOf({ device, after, upTo }: Range, kinds: number[], among: Condition[] = []): Sweep | undefined {
  if (device === undefined || isUrgent(kinds)) return undefined;
  return { device, axis: 'rev', low: after + 1, high: upTo, among };
}

/** `kinds` only choose the index. */
function byRevision(range: Range, kinds: number[], conditions: Condition[] = []): [string, Parameter[]] {
  const index = range.device === undefined ? 'logs_urgent' : 'logs_urgent_by_device';
  const [text, parameters] = where([
    [isUrgent(kinds) ? 'kind > 2' : 'TRUE'],
    ['device = ?', range.device],
    ['rev > ? AND rev <= ?', range.after, range.upTo],
    ...conditions,
  ]);
  return [`logs ${isUrgent(kinds) ? `INDEXED BY ${index}` : ''} WHERE ${text}`, parameters];
}

/** In the order stored. A correction is a row of its own here. */
export function inOrder(
  sql: Sql,
  range: Range,
  kinds: number[],
  descending: boolean,
  limit: number,
): Promise<LogRow[]> {
  const sweep = sweepOf(range, kinds, matching(range, kinds, 'starts'));
  if (sweep) return sweepLogs(sql, sweep, matching(range, kinds), descending, limit);
  const [from, parameters] = byRevision(range, kinds, matching(range, kinds));
  return sql.all(`SELECT ${LOG_COLUMNS} FROM ${from} ORDER BY rev ${descending ? 'DESC' : ''} LIMIT ?`, [
    ...parameters,
    limit,
  ]);
}

/**
 * Where one step through `range` should end, or undefined if it can be taken whole.
 * SQLite runs on the event loop, so one query must not pass over many logs that it does not want.
 */
export async function stepEnd(
  sql: Sql,
  range: Range,
  kinds: number[],
  descending: boolean,
): Promise<number | undefined> {
  const usual = kinds.includes(KINDS.readings) || kinds === URGENT_KINDS;
  const selective = range.from !== undefined || range.to !== undefined || !usual;
  if (sql.dialect !== 'sqlite' || !selective) return undefined;
  const sweep = sweepOf(range, kinds);
  if (sweep) return edge(sql, sweep, descending, INDEX_ROWS_PER_STEP);
  const [from, parameters] = byRevision(range, kinds);
  const text = `SELECT rev FROM ${from} ORDER BY rev ${descending ? 'DESC' : ''} LIMIT 1 OFFSET ${LOGS_PER_STEP}`;
  return (await sql.all<{ rev: number }>(text, parameters))[0]?.rev;
}

/** Counts every device's logs, no further than `limit`. */
export async function tally(
  sql: Sql,
  { after, upTo }: Pick<Range, 'after' | 'upTo'>,
  kinds: number[],
  limit: number,
): Promise<{ count: number; first: number; last: number }> {
  const [from, parameters] = byRevision({ after, upTo }, kinds, [[`kind IN (${kinds})`]]);
  const [row] = await sql.all<{ count: number; first: number; last: number }>(
    `SELECT count(*) AS count, coalesce(min(rev), 0) AS first, coalesce(max(rev), 0) AS last
     FROM (SELECT rev FROM ${from} ORDER BY rev LIMIT ?) AS counted`,
    [...parameters, limit],
  );
  return row!;
}

/** Whether the range is known to hold fewer than `limit` logs, whatever their times. */
export async function areFew(sql: Sql, range: Range, kinds: number[], limit: number): Promise<boolean> {
  const sweep = sweepOf(range, kinds);
  if (sweep) return (await edge(sql, sweep, false, Math.ceil(limit / LOGS_PER_INDEX_ROW))) === undefined;
  return (await tally(sql, range, kinds, limit)).count < limit;
}

/** The classes in use, by one step of the index for each. */
export async function logClasses(sql: Sql, device: number | undefined): Promise<number[]> {
  const unindexed = device === undefined ? [] : await unindexedClasses(sql, device);
  const from =
    device === undefined
      ? 'logs INDEXED BY logs_by_time WHERE'
      : 'sheaves INDEXED BY sheaves_by_time WHERE device = ? AND';
  const next = (after: string): string => `SELECT shelf FROM ${from} shelf > ${after} ORDER BY shelf LIMIT 1`;
  const rows = await sql.all<{ found: number }>(
    `WITH RECURSIVE steps (found) AS (
       SELECT (${next('-1')}) UNION ALL SELECT (${next('found')}) FROM steps WHERE found IS NOT NULL)
     SELECT found FROM steps WHERE found IS NOT NULL`,
    device === undefined ? [] : [device, device],
  );
  return [...new Set([...unindexed, ...rows.map(({ found }) => found)])].sort((a, b) => a - b);
}

export interface ClassScan {
  logClass: number;
  /** No log on it has a greater span. */
  longest: number;
  descending: boolean;
}

/** In order of `ends`, continuing from `past`. Revisions are for the caller to check. */
export function inClass(
  sql: Sql,
  range: Range,
  scan: ClassScan,
  past: LogRow | undefined,
  limit: number,
): Promise<LogRow[]> {
  const [beyond, order] = scan.descending ? ['<', 'DESC'] : ['>', 'ASC'];
  const low = Math.max(range.from ?? 0, past && !scan.descending ? past.ends : 0);
  const reach = Math.min((range.to ?? Infinity) + scan.longest, Number.MAX_SAFE_INTEGER);
  const high = Math.min(reach, past && scan.descending ? past.ends : Infinity);
  const among: Condition[] = [['shelf = ?', scan.logClass]];
  const conditions: Condition[] = [
    ...among,
    [`(ends <> ? OR rev ${beyond} ?)`, past?.ends, past?.rev],
    ['ends - span < ?', range.to],
  ];
  const { device } = range;
  if (device !== undefined) {
    return sweepLogs(sql, { device, axis: 'ends', low, high, among }, conditions, scan.descending, limit);
  }
  const keys = [`ends ${order}`, `rev ${order}`];
  if (sql.dialect === 'postgres') {
    keys.unshift(`ends / ${TIME_GRAIN} ${order}`);
    conditions.push([
      `ends / ${TIME_GRAIN} BETWEEN ? AND ?`,
      Math.floor(low / TIME_GRAIN),
      Math.floor(high / TIME_GRAIN),
    ]);
  }
  const [text, parameters] = where([['ends BETWEEN ? AND ?', low, high], ...conditions]);
  return sql.all(`SELECT ${LOG_COLUMNS} FROM logs INDEXED BY logs_by_time WHERE ${text} ORDER BY ${keys} LIMIT ?`, [
    ...parameters,
    limit,
  ]);
}

export function remove(sql: Sql, revisions: number[]): Promise<number> {
  return sql.run('DELETE FROM logs WHERE rev IN ??', [revisions]);
}
