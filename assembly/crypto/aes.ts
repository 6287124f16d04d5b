// AES-128 encryption, a column to a word.
import { aes } from '../board';
import { copy } from '../bytes';
import { HARDWARE_AES } from '../config';
import { SCRATCH } from './scratch';
import { SBOX } from './tables';

export const ROUND_KEYS_BYTES: u32 = 176;
const ROUND_KEYS: usize = SCRATCH;

/** SubBytes over one row from each of four columns, which is ShiftRows too. */
function substitute(a: u32, b: u32, c: u32, d: u32): u32 {
  return (
    u32(load<u8>(a & 0xff, SBOX)) |
    (u32(load<u8>((b >> 8) & 0xff, SBOX)) << 8) |
    (u32(load<u8>((c >> 16) & 0xff, SBOX)) << 16) |
    (u32(load<u8>(d >> 24, SBOX)) << 24)
  );
}

/** Doubles four field elements at once. */
function double(word: u32): u32 {
  return ((word & 0x7f7f7f7f) << 1) ^ (((word >> 7) & 0x01010101) * 0x1b);
}

function mix(column: u32): u32 {
  const next = rotr<u32>(column, 8);
  const pairs = column ^ next;
  return double(pairs) ^ next ^ rotr<u32>(pairs, 16);
}

export function useKey(key: usize): void {
  copy(ROUND_KEYS, key, 16);
  if (HARDWARE_AES) return;
  let constant: u32 = 1;
  let word = load<u32>(ROUND_KEYS, 12);
  for (let at: u32 = 16; at < ROUND_KEYS_BYTES; at += 4) {
    if ((at & 15) == 0) {
      word = rotr<u32>(substitute(word, word, word, word), 8) ^ constant;
      constant = double(constant);
    }
    word ^= load<u32>(at - 16, ROUND_KEYS);
    store<u32>(at, word, ROUND_KEYS);
  }
}

/** In place. `block` is aligned. */
export function encryptBlock(block: usize): void {
  if (HARDWARE_AES) {
    aes(ROUND_KEYS, block);
    return;
  }
  let a = load<u32>(block, 0);
  let b = load<u32>(block, 4);
  let c = load<u32>(block, 8);
  let d = load<u32>(block, 12);
  for (let key: u32 = 0; ; key += 16) {
    a ^= load<u32>(key, ROUND_KEYS);
    b ^= load<u32>(key + 4, ROUND_KEYS);
    c ^= load<u32>(key + 8, ROUND_KEYS);
    d ^= load<u32>(key + 12, ROUND_KEYS);
    if (key == 160) break;
    const first = substitute(a, b, c, d);
    const second = substitute(b, c, d, a);
    const third = substitute(c, d, a, b);
    d = substitute(d, a, b, c);
    a = first;
    b = second;
    c = third;
    if (key == 144) continue;
    a = mix(a);
    b = mix(b);
    c = mix(c);
    d = mix(d);
  }
  store<u32>(block, a, 0);
  store<u32>(block, b, 4);
  store<u32>(block, c, 8);
  store<u32>(block, d, 12);
}
