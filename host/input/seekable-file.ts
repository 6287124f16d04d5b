import { closeSync, createReadStream, fstatSync, openSync, readSync, statSync, writeFileSync } from 'node:fs';
import { openScratchFile } from './scratch-file.js';
import { unreadable } from './unreadable.js';

/** Bytes that are read piece by piece, from any position. */
export interface Bytes {
  readonly size: number;
  /** Fewer at the end. */
  read(position: number, length: number): Buffer;
}

export class SeekableFile implements Bytes {
  readonly size: number;

  private constructor(
    readonly path: string,
    private readonly descriptor: number,
  ) {
    this.size = fstatSync(descriptor).size;
  }

  /** A pipe can be read only once, so it is copied. */
  static async open(path: string): Promise<SeekableFile> {
    let descriptor: number | undefined;
    try {
      const isPipe = statSync(path).isFIFO();
      descriptor = isPipe ? openScratchFile() : openSync(path, 'r');
      if (isPipe) for await (const chunk of createReadStream(path)) writeFileSync(descriptor, chunk);
      const file = new SeekableFile(path, descriptor);
      // A folder opens, and fails only when it is read.
      file.read(0, 1);
      return file;
    } catch (error) {
      if (descriptor !== undefined) closeSync(descriptor);
      throw unreadable(path, error);
    }
  }

  read(position: number, length: number): Buffer {
    const bytes = Buffer.allocUnsafe(length);
    return bytes.subarray(0, readSync(this.descriptor, bytes, 0, length, position));
  }

  close(): void {
    closeSync(this.descriptor);
  }
}
