// The index of each device's logs. An entry for every log would cost each request a page of every index, so a new log
// is only noted in its device's state, which is written anyway. Every so often, those unindexed logs get index rows:
// each lists up to 32 like logs, with the bounds of their revisions, numbers and times.
import { allAsLists, insert, type Cell, type Sql, type Transaction } from './database.js';

/** An index row never crosses a multiple of these, so a search knows how far past its range a row can end. Stored. */
export const CELLS = { rev: 2 ** 28, seq: 2 ** 8, ends: 2 ** 22 };

export const LOGS_PER_INDEX_ROW = 32;
const INDEX_EVERY = 24;
const RADIX = 36;
/** Given a list, PostgreSQL reads a whole partition until it has statistics of it. This makes it look each one up. */
const BY_REVISION = {
  sqlite: 'logs WHERE rev IN ??',
  postgres: 'unnest(?::bigint[]) AS wanted, LATERAL (SELECT * FROM logs WHERE rev = wanted LIMIT 1) AS found',
};
const INTO = 'sheaves (device, run, kind, shelf, first_rev, rev, first_seq, seq, starts, ends, members)';

/** Revisions, joined by spaces: the newest in decimal, and then each step back from it in base 36. Stored. */
export type Members = string;

export function withMember(members: Members, rev: number): Members {
  if (members === '') return String(rev);
  const [step, older] = [rev - parseInt(members), members.indexOf(' ')];
  return `${rev} ${step.toString(RADIX)}${older < 0 ? '' : members.slice(older)}`;
}

export function revisionsIn(members: Members): number[] {
  let rev = 0;
  const steps = members === '' ? [] : members.split(' ');
  return steps.map((step, at) => (rev = at === 0 ? Number(step) : rev - parseInt(step, RADIX)));
}

/** Devices take turns, so that a ward which was switched on together is not indexed in one commit. */
export function isDueForIndexing(unindexed: Members, device: number, newestSeq: number): boolean {
  let count = 1;
  for (let at = unindexed.indexOf(' '); at >= 0; at = unindexed.indexOf(' ', at + 1)) count++;
  return count >= LOGS_PER_INDEX_ROW || (count > INDEX_EVERY / 4 && (device + newestSeq) % INDEX_EVERY === 0);
}

type Listed = [
  rev: number,
  seq: number,
  ends: number,
  span: number,
  device: number,
  bootIndex: number,
  kind: number,
  logClass: number | null,
];

type NewLog = Record<'rev' | 'seq' | 'ends' | 'span' | 'device' | 'bootIndex' | 'kind', number> & {
  logClass: number | null;
};

const DEVICE = 4;
/** Alike logs agree in each column once it is divided by this, and rounded down. */
const GRAINS = [CELLS.rev, CELLS.seq, CELLS.ends, Infinity, 1, 1, 1, 1];

function areAlike(one: Listed, other: Listed): boolean {
  return GRAINS.every((grain, at) => Math.floor((one[at] ?? -1) / grain) === Math.floor((other[at] ?? -1) / grain));
}

/** `logs` are alike, and in order of revision. */
function indexRowOf(logs: Listed[]): Cell[] {
  const [firstRev, , , , device, bootIndex, kind, logClass] = logs[0]!;
  const revisions = logs.map(([rev]) => rev);
  const seqs = logs.map(([, seq]) => seq);
  const starts = Math.min(...logs.map(([, , ends, span]) => ends - span));
  const ends = Math.max(...logs.map(([, , ends]) => ends));
  const steps = revisions.slice(1).map((rev, at) => (rev - revisions[at]!).toString(RADIX));
  const bounds = [firstRev, revisions.at(-1)!, Math.min(...seqs), Math.max(...seqs), starts, ends];
  return [device, bootIndex, kind, logClass, ...bounds, [revisions.at(-1), ...steps.reverse()].join(' ')];
}

/** The index rows for those of `revisions` that are stored, and for `unstored`. They must be in none, and no longer noted as unindexed. */
export async function indexRowsFor(sql: Sql, revisions: number[], unstored: NewLog[] = []): Promise<Cell[][]> {
  if (revisions.length === 0) return [];
  const columns = 'rev, seq, ends, span, device, run, kind, shelf';
  const logs = await allAsLists<Listed>(sql, columns, BY_REVISION[sql.dialect], [revisions]);
  for (const { rev, seq, ends, span, device, bootIndex, kind, logClass } of unstored)
    logs.push([rev, seq, ends, span, device, bootIndex, kind, logClass]);
  const filling: Listed[][] = [];
  const rows: Listed[][] = [];
  for (const log of logs.sort((a, b) => a[DEVICE] - b[DEVICE] || a[0] - b[0])) {
    if (log[DEVICE] !== filling[0]?.[0]![DEVICE]) rows.push(...filling.splice(0));
    const indexRow = filling.findLast(([first]) => areAlike(first!, log));
    if (indexRow && indexRow.length < LOGS_PER_INDEX_ROW) indexRow.push(log);
    else filling.push([log]);
  }
  return [...rows, ...filling].map(indexRowOf);
}

export async function addToIndex(sql: Sql, revisions: number[]): Promise<void> {
  await insert(sql, INTO, await indexRowsFor(sql, revisions));
}

export function addAtCommit(transaction: Transaction, indexRows: Cell[][]): void {
  transaction.insertAtCommit(INTO, indexRows);
}

async function indexAgain(transaction: Transaction, condition: string, parameters: Cell[]): Promise<number> {
  await transaction.exclude('sheaves');
  const undone = await transaction.all<{ members: Members }>(
    `DELETE FROM sheaves WHERE ${condition} RETURNING members`,
    parameters,
  );
  const revisions = undone.flatMap(({ members }) => revisionsIn(members));
  await addToIndex(transaction, revisions);
  return undone.length;
}

/** For after a device's logs from revision `first` to `last` have changed class. */
export async function reindex(transaction: Transaction, device: number, first: number, last: number): Promise<void> {
  const condition = 'device = ? AND rev BETWEEN ? AND ? AND first_rev <= ?';
  await indexAgain(transaction, condition, [device, first, last + CELLS.rev, last]);
}

/** Undoes at most `limit` index rows whose newest log has been deleted, keeping what is left of them. Returns how many. */
export function tidy(transaction: Transaction, upTo: number, limit: number): Promise<number> {
  const headless = `SELECT rev FROM sheaves AS old WHERE rev <= ? AND NOT EXISTS (
    SELECT 1 FROM logs WHERE logs.device = old.device AND logs.rev = old.rev) ORDER BY rev LIMIT ?`;
  return indexAgain(transaction, `rev IN (${headless})`, [upTo, limit]);
}
