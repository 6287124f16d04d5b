// A second waveform encoder, written from docs/waveforms.md with strings of bits and no care for size or speed.

const binary = (value: number, width: number): string =>
  width === 0 ? '' : (value >>> 0).toString(2).padStart(32, '0').slice(-width);
const gamma = (n: number): string => '0'.repeat(n.toString(2).length - 1) + n.toString(2);
const fold = (n: number): number => (n < 0 ? -2 * n - 1 : 2 * n);

/** Closes a stream given as text of 0s and 1s. Spaces are ignored. */
export function streamOf(bits: string): Buffer {
  const bytes = `${bits.replaceAll(' ', '')}1`.match(/.{1,8}/g) ?? [];
  return Buffer.from(bytes.map((byte) => parseInt(byte.padEnd(8, '0'), 2)));
}

/** The items after `waveform` in a record that holds these samples. `start` is the six weights, in quarters. */
export function encodeWaveform(samples: (number | null)[], phase = 0, start = [3, 0, 0, 0, 0, 0]): [number, Buffer] {
  let bits = `0 00000 00000 00010 ${start.map((weight) => binary(weight, 5)).join('')}`;
  let [last, mean, repeats, at] = [0, 24 << 2, 0, 0];
  let weights = start.map((weight) => weight << 24);
  let history = [0, 0, 0, 0, 0, 0];
  const takeRunOf = (sample: number | null): number => {
    const from = at;
    while (samples[at] === sample) at++;
    return at - from;
  };

  while (at < samples.length) {
    if (samples[at] === null) {
      bits += `00000000 1 ${gamma(takeRunOf(null))}`;
      continue;
    }
    const change = samples[at++]! - last;
    last += change;
    const k = Math.max(0, mean.toString(2).length - 5);
    const sum = weights.reduce((total, weight, i) => (total + Math.imul(weight >> 16, history[i]!)) | 0, 512);
    const error = change - (sum >> 10);
    const folded = fold(sum & 512 ? -error : error);
    const high = folded >> k;
    bits += (high < 8 ? `${'0'.repeat(high)}1` : `00000000${gamma(high - 6)}`) + binary(folded, k);

    const step = Math.sign(error) * ((2 ** 18) >> k);
    weights = weights.map((weight, i) => (weight + (Math.imul(step, history[i]!) >> (i === 0 ? 2 : 0))) | 0);
    history = [change, change - history[0]!, ...history.slice(1, 5)];
    mean += 4 * folded + 2 - (mean >> 2);
    repeats = change === 0 ? repeats + 1 : 0;
    if (repeats === 12) {
      bits += gamma(takeRunOf(last) + 1);
      repeats = 0;
    }
  }
  return [phase, streamOf(bits)];
}
