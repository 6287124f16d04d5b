import { FhirwickError } from '../model/errors.js';

/** Reads a bit stream from the top of each byte. Running past its end is an `input` error. */
export class BitReader {
  private at = 0;
  /** Just past the last 1 bit. */
  private readonly contentEnd: number;

  constructor(private readonly bytes: Uint8Array) {
    const last = bytes.findLastIndex((byte) => byte !== 0);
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
    let zeros = 0;
    while (this.bit() === 0) {
      if (++zeros > 31) throw new FhirwickError('input', 'A bit stream has a number past 32 bits');
    }
    return ((1 << zeros) >>> 0) + this.bits(zeros);
  }
}
