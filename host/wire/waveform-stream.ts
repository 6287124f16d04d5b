// The bit stream of a waveform record of wire version 1 (docs/waveforms.md). Arithmetic wraps at 32 bits.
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

export { MAX_COUNT, MIN_COUNT } from './sample-reader.js';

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
