// The checksum that ends an entry or a page header. Version 2's is linear, so a wrong sum tells which bit has decayed.
import { CHUNK, CHUNK_BYTES, read, readWord } from './flash';

// Of the span last checked: the address of the byte that has decayed, and its bit, or 0.
let decayedByte: u32 = 0;
let decayedBit: u32 = 0;
/** Whether that span, if it failed, ends as a write that was cut short does. */
export let seemsTorn = false;

/** One round would let a few wrong bits pass for a single one. */
function scramble(word: u32): u32 {
  for (let round = 0; round < 2; round++) {
    word ^= word << 13;
    word ^= word >> 17;
    word ^= word << 5;
  }
  return word;
}

export function checksum(sum: u32, words: usize, length: u32, isVersion2: bool): u32 {
  for (const end = words + length; words < end; words += 4) {
    sum ^= load<u32>(words);
    sum = isVersion2 ? scramble(sum) : rotl<u32>(sum * 0x9e3779b1, 15);
  }
  return sum;
}

/** Whether `readMended` can give the bytes from `start` as they were written. Their checksum is at `last`. */
export function isSound(start: u32, last: u32, isVersion2: bool): bool {
  let sum: u32 = 1;
  for (let address = start; address < last; address += CHUNK_BYTES) {
    const length = min(last - address, CHUNK_BYTES);
    read(address, CHUNK, length);
    sum = checksum(sum, CHUNK, length, isVersion2);
  }
  const stored = readWord(last);
  decayedBit = 0;
  if (stored == sum) return true;
  seemsTorn = stored == 0 || (sum & ~stored) == 0;
  // An erased or unreadable checksum could only be matched by chance.
  if (!isVersion2 || stored + 1 <= 1) return false;
  for (let bit: u32 = 0; bit < 32; bit++) {
    for (let address = last, effect: u32 = 1 << bit; address + 4 != start; address -= 4, effect = scramble(effect)) {
      if (effect != (stored ^ sum)) continue;
      decayedByte = address + (bit >> 3);
      decayedBit = 1 << (bit & 7);
      return true;
    }
  }
  return false;
}

/** Reads from the span last found sound. */
export function readMended(address: u32, to: usize, length: u32): void {
  read(address, to, length);
  const offset = decayedByte - address;
  if (offset < length) store<u8>(to + offset, load<u8>(to + offset) ^ decayedBit);
}

export function readMendedWord(address: u32): u32 {
  readMended(address, CHUNK, 4);
  return load<u32>(CHUNK);
}
