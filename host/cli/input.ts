import { readFile } from 'node:fs/promises';
import { unreadable } from '../input/unreadable.js';
import { FhirwickError } from '../model/errors.js';

/** A small file that the user named. */
export function readInput(path: string): Promise<Buffer> {
  return readFile(path).catch((error: unknown) => {
    throw unreadable(path, error);
  });
}

/** Puts the file's name before whatever is wrong with what it holds. */
export function fromFile<Result>(path: string, read: () => Result): Result {
  try {
    return read();
  } catch (error) {
    throw error instanceof FhirwickError ? new FhirwickError(error.fault, `${path}: ${error.message}`) : error;
  }
}
