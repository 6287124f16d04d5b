// Reads bytes and CBOR from one span. A fault sets `malformed` and gives zeros, so callers check once, at the end.

export let position: usize = 0;
export let malformed: bool = false;
let end: usize = 0;

export function readFrom(pointer: usize, length: u32): void {
  position = pointer;
  end = pointer + length;
  malformed = false;
}

export function remaining(): u32 {
  return u32(end - position);
}

export function markMalformed(): void {
  malformed = true;
  position = end;
}

/** Steps over `length` bytes, and returns where they start. */
export function skip(length: u32): usize {
  const start = position;
  if (length > remaining()) markMalformed();
  else position += length;
  return start;
}

export function getByte(): u32 {
  const at = skip(1);
  return malformed ? 0 : load<u8>(at);
}

/** Keeps the low 32 bits. */
export function getBigEndian(length: u32): u32 {
  let value: u32 = 0;
  while (length--) value = (value << 8) | getByte();
  return value;
}

/** The major type of the last head read, in the top three bits of a byte, and its argument's high word. */
export let major: u32 = 0;
let high: u32 = 0;

export function getHead(): u32 {
  const head = getByte();
  const info = head & 31;
  major = head & 0xe0;
  if (info > 27) markMalformed();
  high = info == 27 ? getBigEndian(4) : 0;
  return info < 24 ? info : getBigEndian(1 << min(info - 24, 2));
}

export function getUnsigned(): u32 {
  const value = getHead();
  if (major | high) markMalformed();
  return value;
}

export function getSigned(): i32 {
  const value = i32(getHead());
  if (major > 0x20 || high || value < 0) markMalformed();
  return major ? ~value : value;
}

export function getWide(): u64 {
  const low = getHead();
  return (u64(high) << 32) | u64(low);
}
