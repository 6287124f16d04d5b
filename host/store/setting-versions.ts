import { insert, type Sql } from './database.js';
import type { SettingVersion } from './state.js';

export async function add(sql: Sql, device: number, versions: [key: string, SettingVersion][]): Promise<void> {
  const rows = versions.map(([key, body]) => [device, key, body.version, JSON.stringify(body)]);
  await insert(sql, 'setting_versions (device, setting, version, body)', rows);
}

/** Newest first. */
export async function list(sql: Sql, device: number, key: string): Promise<SettingVersion[]> {
  const text = 'SELECT body FROM setting_versions WHERE device = ? AND setting = ? ORDER BY version DESC';
  return (await sql.all<{ body: string }>(text, [device, key])).map(({ body }) => JSON.parse(body));
}
