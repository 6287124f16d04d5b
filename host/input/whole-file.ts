// Every file of a user's that is held in memory comes through here, so that each has a limit: docs/commands.md.
import { closeSync, openSync, readSync } from 'node:fs';
import { FhirwickError } from '../model/errors.js';
import { unreadable } from './unreadable.js';

const [KIB, MIB] = [1024, 1024 * 1024];
const CHUNK_BYTES = 64 * KIB;

const KINDS = {
  yaml: { most: 256 * KIB, name: 'this YAML file' },
  key: { most: MIB, name: 'a key, a certificate or a secret' },
  header: { most: MIB, name: 'a WFDB header' },
  document: { most: 4 * MIB, name: 'a FHIR document or a file of records' },
  image: { most: 4 * MIB, name: 'a signed image' },
  capture: { most: 16 * MIB, name: 'a capture of datagrams' },
  flash: { most: 16 * MIB, name: "a board's flash" },
};
export type FileKind = keyof typeof KINDS;

function checkSize(size: number, path: string, kind: FileKind): void {
  const { most, name } = KINDS[kind];
  if (size <= most) return;
  const limit = most < MIB ? `${most / KIB} KiB` : `${most / MIB} MiB`;
  throw new FhirwickError('input', `${path} is over ${limit}, which is too large for ${name}.`);
}

/** It counts what it reads, as a pipe or a device has no size to ask for. */
export function readWholeFile(path: string, kind: FileKind): Buffer {
  const chunks: Buffer[] = [];
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, 'r');
    const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
    for (let size = 0, length; (length = readSync(descriptor, chunk)) > 0;) {
      checkSize((size += length), path, kind);
      chunks.push(Buffer.from(chunk.subarray(0, length)));
    }
    return Buffer.concat(chunks);
  } catch (error) {
    throw error instanceof FhirwickError ? error : unreadable(path, error);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

/** The same for standard input, which cannot always be read without waiting. */
export async function readWholeStream(stream: AsyncIterable<Buffer>, name: string, kind: FileKind): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of stream) {
    checkSize((size += chunk.length), name, kind);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}
