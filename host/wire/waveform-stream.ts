// The bit stream of a waveform record, as docs/waveforms.md defines it. Arithmetic wraps at 32 bits, as the core's does.
import { FhirwickError } from '../model/errors.js';
import { LIMITS } from '../model/limits.js';

export const MIN_COUNT = -(2 ** 23);
export const MAX_COUNT = 2 ** 24 - 1;

const WIDEST = 25;
const MOST_SHIFT = 23;
const ESCAPE_ZEROS = 8;
const REPEATS_BEFORE_RUN = 12;

type Samples = (number | null)[];

export const malformed = (cause: string): FhirwickError => new FhirwickError('input', `A waveform record ${cause}`);
const unfold = (folded: number): number => (folded >>> 1) ^ -(folded & 1);

/** Reads up to 25 bits with one load, where the columns' reader takes a bit at a time. */
class WordReader {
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

  gamma(): number {
    let zeros = this.zeros(WIDEST);
    if (zeros === WIDEST) zeros += this.zeros(1);
    if (zeros > WIDEST) throw malformed('holds a number past 26 bits');
    return (1 << zeros) | this.bits(zeros);
  }
}

function countOf(value: number, shift: number): number {
  if (value < MIN_COUNT >> shift || value > MAX_COUNT >> shift) throw malformed('holds a count past 24 bits');
  return value << shift;
}

function checkLength(length: number): void {
  if (length > LIMITS.samplesPerRecord) throw malformed(`holds more than ${LIMITS.samplesPerRecord} samples`);
}

function appendRun(samples: Samples, sample: number | null, length: number): void {
  checkLength(samples.length + length);
  for (let left = length; left > 0; left--) samples.push(sample);
}

function readPlain(reader: WordReader, shift: number, width: number): Samples {
  if (width === 0) throw malformed('has samples of no width');
  const signed = reader.bits(1) === 1;
  const samples: Samples = [];
  while (reader.more) samples.push(countOf(signed ? reader.signed(width) : reader.bits(width), shift));
  return samples;
}

function readPredicted(reader: WordReader, shift: number, width: number): Samples {
  let last = unfold(reader.bits(width));
  const firstWidth = reader.bits(5);
  if (firstWidth > WIDEST) throw malformed(`starts its code wider than ${WIDEST} bits`);
  countOf(last, shift);

  // Plain variables stay in registers, as an array's items do not.
  let mean = 24 << firstWidth;
  let w0 = reader.signed(5) << 24;
  let w1 = reader.signed(5) << 24;
  let w2 = reader.signed(5) << 24;
  let w3 = reader.signed(5) << 24;
  let w4 = reader.signed(5) << 24;
  let w5 = reader.signed(5) << 24;
  let [h0, h1, h2, h3, h4, h5] = [0, 0, 0, 0, 0, 0];
  let repeats = 0;
  const samples: Samples = [];
  const { imul } = Math;

  while (reader.more) {
    const k = 31 - Math.clz32((mean >> 4) | 1);
    let high = reader.zeros(ESCAPE_ZEROS);
    if (high === ESCAPE_ZEROS) {
      const escape = reader.gamma();
      if (escape === 1) {
        appendRun(samples, null, reader.gamma());
        continue;
      }
      high += escape - 2;
    }
    if (high >> (WIDEST + 1 - k) !== 0) throw malformed('holds a count past 24 bits');
    const folded = (high << k) | reader.bits(k);

    const near = imul(w0 >> 16, h0) + imul(w1 >> 16, h1) + imul(w2 >> 16, h2);
    const sum = (near + imul(w3 >> 16, h3) + imul(w4 >> 16, h4) + imul(w5 >> 16, h5) + 512) | 0;
    const error = sum & 512 ? 0 - unfold(folded) : unfold(folded);
    const change = (sum >> 10) + error;
    last += change;
    const count = countOf(last, shift);
    samples.push(count);

    const step = imul(Math.sign(error), 0x40000 >> k);
    w0 = (w0 + (imul(step, h0) >> 2)) | 0;
    w1 = (w1 + imul(step, h1)) | 0;
    w2 = (w2 + imul(step, h2)) | 0;
    w3 = (w3 + imul(step, h3)) | 0;
    w4 = (w4 + imul(step, h4)) | 0;
    w5 = (w5 + imul(step, h5)) | 0;
    h5 = h4;
    h4 = h3;
    h3 = h2;
    h2 = h1;
    h1 = change - h0;
    h0 = change;
    mean += 4 * folded + 2 - (mean >> 2);

    repeats = change === 0 ? repeats + 1 : 0;
    if (repeats === REPEATS_BEFORE_RUN) {
      appendRun(samples, count, reader.gamma() - 1);
      repeats = 0;
    }
  }
  return samples;
}

export function readSamples(bytes: Uint8Array): Samples {
  const reader = new WordReader(bytes);
  const [plain, shift, width] = [reader.bits(1), reader.bits(5), reader.bits(5)];
  if (shift > MOST_SHIFT || width > WIDEST) throw malformed('holds a count past 24 bits');
  const samples = (plain ? readPlain : readPredicted)(reader, shift, width);
  if (samples.length === 0) throw malformed('holds no sample');
  checkLength(samples.length);
  return samples;
}
