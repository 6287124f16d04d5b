// AES-128 encryption. The state stays in memory, as a Cortex-M0 has too few registers to hold it.
import { aes } from '../board';
import { copy, FAVOURS_SPEED } from '../bytes';
import { HARDWARE_AES } from '../config';
import { SCRATCH } from './scratch';

export const ROUND_KEYS_BYTES: u32 = 176;
const LAST_KEY: u32 = ROUND_KEYS_BYTES - 16;
const ROUND_KEYS: usize = SCRATCH;
const SBOX: usize = memory.data(256);
const HAS_MIX_TABLE: bool = FAVOURS_SPEED && !HARDWARE_AES;
/** SubBytes and MixColumns of each byte, as the first of a column. It halves the work of a block. */
const MIX_TABLE: usize = HAS_MIX_TABLE ? memory.data(256 * 4, 4) : 0;
/** The bytes that `encryptBlock` uses at a block's address. */
export const BLOCK_ROOM: u32 = HAS_MIX_TABLE ? 32 : 16;

/** Doubles four field elements at once. */
function double(word: u32): u32 {
  const tops = word & 0x80808080;
  return ((word ^ tops) << 1) ^ ((tops >> 7) * 0x1b);
}

function mix(column: u32): u32 {
  const next = rotr<u32>(column, 8);
  const pairs = column ^ next;
  return double(pairs) ^ next ^ rotr<u32>(pairs, 16);
}

/** The code is smaller than the S-box. It walks the field by powers of 3, and by their inverses beside them. */
function makeTables(): void {
  store<u8>(SBOX, 0x63);
  let element: u32 = 1;
  let inverse: u32 = 1;
  do {
    element ^= double(element);
    for (let shift: u32 = 1; shift < 8; shift <<= 1) inverse ^= inverse << shift;
    inverse = (inverse & 0xff) ^ (((inverse >> 7) & 1) * 9);
    let spread = inverse;
    for (let shift: u32 = 1; shift < 5; shift++) spread ^= inverse << shift;
    store<u8>(element, spread ^ (spread >> 8) ^ 0x63, SBOX);
  } while (element != 1);
  if (HAS_MIX_TABLE) {
    for (let byte: u32 = 0; byte < 256; byte++) store<u32>(byte << 2, mix(substitute(byte)), MIX_TABLE);
  }
}

export function useKey(key: usize): void {
  copy(ROUND_KEYS, key, 16);
  if (HARDWARE_AES) return;
  if (!load<u8>(SBOX)) makeTables();
  let constant: u32 = 1;
  for (let last = ROUND_KEYS; last != ROUND_KEYS + LAST_KEY; last += 16) {
    let word = substitute(load<u8>(last, 12));
    word = (word << 8) | substitute(load<u8>(last, 15));
    word = (word << 8) | substitute(load<u8>(last, 14));
    word = (word << 8) | substitute(load<u8>(last, 13));
    store<u32>(last, (word ^= load<u32>(last) ^ constant), 16);
    store<u32>(last, (word ^= load<u32>(last, 4)), 20);
    store<u32>(last, (word ^= load<u32>(last, 8)), 24);
    store<u32>(last, word ^ load<u32>(last, 12), 28);
    constant = double(constant);
  }
}

function substitute(byte: u32): u32 {
  return load<u8>(byte, SBOX);
}

/** SubBytes and ShiftRows. The last byte is read first, so that its bounds check stands for all. */
function substituteAndShift(block: usize): void {
  let held = substitute(load<u8>(block, 15));
  store<u8>(block, substitute(load<u8>(block, 11)), 15);
  store<u8>(block, substitute(load<u8>(block, 7)), 11);
  store<u8>(block, substitute(load<u8>(block, 3)), 7);
  store<u8>(block, held, 3);
  held = substitute(load<u8>(block, 1));
  store<u8>(block, substitute(load<u8>(block, 5)), 1);
  store<u8>(block, substitute(load<u8>(block, 9)), 5);
  store<u8>(block, substitute(load<u8>(block, 13)), 9);
  store<u8>(block, held, 13);
  held = substitute(load<u8>(block, 2));
  store<u8>(block, substitute(load<u8>(block, 10)), 2);
  store<u8>(block, held, 10);
  held = substitute(load<u8>(block, 6));
  store<u8>(block, substitute(load<u8>(block, 14)), 6);
  store<u8>(block, held, 14);
  store<u8>(block, substitute(load<u8>(block, 0)), 0);
  store<u8>(block, substitute(load<u8>(block, 4)), 4);
  store<u8>(block, substitute(load<u8>(block, 8)), 8);
  store<u8>(block, substitute(load<u8>(block, 12)), 12);
}

function addKey(block: usize, key: usize): void {
  store<u32>(block, load<u32>(block, 12) ^ load<u32>(key, 12), 12);
  store<u32>(block, load<u32>(block, 8) ^ load<u32>(key, 8), 8);
  store<u32>(block, load<u32>(block, 4) ^ load<u32>(key, 4), 4);
  store<u32>(block, load<u32>(block) ^ load<u32>(key));
}

function round(block: usize, key: usize): void {
  substituteAndShift(block);
  store<u32>(block, mix(load<u32>(block, 12)) ^ load<u32>(key, 12), 12);
  store<u32>(block, mix(load<u32>(block, 8)) ^ load<u32>(key, 8), 8);
  store<u32>(block, mix(load<u32>(block, 4)) ^ load<u32>(key, 4), 4);
  store<u32>(block, mix(load<u32>(block)) ^ load<u32>(key));
}

@inline
function mixedByte(byte: u32): u32 {
  return load<u32>(byte << 2, MIX_TABLE);
}

/** A column from its bytes, the last row's first. Each row's share is the first row's, rotated. */
@inline
function mixedColumn(row3: u32, row2: u32, row1: u32, row0: u32): u32 {
  const lower = rotr<u32>(mixedByte(row3), 24) ^ mixedByte(row2);
  return rotr<u32>(rotr<u32>(lower, 24) ^ mixedByte(row1), 24) ^ mixedByte(row0);
}

/** Rounds go from `block` to the 16 bytes after it and back, so that no column has to be held in a register. */
function encryptByTable(block: usize): void {
  // The last word is touched first, so that its bounds check stands for all.
  store<u32>(block, 0, 28);
  addKey(block, ROUND_KEYS);
  for (let key = ROUND_KEYS + 16; ; key += 32) {
    let column = mixedColumn(load<u8>(block, 11), load<u8>(block, 6), load<u8>(block, 1), load<u8>(block, 12));
    store<u32>(block, column ^ load<u32>(key, 12), 28);
    column = mixedColumn(load<u8>(block, 7), load<u8>(block, 2), load<u8>(block, 13), load<u8>(block, 8));
    store<u32>(block, column ^ load<u32>(key, 8), 24);
    column = mixedColumn(load<u8>(block, 3), load<u8>(block, 14), load<u8>(block, 9), load<u8>(block, 4));
    store<u32>(block, column ^ load<u32>(key, 4), 20);
    column = mixedColumn(load<u8>(block, 15), load<u8>(block, 10), load<u8>(block, 5), load<u8>(block, 0));
    store<u32>(block, column ^ load<u32>(key), 16);
    if (key == ROUND_KEYS + LAST_KEY - 16) break;
    column = mixedColumn(load<u8>(block, 27), load<u8>(block, 22), load<u8>(block, 17), load<u8>(block, 28));
    store<u32>(block, column ^ load<u32>(key, 28), 12);
    column = mixedColumn(load<u8>(block, 23), load<u8>(block, 18), load<u8>(block, 29), load<u8>(block, 24));
    store<u32>(block, column ^ load<u32>(key, 24), 8);
    column = mixedColumn(load<u8>(block, 19), load<u8>(block, 30), load<u8>(block, 25), load<u8>(block, 20));
    store<u32>(block, column ^ load<u32>(key, 20), 4);
    column = mixedColumn(load<u8>(block, 31), load<u8>(block, 26), load<u8>(block, 21), load<u8>(block, 16));
    store<u32>(block, column ^ load<u32>(key, 16));
  }
  substituteAndShift(block + 16);
  store<u32>(block, load<u32>(block, 16) ^ load<u32>(ROUND_KEYS + LAST_KEY));
  store<u32>(block, load<u32>(block, 20) ^ load<u32>(ROUND_KEYS + LAST_KEY, 4), 4);
  store<u32>(block, load<u32>(block, 24) ^ load<u32>(ROUND_KEYS + LAST_KEY, 8), 8);
  store<u32>(block, load<u32>(block, 28) ^ load<u32>(ROUND_KEYS + LAST_KEY, 12), 12);
}

/** In place. `block` is aligned. */
export function encryptBlock(block: usize): void {
  if (HARDWARE_AES) {
    aes(ROUND_KEYS, block);
  } else if (HAS_MIX_TABLE) {
    encryptByTable(block);
  } else {
    addKey(block, ROUND_KEYS);
    for (let key = ROUND_KEYS + 16; key != ROUND_KEYS + LAST_KEY; key += 16) round(block, key);
    substituteAndShift(block);
    addKey(block, ROUND_KEYS + LAST_KEY);
  }
}
