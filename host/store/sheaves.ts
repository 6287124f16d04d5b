// The index of each device's logs. An entry for every log would cost each request a page of every index, so a new log
// is only noted in its device's link, which is written anyway. Every so often, those loose logs are bound into sheaves:
// rows that list up to 32 like logs, with the bounds of their revisions, numbers and times.
import { allAsLists, insert, type Cell, type Sql, type Transaction } from './database.js';

/** A sheaf never crosses a multiple of these, so a search knows how far past its range a sheaf can end. Stored. */
export const CELLS = { rev: 2 ** 28, seq: 2 ** 8, ends: 2 ** 22 };

export const LOGS_PER_SHEAF = 32;
const BIND_EVERY = 24;
const RADIX = 36;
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

/** Devices take turns, so that a ward which was switched on together is not bound in one commit. */
export function isDueForBinding(loose: Members, device: number, newestSeq: number): boolean {
  let count = 1;
  for (let at = loose.indexOf(' '); at >= 0; at = loose.indexOf(' ', at + 1)) count++;
  return count >= LOGS_PER_SHEAF || (count > BIND_EVERY / 4 && (device + newestSeq) % BIND_EVERY === 0);
}

type Listed = [
  rev: number,
  seq: number,
  ends: number,
  span: number,
  device: number,
  run: number,
  kind: number,
  shelf: number | null,
];

const DEVICE = 4;
/** Alike logs agree in each column once it is divided by this, and rounded down. */
const GRAINS = [CELLS.rev, CELLS.seq, CELLS.ends, Infinity, 1, 1, 1, 1];

function areAlike(one: Listed, other: Listed): boolean {
  return GRAINS.every((grain, at) => Math.floor((one[at] ?? -1) / grain) === Math.floor((other[at] ?? -1) / grain));
}

/** `logs` are alike, and in order of revision. */
function sheafOf(logs: Listed[]): Cell[] {
  const [firstRev, , , , device, run, kind, shelf] = logs[0]!;
  const revisions = logs.map(([rev]) => rev);
  const seqs = logs.map(([, seq]) => seq);
  const starts = Math.min(...logs.map(([, , ends, span]) => ends - span));
  const ends = Math.max(...logs.map(([, , ends]) => ends));
  const steps = revisions.slice(1).map((rev, at) => (rev - revisions[at]!).toString(RADIX));
  const bounds = [firstRev, revisions.at(-1)!, Math.min(...seqs), Math.max(...seqs), starts, ends];
  return [device, run, kind, shelf, ...bounds, [revisions.at(-1), ...steps.reverse()].join(' ')];
}

/** Those of the logs that still exist get sheaves. They must be in none, and no longer loose. */
export async function bind(sql: Sql, revisions: number[]): Promise<void> {
  if (revisions.length === 0) return;
  const columns = 'rev, seq, ends, span, device, run, kind, shelf';
  const logs = await allAsLists<Listed>(sql, columns, 'logs WHERE rev IN ??', [revisions]);
  const filling: Listed[][] = [];
  const sheaves: Listed[][] = [];
  for (const log of logs.sort((a, b) => a[DEVICE] - b[DEVICE] || a[0] - b[0])) {
    if (log[DEVICE] !== filling[0]?.[0]![DEVICE]) sheaves.push(...filling.splice(0));
    const sheaf = filling.findLast(([first]) => areAlike(first!, log));
    if (sheaf && sheaf.length < LOGS_PER_SHEAF) sheaf.push(log);
    else filling.push([log]);
  }
  await insert(sql, INTO, [...sheaves, ...filling].map(sheafOf));
}

async function bindAgain(transaction: Transaction, condition: string, parameters: Cell[]): Promise<number> {
  await transaction.exclude('sheaves');
  const undone = await transaction.all<{ members: Members }>(
    `DELETE FROM sheaves WHERE ${condition} RETURNING members`,
    parameters,
  );
  const revisions = undone.flatMap(({ members }) => revisionsIn(members));
  await bind(transaction, revisions);
  return undone.length;
}

/** For after a device's logs from revision `first` to `last` have changed shelves. */
export async function reshelve(transaction: Transaction, device: number, first: number, last: number): Promise<void> {
  const condition = 'device = ? AND rev BETWEEN ? AND ? AND first_rev <= ?';
  await bindAgain(transaction, condition, [device, first, last + CELLS.rev, last]);
}

/** Undoes at most `limit` sheaves whose newest log has been deleted, keeping what is left of them. Returns how many. */
export function tidy(transaction: Transaction, upTo: number, limit: number): Promise<number> {
  const headless = `SELECT rev FROM sheaves AS old WHERE rev <= ? AND NOT EXISTS (
    SELECT 1 FROM logs WHERE logs.device = old.device AND logs.rev = old.rev) ORDER BY rev LIMIT ?`;
  return bindAgain(transaction, `rev IN (${headless})`, [upTo, limit]);
}
