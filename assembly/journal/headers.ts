// A page's header: its format and number in one word, and a check of that word.
import { flashWrite } from '../board';
import { WRITE_UNIT } from '../config';
import { checksum, isSound, readMendedWord } from './checksum';
import { CHUNK, read } from './flash';

/** A page's queue is in the low bits of its number. */
export const QUEUE_MASK: u32 = 3;
export const NUMBER_STEP: u32 = 4;
const NUMBER_MASK: u32 = 0x0fffffff;

const VERSION_1: u32 = 1;
const VERSION_2: u32 = 2;
/** Version 2's formats are 2 to 5, for write units of 4 to 32 bytes. */
const FORMAT: u32 = ctz(WRITE_UNIT);
export const HEADER_BYTES: u32 = WRITE_UNIT > 8 ? WRITE_UNIT : 8;

let pageUnit: u32 = WRITE_UNIT;

/** The write unit of the page last given to `numberOf`. A core with a wider one still reads pages of 4-byte words. */
@inline
export function unit(): u32 {
  return WRITE_UNIT > 4 ? pageUnit : 4;
}

/** A page's number, or 0 if its header is not valid. */
export function numberOf(page: u32): u32 {
  read(page, CHUNK, 8);
  let word = load<u32>(CHUNK);
  if (word >> 28 != VERSION_1 || load<u32>(CHUNK, 4) != ~word) {
    if (checksum(1, CHUNK, 8, true)) word = isSound(page, page + 4, true) ? readMendedWord(page) : 0;
    if (word >> 28 != FORMAT && word >> 28 != VERSION_2) word = 0;
  }
  if (WRITE_UNIT > 4) pageUnit = word && word >> 28 != FORMAT ? 4 : WRITE_UNIT;
  return ~word & QUEUE_MASK ? word & NUMBER_MASK : 0;
}

/** The place of a page's first entry. */
export function firstIn(page: u32): u32 {
  if (WRITE_UNIT > 8) numberOf(page);
  return page + (WRITE_UNIT > 8 ? max<u32>(pageUnit, 8) : 8);
}

export function writeHeader(page: u32, number: u32): bool {
  store<u32>(CHUNK, (FORMAT << 28) | number);
  store<u32>(CHUNK, checksum(1, CHUNK, 4, true), 4);
  flashWrite(page, CHUNK, HEADER_BYTES);
  return numberOf(page) == number;
}
