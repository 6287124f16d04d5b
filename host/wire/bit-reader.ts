import { FhirwickError } from '../model/errors.js';

/** Reads a bit stream from the top of each byte. Running past its end is an `input` error. */
export class BitReader {
  private at = 0;
  /** Just past the last 1 bit. */
  private readonly contentEnd: number;

  constructor(private readonly bytes: Uint8Array) {
    let last = bytes.length - 1;
    while (last >= 0 && bytes[last] === 0) last--;
    const lowestBit = last < 0 ? 0 : bytes[last]! & -bytes[last]!;
    this.contentEnd = last < 0 ? 0 : last * 8 + Math.clz32(lowestBit) - 23;
  }

  get onlyPaddingLeft(): boolean {
    return this.at >= this.contentEnd;
  }

  bit(): number {
    const byte = this.bytes[this.at >> 3];
    if (byte === undefined) throw new FhirwickError('input', 'A bit stream ends early');
    return (byte >> (7 - (this.at++ & 7))) & 1;
  }

  bits(count: number): number {
    let value = 0;
    for (let left = count; left > 0; left--) value = value * 2 + this.bit();
    return value;
  }

  /** Elias gamma, up to 32 bits. */
  gamma(): number {
    const { bytes, at } = this;
    const byte = at >> 3;
    // Most are short enough to read in one step, from the 9 bits or more that two bytes hold.
    const ahead =
      byte < bytes.length
        ? ((bytes[byte]! << 24) | (byte + 1 < bytes.length ? bytes[byte + 1]! << 16 : 0)) << (at & 7)
        : 0;
    const width = 2 * Math.clz32(ahead) + 1;
    if (width > 9 || at + width > 8 * bytes.length) return this.longGamma();
    this.at += width;
    return ahead >>> (32 - width);
  }

  private longGamma(): number {
    let zeros = 0;
    while (this.bit() === 0) {
      if (++zeros > 31) throw new FhirwickError('input', 'A bit stream has a number past 32 bits');
    }
    return ((1 << zeros) >>> 0) + this.bits(zeros);
  }
}
