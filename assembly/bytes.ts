// The standard library's versions are kilobytes long without bulk memory, and make unaligned accesses.
import { WAVEFORM_COUNT } from './config';

/** Waveforms move a hundred times the bytes that readings do, so their devices spend code and RAM on speed. */
export const FAVOURS_SPEED: bool = WAVEFORM_COUNT > 0;

/** The two must not overlap. Four bytes go at once, the last first, so that its bounds check stands for all. */
export function copy(to: usize, from: usize, length: u32): void {
  if (FAVOURS_SPEED) {
    for (; length >= 4; length -= 4, to += 4, from += 4) {
      store<u8>(to, load<u8>(from, 3), 3);
      store<u8>(to, load<u8>(from, 2), 2);
      store<u8>(to, load<u8>(from, 1), 1);
      store<u8>(to, load<u8>(from));
    }
  }
  for (let at: u32 = 0; at < length; at++) store<u8>(to + at, load<u8>(from + at));
}

export function fill(to: usize, byte: u32, length: u32): void {
  for (let at: u32 = 0; at < length; at++) store<u8>(to + at, byte);
}

export function xor(into: usize, from: usize, length: u32): void {
  if (FAVOURS_SPEED) {
    for (; length >= 8; length -= 8, into += 8, from += 8) {
      store<u8>(into, load<u8>(into, 7) ^ load<u8>(from, 7), 7);
      store<u8>(into, load<u8>(into, 6) ^ load<u8>(from, 6), 6);
      store<u8>(into, load<u8>(into, 5) ^ load<u8>(from, 5), 5);
      store<u8>(into, load<u8>(into, 4) ^ load<u8>(from, 4), 4);
      store<u8>(into, load<u8>(into, 3) ^ load<u8>(from, 3), 3);
      store<u8>(into, load<u8>(into, 2) ^ load<u8>(from, 2), 2);
      store<u8>(into, load<u8>(into, 1) ^ load<u8>(from, 1), 1);
      store<u8>(into, load<u8>(into) ^ load<u8>(from));
    }
  }
  for (let at: u32 = 0; at < length; at++) store<u8>(into + at, load<u8>(into + at) ^ load<u8>(from + at));
}
