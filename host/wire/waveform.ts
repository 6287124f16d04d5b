// Reads the samples of a waveform record, as docs/waveforms.md lays them out.
import type { WaveformSpec } from '../model/capabilities.js';
import { FhirwickError } from '../model/errors.js';
import { LIMITS } from '../model/limits.js';

/** The time between samples is exactly `numerator / denominator` ms, in lowest terms. */
export function samplePeriod({ rate }: Pick<WaveformSpec, 'rate'>): { numerator: number; denominator: number } {
  const [whole = '', fraction = ''] = rate.split('.');
  const [numerator, denominator] = [1000n * 10n ** BigInt(fraction.length), BigInt(whole + fraction)];
  let [divisor, rest] = [numerator, denominator];
  while (rest !== 0n) [divisor, rest] = [rest, divisor % rest];
  return { numerator: Number(numerator / divisor), denominator: Number(denominator / divisor) };
}

const malformed = (cause: string): FhirwickError => new FhirwickError('input', `A waveform record ${cause}.`);

const isBelow = (item: unknown, bound: number): item is number =>
  Number.isInteger(item) && (item as number) >= 0 && (item as number) < bound;

/** `body` is the record's items after `waveform`. `offsetMs` is the first sample's time after the record's tick. */
export function decodeWaveform(body: unknown[], spec: WaveformSpec): { offsetMs: number; samples: (number | null)[] } {
  const [phase, count, bytes] = body;
  const { denominator } = samplePeriod(spec);
  if (body.length !== 3 || !(bytes instanceof Uint8Array)) throw malformed('must end in a phase, a count and bytes');
  if (!isBelow(phase, denominator)) throw malformed(`needs a phase below ${denominator}`);
  if (!isBelow(count, LIMITS.samplesPerRecord + 1) || count === 0)
    throw malformed(`must hold 1 to ${LIMITS.samplesPerRecord} samples`);

  let position = 0;
  const bits = (width: number): number => {
    if (position + width > bytes.length * 8) throw malformed('ends before its last sample');
    let value = 0;
    for (; width > 0; width--, position++) value = value * 2 + ((bytes[position >> 3]! >> (7 - (position & 7))) & 1);
    return value;
  };
  const samples: (number | null)[] = [];
  let [last, mean] = [0, 64];
  while (samples.length < count) {
    const width = 31 - Math.clz32((mean >> 3) | 1);
    let high = 0;
    while (high < 17 && bits(1) === 0) high++;
    if (high === 17) samples.push(null);
    else {
      const folded = high === 16 ? bits(26) : (high << width) | bits(width);
      last += (folded >>> 1) ^ -(folded & 1);
      mean += folded - (mean >> 3);
      samples.push(last);
    }
  }
  return { offsetMs: phase / denominator, samples };
}
