// HKDF-SHA-256 (RFC 5869) for OSCORE's inputs, each of which fits one block.
import { copy, fill, xor } from '../bytes';
import { SCRATCH } from './scratch';
import { SHA_ROUNDS, SHA_START } from './tables';

const BLOCK: usize = SCRATCH;
const STATE: usize = BLOCK + 64;
const WORKING: usize = STATE + 32;
const KEY: usize = WORKING + 32;
/** The caller writes `info` and the byte 1 here, and finds the output here: at most 55 bytes. */
export const MESSAGE: usize = KEY + 32;

/** The block and the state hold big-endian words as native ones. */
function copySwapped(to: usize, from: usize, length: u32): void {
  for (let at: u32 = 0; at < length; at++) store<u8>(to + (at ^ 3), load<u8>(from + at));
}

function scheduled(round: u32): u32 {
  return load<u32>((round & 15) << 2, BLOCK);
}

function compress(): void {
  copy(WORKING, STATE, 32);
  for (let round: u32 = 0; round < 64; round++) {
    const word = scheduled(round);
    const early = scheduled(round + 1);
    const late = scheduled(round + 14);
    const earlyMix = rotr<u32>(early, 7) ^ rotr<u32>(early, 18) ^ (early >> 3);
    const lateMix = rotr<u32>(late, 17) ^ rotr<u32>(late, 19) ^ (late >> 10);
    store<u32>((round & 15) << 2, word + earlyMix + scheduled(round + 9) + lateMix, BLOCK);

    const a = load<u32>(WORKING);
    const b = load<u32>(WORKING + 4);
    const e = load<u32>(WORKING + 16);
    const choice = (e & load<u32>(WORKING + 20)) ^ (~e & load<u32>(WORKING + 24));
    const majority = (a & b) | (load<u32>(WORKING + 8) & (a | b));
    const sum = load<u32>(WORKING + 28) + choice + word + load<u32>(round << 2, SHA_ROUNDS) +
      (rotr<u32>(e, 6) ^ rotr<u32>(e, 11) ^ rotr<u32>(e, 25));
    for (let at: u32 = 28; at > 0; at -= 4) store<u32>(at, load<u32>(at - 4, WORKING), WORKING);
    store<u32>(WORKING + 16, load<u32>(WORKING + 16) + sum);
    store<u32>(WORKING, sum + majority + (rotr<u32>(a, 2) ^ rotr<u32>(a, 13) ^ rotr<u32>(a, 22)));
  }
  for (let at: u32 = 0; at < 32; at += 4) store<u32>(at, load<u32>(at, STATE) + load<u32>(at, WORKING), STATE);
}

/** Half of an HMAC: replaces MESSAGE with the hash of the padded key and MESSAGE. */
function hashAfterKey(pad: u32, length: u32): void {
  copy(STATE, SHA_START, 32);
  fill(BLOCK, pad, 64);
  xor(BLOCK, KEY, 32);
  compress();
  fill(BLOCK, 0, 64);
  store<u8>(length, 0x80, MESSAGE);
  copySwapped(BLOCK, MESSAGE, length + 1);
  store<u32>(BLOCK + 60, (64 + length) << 3);
  compress();
  copySwapped(MESSAGE, STATE, 32);
}

/** The first block of HKDF-Expand, which is one HMAC of MESSAGE. */
export function expand(length: u32): void {
  hashAfterKey(0x36, length);
  hashAfterKey(0x5c, 32);
}

/** Makes the key for `expand`, from a 16-byte secret and a salt of at most 32. */
export function extract(secret: usize, salt: usize, saltLength: u32): void {
  fill(KEY, 0, 32);
  copySwapped(KEY, salt, saltLength);
  copy(MESSAGE, secret, 16);
  expand(16);
  copySwapped(KEY, MESSAGE, 32);
}
