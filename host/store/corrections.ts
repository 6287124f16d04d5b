// Changes to logs that are already stored.
import { allAsLists, type Sql, type Transaction } from './database.js';
import { append, revisionsOf, type LogRow } from './logs.js';
import { candidates, logsAmong } from './log-index-search.js';
import { addToIndex } from './log-index.js';
import { revisionAt } from './revision.js';
import { LOG_COLUMNS } from './schema.js';

const LOGS_PER_STEP = 256;

/** The first revisions of a device's logs that arrived after `revision`, and meet `condition`. */
async function arrivedAfter(sql: Sql, device: number, revision: number, condition = 'TRUE'): Promise<number[]> {
  const sweep = { device, axis: 'rev', low: revision + 1, high: Number.MAX_SAFE_INTEGER } as const;
  const [found, parameters] = logsAmong(device, await candidates(sql, { ...sweep, among: [['shelf >= 0']] }));
  return (await allAsLists<[number]>(sql, 'rev', `${found} WHERE shelf >= 0 AND ${condition}`, parameters)).flat();
}

async function reaching(sql: Sql, device: number, from: number): Promise<number[]> {
  const sweep = { device, axis: 'ends', low: from, high: Number.MAX_SAFE_INTEGER } as const;
  const [found, parameters] = logsAmong(device, await candidates(sql, { ...sweep, among: [['shelf >= 0']] }));
  const rows = await allAsLists<[number]>(sql, 'rev', `${found} WHERE shelf >= 0 AND ends >= ?`, [...parameters, from]);
  // A log with a second time may reach it by that one alone.
  const twoTimes = await arrivedAfter(sql, device, revisionAt(Math.max(0, from)) - 1, 'other_clock IS NOT NULL');
  return [...rows.flat(), ...twoTimes];
}

/** The corrections take the revisions from `next`, and the earlier rows of each log learn of its own. */
async function addCorrections(sql: Sql, device: number, revisions: number[], next: number): Promise<void> {
  const [found, parameters] = logsAmong(device, revisions);
  const rows = await sql.all<LogRow>(`SELECT ${LOG_COLUMNS} FROM ${found} ORDER BY rev`, parameters);
  if (rows.length === 0) return;
  const corrections = rows.map((row, at) => {
    return { ...row, rev: next + at, logClass: null, revisions: `${revisionsOf(row)},${next + at}` };
  });
  const earlier = rows.flatMap((row, at) => revisionsOf(row).map((rev) => [rev, corrections[at]!.revisions] as const));
  for (let at = 0; at < earlier.length; at += LOGS_PER_STEP) {
    const some = earlier.slice(at, at + LOGS_PER_STEP);
    await sql.run(
      `UPDATE logs SET revisions = CASE rev ${'WHEN ? THEN ? '.repeat(some.length)} END WHERE device = ? AND rev IN ??`,
      [...some.flat(), device, some.map(([rev]) => rev)],
    );
  }
  await append(sql, corrections);
  const added = corrections.map(({ rev }) => rev);
  await addToIndex(sql, added);
}

/**
 * Gives a correction to each of a device's logs that reach the time `from`, or arrived `after` a revision, or are among
 * `revisions`, so that they pass through the feed again.
 * Returns a revision that is after every log of the device, and before those corrections.
 */
export async function correct(
  transaction: Transaction,
  device: number,
  which: { from: number } | { after: number } | { revisions: number[] },
  now: number,
): Promise<number> {
  const found =
    'from' in which
      ? await reaching(transaction, device, which.from)
      : 'after' in which
        ? await arrivedAfter(transaction, device, which.after)
        : which.revisions;
  const covered = [...new Set(found)].sort((a, b) => a - b);
  const first = await transaction.allocate(covered.length + 1, now);
  for (let at = 0; at < covered.length; at += LOGS_PER_STEP) {
    await addCorrections(transaction, device, covered.slice(at, at + LOGS_PER_STEP), first + 1 + at);
  }
  return first;
}

/** Puts `content` in place of an event's, in its log and its corrections. The record stays as it came. */
export async function amendContent(sql: Sql, row: LogRow, content: string): Promise<void> {
  await sql.run('UPDATE logs SET content = ? WHERE device = ? AND rev IN ??', [content, row.device, revisionsOf(row)]);
}

/** Puts `content` in place of what a log and its corrections held. The log index must then learn of its new class. */
export async function rewrite(sql: Sql, row: LogRow, content: string, logClass: number | null): Promise<void> {
  const revisions = revisionsOf(row);
  await sql.run(
    `UPDATE logs SET bytes = NULL, content = ?, shelf = CASE WHEN rev = ? THEN CAST(? AS INTEGER) END
     WHERE device = ? AND rev IN ??`,
    [content, revisions[0]!, logClass, row.device, revisions],
  );
}
