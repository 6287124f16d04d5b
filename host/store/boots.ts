// Boots, their clock records, and the capabilities that they name.
import { insert, type Parameter, type Sql } from './database.js';
import type { Clock, Boot } from './state.js';

export type DeviceBoot = Boot & { device: number };

async function select(sql: Sql, condition: string, parameters: Parameter[]): Promise<DeviceBoot[]> {
  const rows = await sql.all<Omit<DeviceBoot, 'progress'> & { progress: string }>(
    `SELECT device, run AS "index", life, boot AS number, hash, progress FROM runs WHERE ${condition}`,
    parameters,
  );
  return rows.map((row) => ({ ...row, progress: JSON.parse(row.progress) }));
}

export async function byIndex(sql: Sql, device: number, index: number): Promise<DeviceBoot | undefined> {
  return (await select(sql, 'device = ? AND run = ?', [device, index]))[0];
}

export async function byNumber(sql: Sql, life: string, number: number): Promise<DeviceBoot | undefined> {
  return (await select(sql, 'life = ? AND boot = ?', [life, number]))[0];
}

/** The boots of a life on one side of `number`, the nearest first. */
export function beside(sql: Sql, life: string, number: number, side: '<' | '>', limit: number): Promise<DeviceBoot[]> {
  const order = side === '<' ? 'DESC' : 'ASC';
  return select(sql, `life = ? AND boot ${side} ? ORDER BY boot ${order} LIMIT ?`, [life, number, limit]);
}

export async function anyOf(sql: Sql, lives: string[]): Promise<boolean> {
  return (await select(sql, 'life IN ?? LIMIT 1', [lives])).length > 0;
}

export async function save(sql: Sql, device: number, boots: Boot[]): Promise<void> {
  await insert(
    sql,
    'runs (device, run, life, boot, hash, progress)',
    boots.map(({ index, life, number, hash, progress }) => [
      device,
      index,
      life,
      number,
      hash,
      JSON.stringify(progress),
    ]),
    'ON CONFLICT (device, run) DO UPDATE SET progress = excluded.progress',
  );
}

export async function addClock(sql: Sql, device: number, bootIndex: number, clock: Clock): Promise<void> {
  const row = [device, bootIndex, clock.seq, clock.tick, clock.time, clock.uncertainty];
  await insert(sql, 'clocks (device, run, seq, tick, time, uncertainty)', [row], 'ON CONFLICT DO NOTHING');
}

/** Of one kind of clock record: the last whose `by` is below `value`, and the first that is not. */
export function clocksAround(
  sql: Sql,
  { device, bootIndex }: { device: number; bootIndex: number },
  kind: 'board' | 'gateway',
  by: 'seq' | 'tick',
  value: number,
): Promise<Clock[]> {
  const clocks = `SELECT seq, tick, time, uncertainty FROM clocks
    WHERE device = ? AND run = ? AND uncertainty IS ${kind === 'board' ? 'NULL' : 'NOT NULL'}`;
  return sql.all(
    `SELECT * FROM (${clocks} AND ${by} < ? ORDER BY seq DESC LIMIT 1) AS earlier UNION ALL
     SELECT * FROM (${clocks} AND ${by} >= ? ORDER BY seq LIMIT 1) AS later ORDER BY seq`,
    [device, bootIndex, value, device, bootIndex, value],
  );
}

export async function capabilities(sql: Sql, hash: string): Promise<Uint8Array | undefined> {
  const [row] = await sql.all<{ document: Uint8Array }>('SELECT document FROM capabilities WHERE hash = ?', [hash]);
  return row?.document;
}

export async function capabilityHashes(sql: Sql): Promise<string[]> {
  return (await sql.all<{ hash: string }>('SELECT hash FROM capabilities')).map(({ hash }) => hash);
}

export async function addCapabilities(sql: Sql, hash: string, document: Uint8Array): Promise<void> {
  await insert(sql, 'capabilities (hash, document)', [[hash, document]], 'ON CONFLICT DO NOTHING');
}
