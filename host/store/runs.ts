// Boots, their clock records, and the capabilities that they name.
import { insert, type Sql } from './database.js';
import type { Clock, Run } from './state.js';

export type DeviceRun = Run & { device: number };

async function select(sql: Sql, from: string, parameters: (number | string)[]): Promise<DeviceRun[]> {
  const rows = await sql.all<Omit<DeviceRun, 'progress'> & { progress: string }>(`SELECT * FROM ${from}`, parameters);
  return rows.map((row) => ({ ...row, progress: JSON.parse(row.progress) }));
}

export async function byNumber(sql: Sql, device: number, run: number): Promise<DeviceRun | undefined> {
  return (await select(sql, 'runs WHERE device = ? AND run = ?', [device, run]))[0];
}

export async function byBoot(sql: Sql, life: string, boot: number): Promise<DeviceRun | undefined> {
  return (await select(sql, 'runs WHERE life = ? AND boot = ?', [life, boot]))[0];
}

/** The boots of a life on one side of `boot`, the nearest first. */
export function beside(sql: Sql, life: string, boot: number, side: '<' | '>', limit: number): Promise<DeviceRun[]> {
  const order = side === '<' ? 'DESC' : 'ASC';
  return select(sql, `runs WHERE life = ? AND boot ${side} ? ORDER BY boot ${order} LIMIT ?`, [life, boot, limit]);
}

export async function save(sql: Sql, device: number, runs: Run[]): Promise<void> {
  await insert(
    sql,
    'runs (device, run, life, boot, hash, progress)',
    runs.map(({ run, life, boot, hash, progress }) => [device, run, life, boot, hash, JSON.stringify(progress)]),
    'ON CONFLICT (device, run) DO UPDATE SET progress = excluded.progress',
  );
}

export async function addClock(sql: Sql, device: number, run: number, clock: Clock): Promise<void> {
  const row = [device, run, clock.seq, clock.tick, clock.time, clock.uncertainty];
  await insert(sql, 'clocks (device, run, seq, tick, time, uncertainty)', [row], 'ON CONFLICT DO NOTHING');
}

/** Of one kind of clock record: the last whose `by` is below `value`, and the first that is not. */
export function clocksAround(
  sql: Sql,
  { device, run }: { device: number; run: number },
  kind: 'board' | 'gateway',
  by: 'seq' | 'tick',
  value: number,
): Promise<Clock[]> {
  const clocks = `SELECT seq, tick, time, uncertainty FROM clocks
    WHERE device = ? AND run = ? AND uncertainty IS ${kind === 'board' ? 'NULL' : 'NOT NULL'}`;
  return sql.all(
    `SELECT * FROM (${clocks} AND ${by} < ? ORDER BY seq DESC LIMIT 1) AS earlier UNION ALL
     SELECT * FROM (${clocks} AND ${by} >= ? ORDER BY seq LIMIT 1) AS later ORDER BY seq`,
    [device, run, value, device, run, value],
  );
}

export async function capabilities(sql: Sql, hash: string): Promise<Uint8Array | undefined> {
  const [row] = await sql.all<{ document: Uint8Array }>('SELECT document FROM capabilities WHERE hash = ?', [hash]);
  return row?.document;
}

export async function addCapabilities(sql: Sql, hash: string, document: Uint8Array): Promise<void> {
  await insert(sql, 'capabilities (hash, document)', [[hash, document]], 'ON CONFLICT DO NOTHING');
}
