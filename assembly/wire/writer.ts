// Writes bytes and CBOR at one cursor. Callers have sized their buffers for the worst case.
import { copy } from '../bytes';

const UNSIGNED: u32 = 0x00;
export const NEGATIVE: u32 = 0x20;
export const BYTES: u32 = 0x40;
export const ARRAY: u32 = 0x80;
export const NULL: u32 = 0xf6;

export let cursor: usize = 0;

export function writeAt(pointer: usize): void {
  cursor = pointer;
}

export function putByte(byte: u32): void {
  store<u8>(cursor++, byte);
}

export function putRaw(from: usize, length: u32): void {
  copy(cursor, from, length);
  cursor += length;
}

export function putBigEndian(value: u32, length: u32): void {
  while (length--) putByte(value >> (length << 3));
}

export function putHead(major: u32, argument: u32): void {
  if (argument < 24) {
    putByte(major | argument);
    return;
  }
  const width = u32(argument > 0xff) + u32(argument > 0xffff);
  putByte(major | (24 + width));
  putBigEndian(argument, 1 << width);
}

export function putUnsigned(value: u32): void {
  putHead(UNSIGNED, value);
}

export function putSigned(value: i32): void {
  const sign = value >> 31;
  putHead(sign & NEGATIVE, value ^ sign);
}

export function putWide(value: u64): void {
  const high = u32(value >> 32);
  if (high == 0) {
    putUnsigned(u32(value));
    return;
  }
  putByte(27);
  putBigEndian(high, 4);
  putBigEndian(u32(value), 4);
}

export function putBytes(from: usize, length: u32): void {
  putHead(BYTES, length);
  putRaw(from, length);
}
