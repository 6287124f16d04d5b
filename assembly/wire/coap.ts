// The parts of a CoAP message (RFC 7252) that a client of one resource needs.
import { getBigEndian, getByte, malformed, markMalformed, remaining, skip } from './reader';
import { putBigEndian, putByte, writeAt } from './writer';

export const CONFIRMABLE: u32 = 0;
export const ACKNOWLEDGEMENT: u32 = 2;
export const RESET: u32 = 3;

export const POST: u32 = 0x02;
export const IPATCH: u32 = 0x07;
export const CHANGED: u32 = 0x44;
export const UNAUTHORIZED: u32 = 0x81;
export const UNAVAILABLE: u32 = 0xa3;

export const OSCORE_OPTION: u32 = 9;
export const PATH_OPTION: u32 = 11;
export const ECHO_OPTION: u32 = 252;
const MAX_AGE_OPTION: u32 = 14;
export const MAX_ECHO_BYTES: u32 = 40;

export const PAYLOAD_MARKER: u32 = 0xff;
export const HEADER_BYTES: u32 = 4;

/** With no token. */
export function putHeader(message: usize, type: u32, code: u32, messageId: u32): void {
  writeAt(message);
  putBigEndian(0x40000000 | (type << 28) | (code << 16) | (messageId & 0xffff), HEADER_BYTES);
}

/** `number` is counted from the option before, if there is one. It and the length are below 269. */
export function putOptionHead(number: u32, length: u32): void {
  putByte((min(number, 13) << 4) | min(length, 13));
  if (number >= 13) putByte(number - 13);
  if (length >= 13) putByte(length - 13);
}

// What `readOptions` found. An address of 0 means that the option is absent.
export let oscoreValue: usize = 0;
export let oscoreLength: u32 = 0;
export let echoValue: usize = 0;
export let echoLength: u32 = 0;
export let maxAgeSeconds: u32 = 0;

function getExtended(nibble: u32): u32 {
  if (nibble == 15) markMalformed();
  return nibble < 13 ? nibble : nibble == 13 ? getByte() + 13 : getBigEndian(2) + 269;
}

/** Reads up to the payload. False for a format error, or a critical option that is unknown or repeated. */
export function readOptions(): bool {
  oscoreValue = echoValue = 0;
  maxAgeSeconds = 0;
  for (let number: u32 = 0; remaining(); ) {
    const head = getByte();
    if (head == PAYLOAD_MARKER) return remaining() > 0;
    number += getExtended(head >> 4);
    const length = getExtended(head & 15);
    if (number == MAX_AGE_OPTION && length <= 4) {
      maxAgeSeconds = getBigEndian(length);
      continue;
    }
    const value = skip(length);
    if (number == OSCORE_OPTION && !oscoreValue) {
      oscoreValue = value;
      oscoreLength = length;
    } else if (number == ECHO_OPTION && length - 1 < MAX_ECHO_BYTES) {
      echoValue = value;
      echoLength = length;
    } else if (number & 1) {
      return false;
    }
  }
  return !malformed;
}
