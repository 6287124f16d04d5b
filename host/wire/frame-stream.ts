// The bit stream of a waveform record of wire version 2 (docs/waveforms.md). Arithmetic wraps at 32 bits.
import {
  checkLength,
  countOf,
  ESCAPE_ZEROS,
  malformed,
  MOST_SHIFT,
  REPEATS_BEFORE_RUN,
  unfold,
  WIDEST,
  WordReader,
  type Samples,
} from './sample-reader.js';

const WEIGHT_BITS = 4;
const MOST_K = 26;
const MOST_FOLDED_IN_MEAN = 1 << MOST_K;
const { imul } = Math;

/** One lead's part of a stream. Plain fields are faster than arrays of them. */
class Lead {
  readonly samples: Samples = [];
  /** What the next two leads are predicted from, in this frame. */
  change = 0;
  private readonly isPlain: boolean;
  private readonly isSigned: boolean = false;
  private readonly shift: number;
  private readonly width: number;
  private isMissing = false;
  private mean = 0;
  private last = 0;
  private d1 = 0;
  private d2 = 0;
  private d3 = 0;
  private w0 = 0;
  private w1 = 0;
  private w2 = 0;
  private w3 = 0;
  private w4 = 0;
  private w5 = 0;
  private near = 0;
  private far = 0;
  private h0 = 0;
  private h1 = 0;
  private h2 = 0;
  private h3 = 0;
  private h4 = 0;
  private h5 = 0;

  constructor(
    private readonly reader: WordReader,
    private readonly isLong: boolean,
    private readonly order: number,
    position: number,
    readonly distance: number,
  ) {
    this.isPlain = reader.bits(1) === 1;
    this.shift = reader.gamma() - 1;
    this.width = reader.bits(5);
    if (this.shift > MOST_SHIFT || this.width > WIDEST) throw malformed('holds a count past 24 bits');
    if (this.isPlain) {
      if (this.width === 0) throw malformed('has samples of no width');
      this.isSigned = reader.bits(1) === 1;
      return;
    }
    this.last = unfold(reader.bits(this.width));
    const k = reader.bits(5);
    if (k > MOST_K) throw malformed(`starts its code wider than ${MOST_K} bits`);
    this.mean = 24 << k;
    const weight = (isSent = true): number => (isSent ? reader.signed(WEIGHT_BITS) << 24 : 0);
    [this.w0, this.w1] = [weight(), weight()];
    if (isLong) [this.w2, this.w3, this.w4, this.w5] = [weight(), weight(), weight(), weight()];
    [this.near, this.far] = [weight(position > 0), weight(position > 1)];
  }

  /** The next sample, given the changes of the lead before this one, and of the lead before that. */
  read(nearChange: number, farChange: number): number | null {
    const { reader } = this;
    this.change = 0;
    if (this.isPlain) return countOf(this.isSigned ? reader.signed(this.width) : reader.bits(this.width), this.shift);
    if (this.isMissing && reader.bits(1)) return null;
    const k = 31 - Math.clz32((this.mean >> 4) | 1);
    let high = reader.zeros(ESCAPE_ZEROS);
    const escape = high === ESCAPE_ZEROS ? reader.gamma(31) : 0;
    this.isMissing = escape === 1;
    if (this.isMissing) return null;
    if (escape) high += escape - 2;
    if (high >= 2 ** (31 - k)) throw malformed('holds a count past 24 bits');
    const folded = (high << k) | reader.wide(k);
    this.mean += 4 * Math.min(folded, MOST_FOLDED_IN_MEAN) + 2 - (this.mean >> 2);
    this.predict(unfold(folded), k, nearChange, farChange);

    let change = this.change;
    if (this.order > 3) change = this.d3 = (this.d3 + change) | 0;
    if (this.order > 2) change = this.d2 = (this.d2 + change) | 0;
    if (this.order > 1) change = this.d1 = (this.d1 + change) | 0;
    return countOf((this.last = (this.last + change) | 0), this.shift);
  }

  private predict(coded: number, k: number, nearChange: number, farChange: number): void {
    const { h0, h1, h2, h3, h4, h5 } = this;
    const across = (imul(this.near >> 16, nearChange) + imul(this.far >> 16, farChange) + 512) | 0;
    const recent = imul(this.w0 >> 16, h0) + imul(this.w1 >> 16, h1) + imul(this.w2 >> 16, h2);
    const sum = (across + recent + imul(this.w3 >> 16, h3) + imul(this.w4 >> 16, h4) + imul(this.w5 >> 16, h5)) | 0;
    const error = sum & 512 ? 0 - coded : coded;
    this.change = ((sum >> 10) + error) | 0;

    const step = imul(Math.sign(error), 0x40000 >> k);
    this.near = (this.near + (imul(step, nearChange) >> 2)) | 0;
    this.far = (this.far + (imul(step, farChange) >> 2)) | 0;
    this.w0 = (this.w0 + (imul(step, h0) >> 1)) | 0;
    this.w1 = (this.w1 + imul(step, h1)) | 0;
    this.h0 = (this.change - (across >> 10)) | 0;
    this.h1 = (this.h0 - h0) | 0;
    if (!this.isLong) return;
    this.w2 = (this.w2 + imul(step, h2)) | 0;
    this.w3 = (this.w3 + imul(step, h3)) | 0;
    this.w4 = (this.w4 + imul(step, h4)) | 0;
    this.w5 = (this.w5 + imul(step, h5)) | 0;
    this.h5 = h4;
    this.h4 = h3;
    this.h3 = h2;
    this.h2 = h1;
  }
}

function readHeads(reader: WordReader, waveformsLeft: number): Lead[] {
  const [isLong, order] = [reader.bits(1) === 1, reader.bits(2) + 1];
  const leads: Lead[] = [];
  for (let distance = 0; distance < waveformsLeft; distance += reader.gamma()) {
    leads.push(new Lead(reader, isLong, order, leads.length, distance));
    if (!reader.bits(1)) return leads;
  }
  throw malformed('names a waveform that the capabilities lack');
}

/** Each lead's samples, and how many waveforms after the record's own it is. That is less than `waveformsLeft`. */
export function readFrames(bytes: Uint8Array, waveformsLeft: number): { distance: number; samples: Samples }[] {
  const reader = new WordReader(bytes);
  const leads = readHeads(reader, waveformsLeft);
  let [frames, repeats] = [0, 0];
  while (reader.more) {
    let [near, far, isRepeat] = [0, 0, frames > 0];
    for (const lead of leads) {
      const sample = lead.read(near, far);
      isRepeat &&= sample === lead.samples[frames - 1];
      lead.samples.push(sample);
      far = near;
      near = lead.change;
    }
    repeats = isRepeat ? repeats + 1 : 0;
    const run = repeats === REPEATS_BEFORE_RUN ? reader.gamma() - 1 : -1;
    frames += 1 + Math.max(run, 0);
    checkLength(frames * leads.length);
    if (run < 0) continue;
    repeats = 0;
    for (const { samples } of leads) while (samples.length < frames) samples.push(samples[samples.length - 1]!);
  }
  if (frames === 0) throw malformed('holds no sample');
  return leads;
}
