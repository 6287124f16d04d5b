// Appends to a bit stream, from the top of each byte. A position is a byte's address × 8 plus the bit.

export let bitPosition: u32 = 0;

export function writeBitsAt(position: u32): void {
  bitPosition = position;
}

/** The low `count` bits of `value`, up to 32. The rest of the last byte is left zero. */
export function putBits(value: u32, count: u32): void {
  while (count--) {
    const at = bitPosition >> 3;
    const used = bitPosition++ & 7;
    store<u8>(at, (used ? u32(load<u8>(at)) : 0) | (((value >> count) & 1) << (7 - used)));
  }
}

/** Elias gamma, for a value of 1 or more. */
export function putGamma(value: u32): void {
  let zeros: u32 = 0;
  for (let rest = value >> 1; rest; rest >>= 1) zeros++;
  putBits(0, zeros);
  putBits(value, zeros + 1);
}
