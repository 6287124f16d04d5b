// Reads the samples of a waveform record, as docs/waveforms.md lays them out.
import type { WaveformSpec } from '../model/capabilities.js';
import { fractionOf, type Fraction } from './fraction.js';
import { malformed, readSamples } from './waveform-stream.js';

/** The count that tells the core of a sample that the sensor could not take. */
export const NO_SAMPLE = -(2 ** 31);

/** The time between samples is exactly `numerator / denominator` ms, in lowest terms. */
export const samplePeriod = ({ rate }: Pick<WaveformSpec, 'rate'>): Fraction => fractionOf('1000', rate);

/** `body` is the record's items after `waveform`. `offsetMs` is the first sample's time after the record's tick. */
export function decodeWaveform(body: unknown[], spec: WaveformSpec): { offsetMs: number; samples: (number | null)[] } {
  const [phase, bytes] = body;
  const { denominator } = samplePeriod(spec);
  if (body.length !== 2 || !(bytes instanceof Uint8Array)) throw malformed('must end in a phase and a byte string');
  if (typeof phase !== 'number' || !Number.isInteger(phase) || phase < 0 || phase >= denominator) {
    throw malformed(`needs a whole phase below ${denominator}`);
  }
  return { offsetMs: phase / denominator, samples: readSamples(bytes) };
}
