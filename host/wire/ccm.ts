// AES-CCM-16-64-128 (RFC 3610). node:crypto needs a native cipher object for each message, which costs many times what
// encrypting a short one does, so this is ours. The tests hold the two side by side.
import { encrypt, setKey, wordAt } from './aes.js';

export const NONCE_BYTES = 13;
export const TAG_BYTES = 8;

const BLOCK_BYTES = 16;
/** The first byte of a block: a length of 2 bytes, and for the MAC also additional data and a tag of 8. */
const [COUNTER_FLAGS, MAC_FLAGS] = [0x01, 0x59];

export interface CcmInputs {
  /** The key is the 16 bytes of `keys` from `keyAt`. */
  keys: Uint8Array;
  keyAt: number;
  nonce: Uint8Array;
  /** From 1 to 65,279 bytes. */
  additionalData: Uint8Array;
}

// Nothing here waits, so every message can use the same memory.
/** The nonce in its place in a block, between the flags and a count. */
const FRAME = new Int32Array(4);
const MAC = new Int32Array(4);
const STREAM = new Int32Array(4);

function begin({ keys, keyAt, nonce }: CcmInputs): void {
  setKey(keys, keyAt);
  for (let at = 0; at < 4; at++) FRAME[at] = wordAt(nonce, 4 * at - 1, NONCE_BYTES);
}

function encryptNonce(block: Int32Array, flags: number, count: number): void {
  block[0] = FRAME[0]! | (flags << 24);
  block[1] = FRAME[1]!;
  block[2] = FRAME[2]!;
  block[3] = FRAME[3]! | count;
  encrypt(block);
}

function byteAt(block: Int32Array, at: number): number {
  return (block[at >> 2]! >>> (24 - 8 * (at & 3))) & 255;
}

/** Chains `bytes` into the MAC from `offset` of its block, padded with zeros. */
function absorb(bytes: Uint8Array, offset: number): void {
  for (let from = -offset; from < bytes.length; from += BLOCK_BYTES) {
    for (let at = 0; at < 4; at++) MAC[at]! ^= wordAt(bytes, from + 4 * at, bytes.length);
    encrypt(MAC);
  }
}

/** Leaves the tag at the start of `MAC`. */
function authenticate(additionalData: Uint8Array, plaintext: Uint8Array): void {
  encryptNonce(MAC, MAC_FLAGS, plaintext.length);
  MAC[0]! ^= additionalData.length << 16;
  absorb(additionalData, 2);
  absorb(plaintext, 0);
  encryptNonce(STREAM, COUNTER_FLAGS, 0);
  MAC[0]! ^= STREAM[0]!;
  MAC[1]! ^= STREAM[1]!;
}

function applyStream(from: Uint8Array, to: Uint8Array, length: number): void {
  for (let at = 0; at < length; at++) {
    if (at % BLOCK_BYTES === 0) encryptNonce(STREAM, COUNTER_FLAGS, 1 + at / BLOCK_BYTES);
    to[at] = from[at]! ^ byteAt(STREAM, at % BLOCK_BYTES);
  }
}

/** The ciphertext, with its tag at the end. */
export function seal(inputs: CcmInputs, plaintext: Uint8Array): Buffer {
  const { length } = plaintext;
  if (length > 0xffff) throw new RangeError(`${length} bytes are too many for one message.`);
  const sealed = Buffer.allocUnsafe(length + TAG_BYTES);
  begin(inputs);
  applyStream(plaintext, sealed, length);
  authenticate(inputs.additionalData, plaintext);
  for (let at = 0; at < TAG_BYTES; at++) sealed[length + at] = byteAt(MAC, at);
  return sealed;
}

/** The plaintext, or undefined when it is empty or not authentic. */
export function open(inputs: CcmInputs, sealed: Uint8Array): Buffer | undefined {
  const length = sealed.length - TAG_BYTES;
  if (length < 1 || length > 0xffff) return undefined;
  const plaintext = Buffer.allocUnsafe(length);
  begin(inputs);
  applyStream(sealed, plaintext, length);
  authenticate(inputs.additionalData, plaintext);
  // Every byte is compared, so that the time taken does not tell how much of a forged tag is right.
  let difference = 0;
  for (let at = 0; at < TAG_BYTES; at++) difference |= sealed[length + at]! ^ byteAt(MAC, at);
  return difference === 0 ? plaintext : undefined;
}
