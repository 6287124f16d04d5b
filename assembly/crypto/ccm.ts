// AES-CCM-16-64-128 (RFC 3610): a 13-byte nonce and an 8-byte tag.
import { copy, xor } from '../bytes';
import { BLOCK_ROOM, encryptBlock, ROUND_KEYS_BYTES, useKey } from './aes';
import { SCRATCH } from './scratch';

export const TAG_BYTES: u32 = 8;
export const NONCE_BYTES: u32 = 13;

const MAC: usize = SCRATCH + ROUND_KEYS_BYTES;
const STREAM: usize = MAC + BLOCK_ROOM;
/** The caller writes the additional data here: at most 30 bytes. */
export const ADDITIONAL_DATA: usize = STREAM + BLOCK_ROOM + 2;
/** A byte of flags, the nonce, and a count. */
const NONCE_BLOCK: usize = memory.data(16, 8);
export const NONCE: usize = NONCE_BLOCK + 1;

function encryptNonce(block: usize, flags: u32, count: u32): void {
  store<u64>(block, load<u64>(NONCE_BLOCK, 8), 8);
  store<u64>(block, load<u64>(NONCE_BLOCK));
  store<u8>(block, flags);
  store<u8>(block, count >> 8, 14);
  store<u8>(block, count, 15);
  encryptBlock(block);
}

function authenticate(data: usize, length: i32): void {
  for (; length > 0; length -= 16, data += 16) {
    xor(MAC, data, min(length, 16));
    encryptBlock(MAC);
  }
}

function applyKeyStream(data: usize, length: i32): void {
  for (let counter: u32 = 1; length > 0; length -= 16, data += 16, counter++) {
    encryptNonce(STREAM, 1, counter);
    xor(data, STREAM, min(length, 16));
  }
}

/** Leaves the tag of a plaintext in MAC. */
function computeTag(data: usize, length: u32, additionalLength: u32): void {
  encryptNonce(MAC, 0x59, length);
  store<u16>(ADDITIONAL_DATA - 2, additionalLength << 8);
  authenticate(ADDITIONAL_DATA - 2, additionalLength + 2);
  authenticate(data, length);
  encryptNonce(STREAM, 1, 0);
  xor(MAC, STREAM, TAG_BYTES);
}

/** Encrypts in place, and appends the tag. */
export function seal(key: usize, data: usize, length: u32, additionalLength: u32): void {
  useKey(key);
  computeTag(data, length, additionalLength);
  applyKeyStream(data, length);
  copy(data + length, MAC, TAG_BYTES);
}

/** Decrypts in place. `length` leaves out the tag that follows. */
export function unseal(key: usize, data: usize, length: u32, additionalLength: u32): bool {
  useKey(key);
  applyKeyStream(data, length);
  computeTag(data, length, additionalLength);
  xor(MAC, data + length, TAG_BYTES);
  return (load<u32>(MAC) | load<u32>(MAC, 4)) == 0;
}
