// The client's side of OSCORE (RFC 8613). The gateway's sender id is empty.
import { copy, xor } from '../bytes';
import { ADDITIONAL_DATA, NONCE, NONCE_BYTES, seal, TAG_BYTES, unseal } from '../crypto/ccm';
import { expand, extract, MESSAGE } from '../crypto/hkdf';
import { OSCORE_OPTION, putOptionHead } from './coap';
import { ARRAY, BYTES, cursor, NULL, putBigEndian, putByte, putBytes, putHead, putRaw, writeAt } from './writer';

export const MAX_ID_BYTES: u32 = 7;
export const CONTEXT_BYTES: u32 = 16;
const AES_CCM_16_64_128: u32 = 10;

export const ID_CONTEXT: usize = memory.data(CONTEXT_BYTES, 4);
export const SENDER_KEY: usize = memory.data(16);
export const RECIPIENT_KEY: usize = memory.data(16);
export const COMMON_IV: usize = memory.data(NONCE_BYTES);
export const KEY_PRINT_BYTES: u32 = 4;
/** Tells one secret from another, whatever the ID Context. */
export const KEY_PRINT: usize = memory.data(KEY_PRINT_BYTES);
const SENDER_ID: usize = memory.data(MAX_ID_BYTES);
const PARTIAL_IV: usize = memory.data(4);
/** `["Encrypt0", h'', ` and the start of the external AAD, `[1, [10], `, with room for its length between. */
const AAD_START: usize = memory.data<u8>([0x83, 0x68, 69, 110, 99, 114, 121, 112, 116, 48, 0x40, 0, 0x85, 1, 0x81, 10]);

let senderIdLength: u32 = 0;
let contextLength: u32 = 0;
let partialIvLength: u32 = 0;

/** One key, or with `length` 13 the Common IV. */
export function derive(output: usize, length: u32, id: usize, idLength: u32): void {
  writeAt(MESSAGE);
  putByte(ARRAY | 5);
  putBytes(id, idLength);
  if (contextLength) putBytes(ID_CONTEXT, contextLength);
  else putByte(NULL);
  putByte(AES_CCM_16_64_128);
  // The CBOR text "IV" or "Key".
  if (length == NONCE_BYTES) putBigEndian(0x624956, 3);
  else putBigEndian(0x634b6579, 4);
  putBigEndian((length << 8) | 1, 2);
  expand(u32(cursor - MESSAGE));
  copy(output, MESSAGE, length);
}

/** ID_CONTEXT is already filled. */
export function deriveKeys(secret: usize, salt: usize, saltLength: u32, id: usize, idLength: u32, context: u32): void {
  copy(SENDER_ID, id, idLength);
  senderIdLength = idLength;
  extract(secret, salt, saltLength);
  contextLength = 0;
  derive(KEY_PRINT, KEY_PRINT_BYTES, 0, 0);
  contextLength = context;
  derive(SENDER_KEY, 16, id, idLength);
  derive(RECIPIENT_KEY, 16, 0, 0);
  derive(COMMON_IV, NONCE_BYTES, 0, 0);
}

/** Writes a request's OSCORE option, and keeps its Partial IV for sealing it and opening its response. */
export function putOscoreOption(sequenceNumber: u32, withContext: bool): void {
  const option = cursor;
  partialIvLength = 1 + u32(sequenceNumber > 0xff) + u32(sequenceNumber > 0xffff) + u32(sequenceNumber > 0xffffff);
  writeAt(PARTIAL_IV);
  putBigEndian(sequenceNumber, partialIvLength);
  writeAt(option);
  putOptionHead(OSCORE_OPTION, 1 + partialIvLength + senderIdLength + (withContext ? 1 + contextLength : 0));
  putByte((u32(withContext) << 4) | 0x08 | partialIvLength);
  putRaw(PARTIAL_IV, partialIvLength);
  if (withContext) {
    putByte(contextLength);
    putRaw(ID_CONTEXT, contextLength);
  }
  putRaw(SENDER_ID, senderIdLength);
}

/** Sets the nonce, from the request's Partial IV unless the gateway gave its own. Returns the AAD's length. */
function prepare(gatewayIv: usize, gatewayIvLength: u32): u32 {
  copy(NONCE, COMMON_IV, NONCE_BYTES);
  if (gatewayIvLength) {
    xor(NONCE + NONCE_BYTES - gatewayIvLength, gatewayIv, gatewayIvLength);
  } else {
    store<u8>(NONCE, u32(load<u8>(NONCE)) ^ senderIdLength);
    xor(NONCE + 8 - senderIdLength, SENDER_ID, senderIdLength);
    xor(NONCE + NONCE_BYTES - partialIvLength, PARTIAL_IV, partialIvLength);
  }
  writeAt(ADDITIONAL_DATA);
  putRaw(AAD_START, 16);
  putBytes(SENDER_ID, senderIdLength);
  putBytes(PARTIAL_IV, partialIvLength);
  putHead(BYTES, 0);
  const length = u32(cursor - ADDITIONAL_DATA);
  store<u8>(ADDITIONAL_DATA + 11, BYTES | (length - 12));
  return length;
}

/** Encrypts in place, and appends the tag. */
export function sealRequest(plaintext: usize, length: u32): void {
  seal(SENDER_KEY, plaintext, length, prepare(0, 0));
}

/** Decrypts the response to the last request in place. `length` counts the tag. */
export function openResponse(option: usize, optionLength: u32, ciphertext: usize, length: u32): bool {
  const flags: u32 = optionLength ? load<u8>(option) : 0;
  const ivLength = flags & 7;
  if (flags > 0x1f || ivLength > 5 || (flags && ivLength >= optionLength) || length <= TAG_BYTES) return false;
  return unseal(RECIPIENT_KEY, ciphertext, length - TAG_BYTES, prepare(option + 1, ivLength));
}
