// The standard library's versions are kilobytes long without bulk memory, and make unaligned accesses.

export function copy(to: usize, from: usize, length: u32): void {
  for (let at: u32 = 0; at < length; at++) store<u8>(to + at, load<u8>(from + at));
}

export function fill(to: usize, byte: u32, length: u32): void {
  for (let at: u32 = 0; at < length; at++) store<u8>(to + at, byte);
}

export function xor(into: usize, from: usize, length: u32): void {
  for (let at: u32 = 0; at < length; at++) store<u8>(into + at, load<u8>(into + at) ^ load<u8>(from + at));
}
