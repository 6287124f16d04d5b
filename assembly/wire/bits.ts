// Appends to a bit stream of zeros, from the top of each byte. A position is a byte's address × 8 plus the bit.

/** What three bytes hold, wherever in the first it starts. */
export const SHORT_BITS: u32 = 17;

export let bitPosition: u32 = 0;

export function writeBitsAt(position: u32): void {
  bitPosition = position;
}

export function widthOf(value: u32): u32 {
  return 32 - clz(value);
}

/** Only the bytes that hold a 1 are touched, so `width` may pass 32. */
export function putBits(value: u32, width: u32): void {
  const lastBit = (bitPosition += width) - 1;
  let at = lastBit >> 3;
  store<u8>(at, load<u8>(at) | (value << (~lastBit & 7)));
  for (value >>= (lastBit & 7) + 1; value; value >>= 8) {
    at--;
    store<u8>(at, load<u8>(at) | value);
  }
}

/** As `putBits`, with no loop, for up to SHORT_BITS. It may write zeros just past the stream's end. */
export function putShortBits(value: u32, width: u32): void {
  const position = bitPosition;
  const at = position >> 3;
  const bytes = value << (24 - width - (position & 7));
  bitPosition = position + width;
  store<u8>(at, bytes, 2);
  store<u8>(at, bytes >> 8, 1);
  store<u8>(at, load<u8>(at) | (bytes >> 16));
}

/** Elias gamma, for a value of 1 or more. */
export function putGamma(zerosBefore: u32, value: u32): void {
  putBits(value, zerosBefore + 2 * widthOf(value) - 1);
}

/** Ends the stream at `position`, whatever was written past it. Returns the address just past the stream. */
export function closeBitsAt(position: u32): usize {
  const at = position >> 3;
  const bit = 0x80 >> (position & 7);
  store<u8>(at, (load<u8>(at) | bit) & -bit);
  return at + 1;
}
