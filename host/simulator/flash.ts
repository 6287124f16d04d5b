import { closeSync, existsSync, openSync, renameSync, writeFileSync, writeSync } from 'node:fs';
import { readWholeFile } from '../input/whole-file.js';
import { FhirwickError } from '../model/errors.js';

/** NOR flash: a page is erased to 0xFF, and a write of aligned words only clears bits. */
export class Flash {
  constructor(
    readonly pageSize: number,
    readonly pageCount: number,
    readonly bytes: Uint8Array = new Uint8Array(pageSize * pageCount).fill(0xff),
  ) {}

  read(address: number, length: number): Uint8Array {
    this.check(address, length, 1);
    return this.bytes.subarray(address, address + length);
  }

  write(address: number, data: Uint8Array): void {
    this.check(address, data.length, 4);
    for (let at = 0; at < data.length; at++) this.bytes[address + at]! &= data[at]!;
  }

  erase(address: number): void {
    this.check(address, this.pageSize, this.pageSize);
    this.bytes.fill(0xff, address, address + this.pageSize);
  }

  private check(address: number, length: number, alignment: number): void {
    if (
      address < 0 ||
      length < 0 ||
      address + length > this.bytes.length ||
      address % alignment ||
      length % alignment
    ) {
      throw new RangeError(`The core reached for ${length} B of flash at ${address}.`);
    }
  }
}

/** Writes each change through to a file, so that killing the process is a power cut. */
export class FileFlash extends Flash {
  private readonly file: number;

  /** A file that exists keeps its size. */
  constructor(path: string, pageSize: number, pageCount: number) {
    if (!existsSync(path)) {
      writeFileSync(`${path}.new`, Buffer.alloc(pageSize * pageCount, 0xff), { mode: 0o600 });
      renameSync(`${path}.new`, path);
    }
    const bytes = readWholeFile(path, 'flash');
    if (bytes.length % pageSize) throw new FhirwickError('input', `${path} is not whole pages of ${pageSize} B.`);
    super(pageSize, bytes.length / pageSize, bytes);
    this.file = openSync(path, 'r+');
  }

  override write(address: number, data: Uint8Array): void {
    super.write(address, data);
    writeSync(this.file, this.bytes, address, data.length, address);
  }

  override erase(address: number): void {
    super.erase(address);
    writeSync(this.file, this.bytes, address, this.pageSize, address);
  }

  close(): void {
    closeSync(this.file);
  }
}
