import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { FhirwickError } from '../model/errors.js';
import type { Database } from './database.js';
import { migrate } from './schema.js';

export function isPostgres(data: string): boolean {
  return /^postgres(ql)?:\/\//i.test(data);
}

/** It changes nothing. False wherever it cannot be told, so that opening the store names the fault. */
export async function lacksStore(data: string): Promise<boolean> {
  if (!isPostgres(data))
    return !data.includes('://') && !existsSync(join(data, (await import('./folder.js')).DATABASE_FILE));
  try {
    const database = (await import('./postgres.js')).openPostgres(data);
    const [found] = await database
      .all<{ name: string | null }>("SELECT CAST(to_regclass('devices') AS TEXT) AS name", [])
      .finally(() => database.close());
    return found?.name === null;
  } catch {
    return false;
  }
}

export async function requireStore(data: string): Promise<void> {
  if (!(await lacksStore(data))) return;
  throw new FhirwickError(
    'input',
    isPostgres(data)
      ? 'That database holds no fhirwick data. Is --data right?'
      : `${data} is not a data folder. "fhirwick provision" creates one.`,
  );
}

/** `data` is a folder, a `postgres://` URL or `:memory:`. With `gateway`, no second gateway can open the folder. */
export async function openDatabase(data: string, { now = Date.now, gateway = false } = {}): Promise<Database> {
  const scheme = /^([a-z][\w+]+):\/\//i.exec(data)?.[1];
  if (scheme && !isPostgres(data)) {
    throw new FhirwickError('input', `The store is a folder or a postgres:// URL, and ${scheme}:// is neither.`);
  }
  const database = scheme
    ? (await import('./postgres.js')).openPostgres(data)
    : await (await import('./sqlite.js')).openSqlite(data, gateway);
  try {
    await migrate(database, now());
    return database;
  } catch (error) {
    await database.close();
    throw error;
  }
}
