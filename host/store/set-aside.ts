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

const TABLE = 'set_aside (device, digest, life, received, waiting, reason, bytes)';
/** In place of a digest, and too short to be one. */
const NOTICE = 'notice';

export async function add(sql: Sql, records: SetAsideRow[]): Promise<void> {
  const rows = records.map(({ device, life, received, waiting, reason, bytes }) => {
    const digest = createHash('sha256').update(life).update(bytes).digest('base64url').slice(0, 22);
    return [device, digest, life, received, waiting, reason, bytes];
  });
  await insert(sql, TABLE, rows, 'ON CONFLICT DO NOTHING');
}

/** Keeps a device's newest `keep` of one sort, and returns how many went. */
export async function trim(sql: Sql, device: number, waiting: 0 | 1, keep: number): Promise<number> {
  const dropped = await sql.all(
    `DELETE FROM set_aside WHERE device = ? AND digest IN (
       SELECT digest FROM set_aside WHERE device = ? AND waiting = ? AND digest <> ?
       ORDER BY received DESC LIMIT 1000000 OFFSET ?) RETURNING digest`,
    [device, device, waiting, NOTICE, keep],
  );
  return dropped.length;
}

/** A device's one row that holds no record, and is listed with those that do. */
export async function putNotice(sql: Sql, device: number, received: number, reason: string): Promise<void> {
  const replace = 'ON CONFLICT (device, digest) DO UPDATE SET received = excluded.received, reason = excluded.reason';
  await insert(sql, TABLE, [[device, NOTICE, '', received, 0, reason, new Uint8Array()]], replace);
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
    `SELECT set_aside.*, id FROM set_aside JOIN devices USING (device) ORDER BY received DESC, length(digest), digest LIMIT ?`,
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
