// AES-CCM-16-64-128 (RFC 3610). node:crypto needs a native cipher object for each message, which costs many times what
// encrypting a short one does, so this is ours. The tests hold the two side by side.
import { Aes } from './aes.js';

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
const aes = new Aes();
const MAC = new DataView(new ArrayBuffer(BLOCK_BYTES));
const STREAM = new DataView(new ArrayBuffer(BLOCK_BYTES));

function encryptNonce(block: DataView, flags: number, nonce: Uint8Array, count: number): void {
  block.setUint8(0, flags);
  for (let at = 0; at < NONCE_BYTES; at++) block.setUint8(1 + at, nonce[at]!);
  block.setUint16(1 + NONCE_BYTES, count);
  aes.encrypt(block);
}

/** Chains `bytes` into the MAC from `offset` of its block, padded with zeros. */
function absorb(bytes: Uint8Array, offset: number): void {
  for (let at = 0; at < bytes.length; at++) {
    const place = (offset + at) % BLOCK_BYTES;
    MAC.setUint8(place, MAC.getUint8(place) ^ bytes[at]!);
    if (place === BLOCK_BYTES - 1 || at === bytes.length - 1) aes.encrypt(MAC);
  }
}

/** Leaves the tag at the start of `MAC`. */
function authenticate({ nonce, additionalData }: CcmInputs, plaintext: Uint8Array): void {
  encryptNonce(MAC, MAC_FLAGS, nonce, plaintext.length);
  MAC.setUint16(0, MAC.getUint16(0) ^ additionalData.length);
  absorb(additionalData, 2);
  absorb(plaintext, 0);
  encryptNonce(STREAM, COUNTER_FLAGS, nonce, 0);
  for (let at = 0; at < TAG_BYTES; at++) MAC.setUint8(at, MAC.getUint8(at) ^ STREAM.getUint8(at));
}

function applyStream(nonce: Uint8Array, from: Uint8Array, to: Uint8Array, length: number): void {
  for (let at = 0; at < length; at++) {
    if (at % BLOCK_BYTES === 0) encryptNonce(STREAM, COUNTER_FLAGS, nonce, 1 + at / BLOCK_BYTES);
    to[at] = from[at]! ^ STREAM.getUint8(at % BLOCK_BYTES);
  }
}

/** The ciphertext, with its tag at the end. */
export function seal(inputs: CcmInputs, plaintext: Uint8Array): Buffer {
  const { length } = plaintext;
  if (length > 0xffff) throw new RangeError(`${length} bytes are too many for one message.`);
  const sealed = Buffer.allocUnsafe(length + TAG_BYTES);
  aes.setKey(inputs.keys, inputs.keyAt);
  applyStream(inputs.nonce, plaintext, sealed, length);
  authenticate(inputs, plaintext);
  for (let at = 0; at < TAG_BYTES; at++) sealed[length + at] = MAC.getUint8(at);
  return sealed;
}

/** The plaintext, or undefined when it is empty or not authentic. */
export function open(inputs: CcmInputs, sealed: Uint8Array): Buffer | undefined {
  const length = sealed.length - TAG_BYTES;
  if (length < 1 || length > 0xffff) return undefined;
  const plaintext = Buffer.allocUnsafe(length);
  aes.setKey(inputs.keys, inputs.keyAt);
  applyStream(inputs.nonce, sealed, plaintext, length);
  authenticate(inputs, plaintext);
  // Every byte is compared, so that the time taken does not tell how much of a forged tag is right.
  let difference = 0;
  for (let at = 0; at < TAG_BYTES; at++) difference |= sealed[length + at]! ^ MAC.getUint8(at);
  return difference === 0 ? plaintext : undefined;
}
