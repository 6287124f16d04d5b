import { readFile } from 'node:fs/promises';
import { markedEncoding } from '../description/encoding.js';
import { unreadable } from '../description/unreadable.js';

/** A small file that the user named. */
export function readInput(path: string): Promise<Buffer> {
  return readFile(path).catch((error: unknown) => {
    throw unreadable(path, error);
  });
}

export function textOf(bytes: Uint8Array): string {
  return new TextDecoder(markedEncoding(bytes)).decode(bytes);
}
