// Records that were acknowledged but could not be taken in: for good, or `waiting` for their boot or capabilities.
import { createHash } from 'node:crypto';
import { insert, type Sql } from './database.js';

export interface SetAsideRow {
  device: number;
  life: string;
  received: number;
  waiting: 0 | 1;
  reason: string;
  bytes: Uint8Array;
}

export async function add(sql: Sql, records: SetAsideRow[]): Promise<void> {
  const rows = records.map(({ device, life, received, waiting, reason, bytes }) => {
    const digest = createHash('sha256').update(life).update(bytes).digest('base64url').slice(0, 22);
    return [device, digest, life, received, waiting, reason, bytes];
  });
  await insert(
    sql,
    'set_aside (device, digest, life, received, waiting, reason, bytes)',
    rows,
    'ON CONFLICT DO NOTHING',
  );
}

/** Keeps a device's newest `keep` of one sort. */
export async function trim(sql: Sql, device: number, waiting: 0 | 1, keep: number): Promise<void> {
  await sql.run(
    `DELETE FROM set_aside WHERE device = ? AND digest IN (
       SELECT digest FROM set_aside WHERE device = ? AND waiting = ? ORDER BY received DESC LIMIT 1000000 OFFSET ?)`,
    [device, device, waiting, keep],
  );
}

export async function countWaiting(sql: Sql, device: number): Promise<number> {
  const text = 'SELECT count(*) AS count FROM set_aside WHERE device = ? AND waiting = 1';
  return (await sql.all<{ count: number }>(text, [device]))[0]!.count;
}

export function takeWaiting(sql: Sql, device: number, life: string): Promise<SetAsideRow[]> {
  return sql.all('DELETE FROM set_aside WHERE device = ? AND life = ? AND waiting = 1 RETURNING *', [device, life]);
}

export function newest(sql: Sql, limit: number): Promise<(SetAsideRow & { id: string })[]> {
  return sql.all(
    `SELECT set_aside.*, id FROM set_aside JOIN devices USING (device) ORDER BY received DESC, digest LIMIT ?`,
    [limit],
  );
}

export async function removeReceived(sql: Sql, device: number, from: number, to: number): Promise<void> {
  await sql.run('DELETE FROM set_aside WHERE device = ? AND received >= ? AND received < ?', [device, from, to]);
}

/** Records that are waiting stay: no destination has had them. */
export async function removeUnreadable(sql: Sql, before: number): Promise<void> {
  await sql.run('DELETE FROM set_aside WHERE waiting = 0 AND received < ?', [before]);
}
