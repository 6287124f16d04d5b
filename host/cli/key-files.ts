import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import type { DeviceKey } from '../model/access.js';
import { FhirwickError, messageOf } from '../model/errors.js';
import { encodeKeyFile } from '../wire/key-file.js';

function reserve(path: string): void {
  try {
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    writeFileSync(path, '', { flag: 'wx', mode: 0o600 });
  } catch (error) {
    const { code, syscall } = error as NodeJS.ErrnoException;
    if (code === 'EEXIST' && syscall === 'open') {
      throw new FhirwickError('input', `${path} already exists, and a key file is never overwritten.`);
    }
    throw new FhirwickError('failed', `${path} cannot be written: ${messageOf(error)}`);
  }
}

/** The files are created before `make` runs, so that no key is made that has nowhere to go. */
export async function writeKeyFiles(paths: string[], make: () => Promise<DeviceKey[]>): Promise<void> {
  const reserved: string[] = [];
  let keys: DeviceKey[];
  try {
    for (const path of paths) {
      reserve(path);
      reserved.push(path);
    }
    keys = await make();
  } catch (error) {
    for (const path of reserved) rmSync(path, { force: true });
    throw error;
  }
  try {
    keys.forEach((key, at) => writeFileSync(paths[at]!, encodeKeyFile(key)));
  } catch (error) {
    throw new FhirwickError(
      'failed',
      `A key was made but not saved (${messageOf(error)}). "fhirwick rekey" makes another.`,
    );
  }
}
