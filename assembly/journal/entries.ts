// Entries within a page: a head word, a cell, a record, a checksum, and a mark that is cleared on acknowledgement.
import { flashWrite } from '../board';
import { CELL_ENTRY, WRITE_UNIT } from '../config';
import { CELL_BYTES, CELL_COUNT } from './cells';
import { checksum, isSound, readMendedWord } from './checksum';
import { ERASED, hasAtMostOneBit, pageBefore, pageBytes, readWord } from './flash';
import { numberOf, unit } from './headers';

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
/** Its first cell is in the place of an entry's cell, and the others are its record. */
export const CHECKPOINT_LENGTH: u32 = (CELL_COUNT - 1) * CELL_BYTES;
const VERSION_2_BIT: u32 = 0x8000;
const LONGEST_ENTRY_BYTES: u32 = 1024;

// The entry that `seek` last found.
export let kind: u32 = 0;
export let recordLength: u32 = 0;
let isVersion2 = false;
/** Where the search stopped: just past that entry, or at the page's free space. */
export let after: u32 = 0;

/** From the head to the checksum, in whole units. */
@inline
function writtenBytes(length: u32, unitBytes: u32): u32 {
  return (length + (RECORD_OFFSET + 3 + unitBytes)) & -unitBytes;
}

/** Bytes from `address` to the end of its page. */
function roomAt(address: u32): u32 {
  return -address & (pageBytes - 1);
}

export function fitsAt(address: u32, length: u32): bool {
  return writtenBytes(length, WRITE_UNIT) + WRITE_UNIT <= roomAt(address);
}

/** Whether an entry at `address` could have this head. No torn write can leave its halves complements. */
export function isHead(address: u32, head: u32): bool {
  kind = (head >> 12) & 7;
  recordLength = head & 0xfff;
  isVersion2 = (head & VERSION_2_BIT) != 0;
  after = address + writtenBytes(recordLength, unit()) + unit();
  return u16(head >> 16) == u16(~head) && after - address <= roomAt(address);
}

/** Whether the entry last found, at `address`, can be read as it was written, with `readMended`. */
export function isWhole(address: u32): bool {
  return isSound(address, after - unit() - 4, isVersion2);
}

/**
 * The first entry at or after `start` in its page, or 0. Past something that is no head, there is no telling where
 * that entry ended: erased words may be its own, and only a checksum proves the next head.
 */
export function seek(start: u32): u32 {
  if (WRITE_UNIT > 4 && start) numberOf(pageBefore(start));
  let free = start;
  for (let address = start; roomAt(address) && address - free < LONGEST_ENTRY_BYTES; address += unit()) {
    const word = readWord(address);
    if (word == ERASED) {
      if (free == start) break;
      continue;
    }
    if (free == start && isHead(address, word)) return address;
    // Where the halves differ in one bit, either may be the true one.
    const difference = u32(u16(~word ^ (word >> 16)));
    for (let shift: u32 = 0; shift <= 16 && hasAtMostOneBit(difference); shift += 16) {
      const head = word ^ (difference << shift);
      if (isHead(address, head) && isWhole(address) && readMendedWord(address) == head) return address;
    }
    free = address + unit();
  }
  after = free;
  return 0;
}

/** Of the entry last found. One decayed bit is no mark. */
export function isUnsent(): bool {
  return kind != CHECKPOINT && hasAtMostOneBit(~readWord(after - unit()));
}

/** The first entry still to be sent at or after `address` in its page, or 0. */
export function seekUnsent(address: u32): u32 {
  for (address = seek(address); address && !isUnsent(); ) address = seek(after);
  return address;
}

/** Writes the entry in `buffer`, whose cell and record are filled in, and reads it back. */
export function writeEntry(address: u32, buffer: usize, entryKind: u32, length: u32): bool {
  const head = VERSION_2_BIT | (entryKind << 12) | length;
  const summed = writtenBytes(length, WRITE_UNIT) - 4;
  store<u32>(buffer, head | (~head << 16));
  store<u32>(buffer + summed, checksum(1, buffer, summed, true));
  flashWrite(address, buffer, summed + 4);
  return seek(address) == address && isWhole(address) && (entryKind == CHECKPOINT || isUnsent());
}

export function writeCheckpoint(address: u32): bool {
  return writeEntry(address, CELL_ENTRY, CHECKPOINT, CHECKPOINT_LENGTH);
}

/** The free space past whatever has been written from `address` on. */
export function freeFrom(address: u32): u32 {
  while (seek(address)) address = after;
  return after;
}
