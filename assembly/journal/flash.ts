// The flash's geometry, its words, and the reads that one call may spend on searching. The layout is in docs/flash.md.
import { flashRead } from '../board';

export const ERASED: u32 = 0xffffffff;
export const CHUNK_BYTES: u32 = 72;
/** Holds what was last read. Large enough for a gap record. */
export const CHUNK: usize = memory.data(CHUNK_BYTES, 4);

/** Once a call has made this many reads, its searches stop, and go on in the next poll. */
const READS_PER_CALL: i32 = 1024;

export let pageBytes: u32 = 0;
export let flashBytes: u32 = 0;
let readsLeft: i32 = 0;

export function setGeometry(pageSize: u32, pageCount: u32): void {
  pageBytes = pageSize;
  flashBytes = pageSize * pageCount;
}

export function renewReads(): void {
  readsLeft = READS_PER_CALL;
}

/** For the rest of this call, which cannot put its work off. */
export function liftReadLimit(): void {
  readsLeft = i32.MAX_VALUE;
}

export function maySearch(): bool {
  return readsLeft > 0;
}

export function pageOf(address: u32): u32 {
  return address & -pageBytes;
}

/** The page of a place among entries. No entry starts a page, so a page's start is the last one's end. */
export function pageBefore(place: u32): u32 {
  return pageOf(place - 1);
}

export function following(page: u32): u32 {
  return page + pageBytes < flashBytes ? page + pageBytes : 0;
}

/** What the board cannot read comes as zeros. */
export function read(address: u32, to: usize, length: u32): void {
  readsLeft--;
  flashRead(address, to, length);
}

export function readWord(address: u32): u32 {
  read(address, CHUNK, 4);
  return load<u32>(CHUNK);
}

export function hasAtMostOneBit(word: u32): bool {
  return (word & (word - 1)) == 0;
}
