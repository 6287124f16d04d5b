// A backup is a data folder like any other. It gets its name only once it is whole.
import { closeSync, existsSync, fsyncSync, openSync, readdirSync, renameSync, rmSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { FhirwickError } from '../model/errors.js';
import { copyInto } from './copy.js';
import type { Database } from './database.js';
import { DATABASE_FILE, privateFile } from './folder.js';
import { isPostgres, openDatabase, requireStore } from './open.js';

async function writeCopy(source: Database, folder: string): Promise<void> {
  if (source.dialect === 'sqlite') {
    await source.all('VACUUM INTO ?', [privateFile(folder, DATABASE_FILE)]);
    return;
  }
  const target = await openDatabase(folder);
  await copyInto(target, source).finally(() => target.close());
}

export async function backUp(data: string, out: string): Promise<void> {
  await requireStore(data);
  if (isPostgres(out)) throw new FhirwickError('input', 'A backup goes into a folder. To fill a database, use "copy".');
  if (existsSync(out) && (!statSync(out).isDirectory() || readdirSync(out).length > 0)) {
    throw new FhirwickError('input', `${out} already exists, and a backup overwrites nothing.`);
  }
  const draft = `${resolve(out)}.partial-${process.pid}`;
  const source = await openDatabase(data);
  try {
    await writeCopy(source, draft);
    const file = openSync(join(draft, DATABASE_FILE), 'r+');
    fsyncSync(file);
    closeSync(file);
    renameSync(draft, out);
  } finally {
    await source.close();
    if (existsSync(draft)) rmSync(draft, { recursive: true });
  }
}
