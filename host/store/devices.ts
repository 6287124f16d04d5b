// Devices, their keys, their states and who has worn them. `device` is a device's number, and `id` its name.
import { randomInt } from 'node:crypto';
import { allAsLists, insert, StaleState, type Parameter, type Sql, type Transaction } from './database.js';
import { packState, unpackState, type PackedState } from './packed-state.js';
import type { Members } from './log-index.js';
import type { Assignment, DeviceState, Profile } from './state.js';

const STAMPS = 2 ** 47;

export interface Attribution {
  device: number;
  id: string;
  assignments: Assignment[];
}
export interface DeviceRow extends Attribution {
  profile: Profile;
}

type Stored = { device: number; id: string; attribution: string; profile: string; state: string };

function attributionOf({ device, id, attribution }: Stored): Attribution {
  return { device, id, assignments: JSON.parse(attribution) };
}

export async function attributions(sql: Sql, devices: number[]): Promise<Attribution[]> {
  const rows = await sql.all<Stored>('SELECT device, id, attribution FROM devices WHERE device IN ??', [devices]);
  return rows.map(attributionOf);
}

export interface Selection {
  devices?: number[];
  ids?: string[];
  patients?: string[];
  alerting?: boolean;
  after?: string;
  limit?: number;
}

/** In order of id. */
export async function select(sql: Sql, selection: Selection): Promise<(DeviceRow & { state: DeviceState })[]> {
  const { devices, ids, patients, alerting, after, limit = Number.MAX_SAFE_INTEGER } = selection;
  const conditions = [
    devices && 'device IN ??',
    ids && 'id IN ??',
    patients && 'device IN (SELECT device FROM wearers WHERE patient IN ??)',
    after !== undefined && 'id > ?',
    alerting && 'alerting = 1',
  ].filter(Boolean);
  // An expression keeps SQLite from walking every device just to save a sort.
  const order = devices || patients || alerting ? `id || ''` : 'id';
  const rows = await sql.all<Stored>(
    `SELECT device, id, attribution, profile, link AS state FROM devices JOIN links USING (device)
     WHERE ${conditions.join(' AND ') || 'TRUE'} ORDER BY ${order} LIMIT ?`,
    [devices, ids, patients, after, limit].filter((parameter) => parameter !== undefined),
  );
  return rows.map((row) => ({
    ...attributionOf(row),
    profile: JSON.parse(row.profile),
    state: unpackState(JSON.parse(row.state)),
  }));
}

/** As `select`, but `step` devices at a time. */
export async function* each(
  sql: Sql,
  selection: Selection,
  step: number,
): AsyncGenerator<DeviceRow & { state: DeviceState }> {
  for (let { after } = selection; ;) {
    const rows = await select(sql, { ...selection, after, limit: step });
    yield* rows;
    if (rows.length < step) return;
    after = rows.at(-1)!.id;
  }
}

export async function save(sql: Sql, rows: DeviceRow[]): Promise<void> {
  await insert(
    sql,
    'devices (device, id, alerting, attribution, profile)',
    rows.map(({ device, id, assignments, profile }) => {
      const alerting = Number(profile.alerts.some(([, { active }]) => active));
      return [device, id, alerting, JSON.stringify(assignments), JSON.stringify(profile)];
    }),
    `ON CONFLICT (device) DO UPDATE
     SET alerting = excluded.alerting, attribution = excluded.attribution, profile = excluded.profile`,
  );
}

/** `unindexed` are its logs that are in no index row yet. */
export type StateRow = { device: number; state: DeviceState; unindexed: Members; stamp: number };

async function selectStates(sql: Sql, condition: string, parameters: Parameter[]): Promise<StateRow[]> {
  // As one JSON text: with SQLite, each row that is fetched costs more than finding it.
  const join = sql.dialect === 'sqlite' ? 'group_concat' : 'string_agg';
  const [row] = await sql.all<{ states: string | null }>(
    `SELECT ${join}('[' || device || ',' || stamp || ',"' || loose || '",' || link || ']', ',') AS states
     FROM (SELECT device, stamp, loose, link FROM links WHERE ${condition}) AS found`,
    parameters,
  );
  const found = JSON.parse(`[${row!.states ?? ''}]`) as [number, number, Members, PackedState][];
  return found
    .map(([device, stamp, unindexed, state]) => ({ device, state: unpackState(state), unindexed, stamp }))
    .sort((a, b) => a.device - b.device);
}

/** In order of number, so that two gateways cannot deadlock. */
export function lockStates(transaction: Transaction, devices: number[]): Promise<StateRow[]> {
  return selectStates(transaction, 'device IN ?? ORDER BY device FOR UPDATE', [devices]);
}

/** Locks states that were read earlier, and throws StaleState unless each is still the newest. */
export async function lockUnchanged(transaction: Transaction, rows: StateRow[]): Promise<void> {
  const stored = await lockStates(
    transaction,
    rows.map(({ device }) => device),
  );
  if (rows.some(({ stamp }, at) => stamp !== stored[at]?.stamp)) throw new StaleState();
}

/** For rows in order of number, each of which gets a new stamp. The commit throws StaleState if one has been changed. */
export function saveStates(
  transaction: Transaction,
  rows: StateRow[],
  dueOf: (state: DeviceState) => number | null,
): void {
  const cells = rows.map(({ device, state, unindexed, stamp }) => [
    device,
    dueOf(state),
    unindexed,
    JSON.stringify(packState(state)),
    stamp,
  ]);
  const stamp = randomInt(STAMPS);
  // The column refuses the NULL that another stamp gives.
  const replace = `ON CONFLICT (device) DO UPDATE SET due = excluded.due, loose = excluded.loose, link = excluded.link,
    stamp = CASE WHEN links.stamp = excluded.stamp THEN CAST(? AS BIGINT) END`;
  transaction.insertAtCommit('links (device, due, loose, link, stamp)', cells, replace, [stamp]);
  for (const row of rows) row.stamp = stamp;
}

export function due(sql: Sql, now: number, after: number, limit: number): Promise<StateRow[]> {
  return selectStates(sql, 'due <= ? AND device > ? ORDER BY device LIMIT ?', [now, after, limit]);
}

export function states(sql: Sql, after: number, limit: number): Promise<StateRow[]> {
  return selectStates(sql, 'device > ? ORDER BY device LIMIT ?', [after, limit]);
}

export async function allIds(sql: Sql): Promise<string[]> {
  return (await allAsLists<[string]>(sql, 'id', 'devices', [])).flat();
}

/** The first numbers not yet given to a device and to a key. They stay free until the transaction ends. */
export async function nextNumbers(transaction: Transaction): Promise<{ device: number; key: number }> {
  await transaction.exclude('numbers');
  const [next] = await transaction.all<{ device: number; key: number }>(
    `SELECT (SELECT coalesce(max(device), 0) + 1 FROM devices) AS device,
            (SELECT coalesce(max(number), 0) + 1 FROM keys) AS key`,
  );
  return next!;
}

export interface KeyRow {
  number: number;
  device: number;
  /** As stored, so perhaps in an envelope. */
  secret: Uint8Array;
}

export async function addKeys(sql: Sql, keys: KeyRow[]): Promise<void> {
  const rows = keys.map(({ number, device, secret }) => [number, device, secret]);
  await insert(sql, 'keys (number, device, secret)', rows);
}

/** Those in force, in order of number. */
export function lockKeys(transaction: Transaction, after: number, limit: number): Promise<KeyRow[]> {
  return transaction.all(
    'SELECT number, device, secret FROM keys WHERE number > ? AND secret IS NOT NULL ORDER BY number LIMIT ? FOR UPDATE',
    [after, limit],
  );
}

export async function replaceSecrets(sql: Sql, keys: KeyRow[]): Promise<void> {
  const rows = keys.map(({ number, device, secret }) => [number, device, secret]);
  await insert(
    sql,
    'keys (number, device, secret)',
    rows,
    'ON CONFLICT (number) DO UPDATE SET secret = excluded.secret',
  );
}

/** The rows stay, so that no number is given twice. */
export async function destroyKeys(sql: Sql, numbers: number[]): Promise<void> {
  await sql.run('UPDATE keys SET secret = NULL WHERE number IN ??', [numbers]);
}

export async function secrets(sql: Sql, numbers: number[]): Promise<Uint8Array[]> {
  const rows = await sql.all<KeyRow>('SELECT secret FROM keys WHERE number IN ?? AND secret IS NOT NULL', [numbers]);
  return rows.map(({ secret }) => secret);
}

export async function key(
  sql: Sql,
  number: number,
): Promise<(KeyRow & { id: string; state: DeviceState }) | undefined> {
  const [row] = await sql.all<KeyRow & Stored>(
    `SELECT number, device, secret, id, link AS state FROM keys JOIN devices USING (device) JOIN links USING (device)
     WHERE number = ? AND secret IS NOT NULL`,
    [number],
  );
  return row && { ...row, state: unpackState(JSON.parse(row.state)) };
}

export async function addWearers(sql: Sql, wearers: [patient: string, device: number][]): Promise<void> {
  await insert(sql, 'wearers (patient, device)', wearers, 'ON CONFLICT DO NOTHING');
}

export async function removeWearer(sql: Sql, patient: string, device: number): Promise<void> {
  await sql.run('DELETE FROM wearers WHERE patient = ? AND device = ?', [patient, device]);
}
