// The log: one row for each record, as it came, and one more for each correction of its patient.
import { insert, type Parameter, type Sql, type Transaction } from './database.js';

/** Stored numbers. The routine lane is below `control`, and the urgent lane above it. */
export const KINDS = { readings: 0, waveform: 1, control: 2, cited: 3, alert: 4, setting: 5, gap: 6, status: 7 };
export const ROUTINE_KINDS = [KINDS.readings, KINDS.waveform];
export const URGENT_KINDS = Object.values(KINDS).filter((kind) => kind > KINDS.control);

export interface LogRow {
  rev: number;
  device: number;
  run: number;
  seq: number;
  kind: number;
  /** Every time in the log, uncertainty included, lies from `ends - span` to `ends`. */
  ends: number;
  span: number;
  basis: number;
  slack: number | null;
  skew: number;
  /** Its group in the indexes by time. Null where it has no entries, and on a correction. */
  shelf: number | null;
  /** Null for an event of the gateway's own, and once erased. */
  bytes: Uint8Array | null;
  /** JSON, where `bytes` alone do not say what the log holds. */
  content: string | null;
  /** Once corrected: its first revision, then each correction's, joined by commas. */
  revisions: string | null;
}

const SHARED = ['device', 'run', 'seq', 'kind', 'ends', 'span', 'basis', 'slack', 'skew', 'bytes', 'content'] as const;
const COLUMNS = ['rev', ...SHARED, 'shelf'] as const;
const LOGS_PER_STEP = 1000;
const MAX_BY_SEQ = 10_000;
const INTO = `logs (${COLUMNS})`;

export async function append(sql: Sql, rows: LogRow[]): Promise<void> {
  const cells = rows.map((row) => COLUMNS.map((column) => row[column]));
  await insert(sql, INTO, cells);
}

/** The first row of each record of a run with a seq in the range, in order of seq. */
export async function bySeq(sql: Sql, device: number, run: number, from: number, to = from): Promise<LogRow[]> {
  const rows = await sql.all<LogRow>(
    `SELECT * FROM logs INDEXED BY logs_by_identity
     WHERE device = ? AND run = ? AND seq BETWEEN ? AND ? ORDER BY seq, rev LIMIT ${MAX_BY_SEQ}`,
    [device, run, from, to],
  );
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

type Condition = [text: string, ...parameters: (Parameter | undefined)[]];

/** Leaves out a condition whose parameter is missing. */
function where(conditions: Condition[]): [string, Parameter[]] {
  const kept = conditions.filter((condition) => !condition.includes(undefined));
  return [kept.map(([text]) => text).join(' AND '), kept.flatMap(([, ...parameters]) => parameters as Parameter[])];
}

/** Unless `exact`, `kinds` only choose the index. */
function byRevision(range: Range, kinds: number[], exact = true): [string, Parameter[]] {
  const urgent = kinds.every((kind) => kind > KINDS.control);
  const [everyDevice, oneDevice] = urgent ? ['logs_urgent', 'logs_urgent_by_device'] : ['', 'logs_by_device'];
  const index = range.device === undefined ? everyDevice : oneDevice;
  const [text, parameters] = where([
    [urgent ? 'kind > 2' : 'TRUE'],
    [exact ? `kind IN (${kinds})` : 'TRUE'],
    ['device = ?', range.device],
    ['rev > ? AND rev <= ?', range.after, range.upTo],
    ['ends >= ?', range.from],
    ['ends - span < ?', range.to],
  ]);
  return [`logs ${index && `INDEXED BY ${index}`} WHERE ${text}`, parameters];
}

/** In the order stored. A correction is a row of its own here. */
export function inOrder(
  sql: Sql,
  range: Range,
  kinds: number[],
  descending: boolean,
  limit: number,
): Promise<LogRow[]> {
  const [from, parameters] = byRevision(range, kinds);
  return sql.all(`SELECT * FROM ${from} ORDER BY rev ${descending ? 'DESC' : ''} LIMIT ?`, [...parameters, limit]);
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
  const [from, parameters] = byRevision({ ...range, from: undefined, to: undefined }, kinds, false);
  const text = `SELECT rev FROM ${from} ORDER BY rev ${descending ? 'DESC' : ''} LIMIT 1 OFFSET ${LOGS_PER_STEP}`;
  return (await sql.all<{ rev: number }>(text, parameters))[0]?.rev;
}

/** Counts no further than `limit`. */
export async function tally(
  sql: Sql,
  range: Range,
  kinds: number[],
  limit: number,
): Promise<{ count: number; first: number; last: number }> {
  const [from, parameters] = byRevision(range, kinds);
  const [row] = await sql.all<{ count: number; first: number; last: number }>(
    `SELECT count(*) AS count, coalesce(min(rev), 0) AS first, coalesce(max(rev), 0) AS last
     FROM (SELECT rev FROM ${from} ORDER BY rev LIMIT ?) AS counted`,
    [...parameters, limit],
  );
  return row!;
}

function byTime(device: number | undefined): string {
  return `logs INDEXED BY ${device === undefined ? 'logs_by_time' : 'logs_by_device_time'}`;
}

/** The shelves in use, by one step of the index for each. */
export async function shelves(sql: Sql, device: number | undefined): Promise<number[]> {
  const next = (after: string): string =>
    `SELECT shelf FROM ${byTime(device)} WHERE ${device === undefined ? '' : 'device = ? AND'} shelf > ${after}
     ORDER BY shelf LIMIT 1`;
  const rows = await sql.all<{ found: number }>(
    `WITH RECURSIVE steps (found) AS (
       SELECT (${next('-1')}) UNION ALL SELECT (${next('found')}) FROM steps WHERE found IS NOT NULL)
     SELECT found FROM steps WHERE found IS NOT NULL`,
    device === undefined ? [] : [device, device],
  );
  return rows.map(({ found }) => found);
}

export interface Shelf {
  shelf: number;
  /** No log on it has a greater span. */
  longest: number;
  descending: boolean;
}

/** In order of `ends`, continuing from `past`. Revisions are for the caller to check. */
export function onShelf(
  sql: Sql,
  range: Range,
  shelf: Shelf,
  past: LogRow | undefined,
  limit: number,
): Promise<LogRow[]> {
  const [beyond, order] = shelf.descending ? ['<', 'DESC'] : ['>', 'ASC'];
  const low = Math.max(range.from ?? 0, past && !shelf.descending ? past.ends : 0);
  const high = Math.min((range.to ?? Infinity) + shelf.longest, past && shelf.descending ? past.ends : Infinity);
  const [text, parameters] = where([
    ['device = ?', range.device],
    ['shelf = ? AND ends BETWEEN ? AND ?', shelf.shelf, low, Math.min(high, Number.MAX_SAFE_INTEGER)],
    [`(ends <> ? OR rev ${beyond} ?)`, past?.ends, past?.rev],
    ['ends - span < ?', range.to],
  ]);
  return sql.all(`SELECT * FROM ${byTime(range.device)} WHERE ${text} ORDER BY ends ${order}, rev ${order} LIMIT ?`, [
    ...parameters,
    limit,
  ]);
}

/**
 * Gives each of a device's logs that reach `from` a correction, so that it passes through the feed again.
 * Returns a revision that is after every log of the device, and before those corrections.
 */
export async function correct(transaction: Transaction, device: number, from: number, now: number): Promise<number> {
  const covered = `${byTime(device)} WHERE device = ? AND shelf IN ?? AND ends >= ?`;
  const parameters = [device, await shelves(transaction, device), from];
  const [counted] = await transaction.all<{ count: number }>(`SELECT count(*) AS count FROM ${covered}`, parameters);
  const first = await transaction.allocate(counted!.count + 1, now);
  await transaction.run(
    `INSERT INTO logs (rev, revisions, ${SHARED})
     SELECT correction, coalesce(revisions, CAST(rev AS TEXT)) || ',' || CAST(correction AS TEXT), ${SHARED}
     FROM (SELECT *, CAST(? AS BIGINT) + row_number() OVER (ORDER BY rev) AS correction FROM ${covered}) AS numbered`,
    [first, ...parameters],
  );
  // The earlier rows of those logs learn of it. A CROSS JOIN fixes the order in which SQLite takes the tables.
  const same = (other: string): string =>
    ['device', 'run', 'seq'].map((column) => `fresh.${column} = ${other}.${column}`).join(' AND ');
  await transaction.run(
    `UPDATE logs SET revisions = (
       SELECT revisions FROM logs AS fresh INDEXED BY logs_by_identity WHERE ${same('logs')} AND fresh.rev > ?)
     WHERE rev IN (
       SELECT earlier.rev FROM logs AS fresh CROSS JOIN logs AS earlier INDEXED BY logs_by_identity
       WHERE fresh.device = ? AND fresh.rev > ? AND ${same('earlier')} AND earlier.rev + 0 < ?)`,
    [first, device, first, first],
  );
  return first;
}

/** Puts `content` in place of what a log and its corrections held. */
export async function rewrite(sql: Sql, row: LogRow, content: string, shelf: number | null): Promise<void> {
  await sql.run(
    `UPDATE logs INDEXED BY logs_by_identity
     SET bytes = NULL, content = ?, shelf = CASE WHEN rev = ? THEN CAST(? AS INTEGER) END
     WHERE device = ? AND run = ? AND seq = ?`,
    [content, row.rev, shelf, row.device, row.run, row.seq],
  );
}

export function remove(sql: Sql, revisions: number[]): Promise<number> {
  return sql.run('DELETE FROM logs WHERE rev IN ??', [revisions]);
}
