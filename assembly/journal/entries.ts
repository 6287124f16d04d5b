// Entries within a page: a head word, a cell, a record, a checksum, and a word that is cleared on acknowledgement.
import { flashRead, flashWrite } from '../board';
import { CELL_BYTES } from './cells';
import { CHUNK, CHUNK_BYTES, ERASED, pageBytes, readWord } from './flash';

// Kinds, in the order in which they are sent. A checkpoint is never sent.
export const CHECKPOINT: u32 = 0;
export const BOOT: u32 = 1;
export const CAPABILITIES: u32 = 2;
export const CLOCK: u32 = 3;
export const EVENT: u32 = 4;
export const GAP: u32 = 5;
export const CITED: u32 = 6;
export const ROUTINE: u32 = 7;

export const RECORD_OFFSET: u32 = 4 + CELL_BYTES;

// The entry that `seek` last found.
export let kind: u32 = 0;
export let recordLength: u32 = 0;
/** Where the search stopped: just past that entry, or at the page's free space. */
export let after: u32 = 0;

export function entryBytes(length: u32): u32 {
  return RECORD_OFFSET + ((length + 3) & ~3) + 8;
}

/** Bytes from `address` to the end of its page. No entry starts a page, so a page's start is the last one's end. */
export function roomAt(address: u32): u32 {
  return -address & (pageBytes - 1);
}

/** The first entry at or after `address` in its page, or 0. */
export function seek(address: u32): u32 {
  for (; roomAt(address); address += 4) {
    const head = readWord(address);
    if (head == ERASED) break;
    kind = (head >> 12) & 15;
    recordLength = head & 0xfff;
    // The halves are complements, which no torn write can leave true.
    if (u16(head >> 16) != u16(~head) || entryBytes(recordLength) > roomAt(address)) continue;
    after = address + entryBytes(recordLength);
    return address;
  }
  after = address;
  return 0;
}

/** Of the entry last found. */
export function isUnsent(): bool {
  return kind != CHECKPOINT && readWord(after - 4) == ERASED;
}

/** The first entry still to be sent at or after `address` in its page, or 0. */
export function seekUnsent(address: u32): u32 {
  for (address = seek(address); address && !isUnsent(); ) address = seek(after);
  return address;
}

function checksum(sum: u32, words: usize, length: u32): u32 {
  for (const end = words + length; words < end; words += 4) sum = rotl<u32>((sum ^ load<u32>(words)) * 0x9e3779b1, 15);
  return sum;
}

/** Whether the entry last found, at `address`, is whole. Summing the checksum in gives 0. */
export function isWhole(address: u32): bool {
  let sum: u32 = 1;
  for (const end = after - 4; address < end; address += CHUNK_BYTES) {
    const length = min(end - address, CHUNK_BYTES);
    flashRead(address, CHUNK, length);
    sum = checksum(sum, CHUNK, length);
  }
  return sum == 0;
}

/** Writes the entry in `buffer`, whose cell and record are filled in, and reads it back. */
export function writeEntry(address: u32, buffer: usize, entryKind: u32, length: u32): bool {
  const head = (entryKind << 12) | length;
  const summed = entryBytes(length) - 8;
  store<u32>(buffer, head | (~head << 16));
  store<u32>(buffer + summed, checksum(1, buffer, summed));
  flashWrite(address, buffer, summed + 4);
  return seek(address) == address && isWhole(address) && (entryKind == CHECKPOINT || isUnsent());
}
