// What the streams of waveform records share, in either wire version (docs/waveforms.md).
import { FhirwickError } from '../model/errors.js';
import { LIMITS } from '../model/limits.js';

export const MIN_COUNT = -(2 ** 23);
export const MAX_COUNT = 2 ** 24 - 1;

export const WIDEST = 25;
export const MOST_SHIFT = 23;
export const ESCAPE_ZEROS = 8;
export const REPEATS_BEFORE_RUN = 12;

export type Samples = (number | null)[];

export const malformed = (cause: string): FhirwickError => new FhirwickError('input', `A waveform record ${cause}`);
export const unfold = (folded: number): number => (folded >>> 1) ^ -(folded & 1);

/** Reads up to 25 bits with one load, where the columns' reader takes a bit at a time. */
export class WordReader {
  private at = 0;
  /** The position of the closing 1 bit. */
  private readonly end: number;

  constructor(private readonly bytes: Uint8Array) {
    const last = bytes[bytes.length - 1];
    if (!last) throw malformed('lacks its closing bit');
    this.end = bytes.length * 8 - 32 + Math.clz32(last & -last);
  }

  get more(): boolean {
    return this.at < this.end;
  }

  private peek(): number {
    const { bytes, at } = this;
    const i = at >> 3;
    return (
      ((bytes[i]! << 24) | ((bytes[i + 1] ?? 0) << 16) | ((bytes[i + 2] ?? 0) << 8) | (bytes[i + 3] ?? 0)) << (at & 7)
    );
  }

  private skip(width: number): void {
    this.at += width;
    if (this.at > this.end) throw malformed('ends inside a sample');
  }

  bits(width: number): number {
    const value = (this.peek() >>> 1) >>> (31 - width);
    this.skip(width);
    return value;
  }

  signed(width: number): number {
    return (this.bits(width) << (32 - width)) >> (32 - width);
  }

  /** Counts zeros up to `most`, and takes the 1 that ends a smaller count. */
  zeros(most: number): number {
    const zeros = Math.min(Math.clz32(this.peek()), most);
    this.skip(zeros < most ? zeros + 1 : most);
    return zeros;
  }

  /** Up to 31 bits. */
  wide(width: number): number {
    return width > WIDEST ? (this.bits(width - 16) << 16) | this.bits(16) : this.bits(width);
  }

  gamma(mostBits = WIDEST + 1): number {
    let zeros = this.zeros(WIDEST);
    if (zeros === WIDEST) zeros += this.zeros(mostBits - WIDEST);
    if (zeros >= mostBits) throw malformed(`holds a number past ${mostBits} bits`);
    return (1 << zeros) | this.wide(zeros);
  }
}

export function countOf(value: number, shift: number): number {
  if (value < MIN_COUNT >> shift || value > MAX_COUNT >> shift) throw malformed('holds a count past 24 bits');
  return value << shift;
}

export function checkLength(length: number): void {
  if (length > LIMITS.samplesPerRecord) throw malformed(`holds more than ${LIMITS.samplesPerRecord} samples`);
}
