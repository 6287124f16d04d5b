// The flash's geometry, and its words. The layout is in docs/flash.md.
import { flashRead, flashWrite } from '../board';

export const ERASED: u32 = 0xffffffff;
export const CHUNK_BYTES: u32 = 72;
/** Holds what was last read. Large enough for a gap record. */
export const CHUNK: usize = memory.data(CHUNK_BYTES, 4);

export let pageBytes: u32 = 0;
export let flashBytes: u32 = 0;

export function setGeometry(pageSize: u32, pageCount: u32): void {
  pageBytes = pageSize;
  flashBytes = pageSize * pageCount;
}

export function pageOf(address: u32): u32 {
  return address & -pageBytes;
}

export function readWord(address: u32): u32 {
  flashRead(address, CHUNK, 4);
  return load<u32>(CHUNK);
}

export function writeWord(address: u32, word: u32): void {
  store<u32>(CHUNK, word);
  flashWrite(address, CHUNK, 4);
}
