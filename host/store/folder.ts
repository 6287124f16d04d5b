// The data folder: private to its owner, and served by one gateway at a time.
import { createHash } from 'node:crypto';
import { chmodSync, existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Libsql from 'libsql';
import { FhirwickError, messageOf } from '../model/errors.js';

export const DATABASE_FILE = 'fhirwick.db';

const CAUSES: Record<string, string> = {
  EACCES: 'permission is denied',
  EPERM: 'permission is denied',
  EROFS: 'the file system is read-only',
  ENOSPC: 'the disk is full',
  EEXIST: 'it is a file',
  ENOTDIR: 'part of its path is a file',
  ENOENT: 'it cannot be created',
};

/** Creates the folder and an empty private file in it, where they are missing. Returns the file's path. */
export function privateFile(folder: string, name: string): string {
  const file = join(folder, name);
  // Opening and closing a database that this process has open would drop SQLite's locks on it.
  if (existsSync(file)) return file;
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    // A folder that already holds other things is not ours to close.
    if (readdirSync(folder).length === 0) chmodSync(folder, 0o700);
    writeFileSync(file, '', { flag: 'a', mode: 0o600 });
    return file;
  } catch (error) {
    const cause = CAUSES[(error as NodeJS.ErrnoException).code ?? ''] ?? messageOf(error);
    throw new FhirwickError('failed', `The data folder ${folder} cannot be written: ${cause}.`);
  }
}

export function isBusy(error: unknown): boolean {
  return /database is locked/.test(messageOf(error));
}

/**
 * An operating-system lock, so it goes with the process, however that ends.
 * Returns the way to release it, or undefined while another has it.
 */
export function tryLock(folder: string, name: string): (() => void) | undefined {
  const lock = new Libsql(
    privateFile(join(folder, 'locks'), createHash('sha256').update(name).digest('hex').slice(0, 16)),
  );
  try {
    lock.exec('PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE');
  } catch (error) {
    lock.close();
    if (isBusy(error)) return undefined;
    throw error;
  }
  return () => {
    lock.exec('ROLLBACK');
    lock.close();
  };
}

export function lockForGateway(folder: string): () => void {
  const unlock = tryLock(folder, 'gateway');
  if (unlock) return unlock;
  const advice = 'Stop it, or use a postgres:// URL to run several.';
  throw new FhirwickError('failed', `Another gateway is already using the data folder ${folder}. ${advice}`);
}
