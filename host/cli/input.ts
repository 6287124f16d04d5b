import { readWholeFile } from '../input/whole-file.js';
import { FhirwickError } from '../model/errors.js';

/** A key or a certificate that the user named. */
export async function readInput(path: string): Promise<Buffer> {
  return readWholeFile(path, 'key');
}

/** Puts the file's name before whatever is wrong with what it holds. */
export function fromFile<Result>(path: string, read: () => Result): Result {
  try {
    return read();
  } catch (error) {
    throw error instanceof FhirwickError ? new FhirwickError(error.fault, `${path}: ${error.message}`) : error;
  }
}
