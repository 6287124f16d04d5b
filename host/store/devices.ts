// Devices, their keys, their links and who has worn them. `device` is a device's number, and `id` its name.
import { insert, type Parameter, type Sql, type Transaction } from './database.js';
import { packLink, unpackLink, type PackedLink } from './packed-link.js';
import type { Members } from './sheaves.js';
import type { Assignment, Link, Profile } from './state.js';

export interface Attribution {
  device: number;
  id: string;
  assignments: Assignment[];
}
export interface DeviceRow extends Attribution {
  profile: Profile;
}

type Stored = { device: number; id: string; attribution: string; profile: string; link: string };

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
export async function select(sql: Sql, selection: Selection): Promise<(DeviceRow & { link: Link })[]> {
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
    `SELECT device, id, attribution, profile, link FROM devices JOIN links USING (device)
     WHERE ${conditions.join(' AND ') || 'TRUE'} ORDER BY ${order} LIMIT ?`,
    [devices, ids, patients, after, limit].filter((parameter) => parameter !== undefined),
  );
  return rows.map((row) => ({
    ...attributionOf(row),
    profile: JSON.parse(row.profile),
    link: unpackLink(JSON.parse(row.link)),
  }));
}

/** As `select`, but `step` devices at a time. */
export async function* each(sql: Sql, selection: Selection, step: number): AsyncGenerator<DeviceRow & { link: Link }> {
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

/** `loose` are its logs that are in no sheaf yet. */
export type NumberedLink = { device: number; link: Link; loose: Members };

async function selectLinks(sql: Sql, condition: string, parameters: Parameter[]): Promise<NumberedLink[]> {
  // As one JSON text: with SQLite, each row that is fetched costs more than finding it.
  const join = sql.dialect === 'sqlite' ? 'group_concat' : 'string_agg';
  const [row] = await sql.all<{ links: string | null }>(
    `SELECT ${join}('[' || device || ',"' || loose || '",' || link || ']', ',') AS links
     FROM (SELECT device, loose, link FROM links WHERE ${condition}) AS found`,
    parameters,
  );
  const found = JSON.parse(`[${row!.links ?? ''}]`) as [number, Members, PackedLink][];
  return found
    .map(([device, loose, link]) => ({ device, loose, link: unpackLink(link) }))
    .sort((a, b) => a.device - b.device);
}

/** In order of number, so that two gateways cannot deadlock. */
export function lockLinks(transaction: Transaction, devices: number[]): Promise<NumberedLink[]> {
  return selectLinks(transaction, 'device IN ?? ORDER BY device FOR UPDATE', [devices]);
}

/** `due` is when the device next needs a sweep. */
export async function saveLinks(sql: Sql, links: (NumberedLink & { due: number | null })[]): Promise<void> {
  const rows = links.map(({ device, due, loose, link }) => [device, due, loose, JSON.stringify(packLink(link))]);
  const replace = 'ON CONFLICT (device) DO UPDATE SET due = excluded.due, loose = excluded.loose, link = excluded.link';
  await insert(sql, 'links (device, due, loose, link)', rows, replace);
}

export function due(sql: Sql, now: number, after: number, limit: number): Promise<NumberedLink[]> {
  return selectLinks(sql, 'due <= ? AND device > ? ORDER BY device LIMIT ?', [now, after, limit]);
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
  secret: Uint8Array;
}

export async function addKeys(sql: Sql, keys: KeyRow[]): Promise<void> {
  const rows = keys.map(({ number, device, secret }) => [number, device, secret]);
  await insert(sql, 'keys (number, device, secret)', rows);
}

/** The rows stay, so that no number is given twice. */
export async function destroyKeys(sql: Sql, numbers: number[]): Promise<void> {
  await sql.run('UPDATE keys SET secret = NULL WHERE number IN ??', [numbers]);
}

export async function key(sql: Sql, number: number): Promise<(KeyRow & { id: string; link: Link }) | undefined> {
  const [row] = await sql.all<KeyRow & Stored>(
    `SELECT number, device, secret, id, link FROM keys JOIN devices USING (device) JOIN links USING (device)
     WHERE number = ? AND secret IS NOT NULL`,
    [number],
  );
  return row && { ...row, link: unpackLink(JSON.parse(row.link)) };
}

export async function addWearers(sql: Sql, wearers: [patient: string, device: number][]): Promise<void> {
  await insert(sql, 'wearers (patient, device)', wearers, 'ON CONFLICT DO NOTHING');
}

export async function removeWearer(sql: Sql, patient: string, device: number): Promise<void> {
  await sql.run('DELETE FROM wearers WHERE patient = ? AND device = ?', [patient, device]);
}
