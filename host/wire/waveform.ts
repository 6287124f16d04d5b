// Reads the samples of a waveform record, as docs/waveforms.md lays them out.
import { waveformsOf, type Capabilities, type Metric, type WaveformSpec } from '../model/capabilities.js';
import type { Decimal } from '../model/decimal.js';
import { fractionOf, type Fraction } from './fraction.js';
import { readFrames } from './frame-stream.js';
import { malformed, type Samples } from './sample-reader.js';
import { readSamples } from './waveform-stream.js';

/** The count that tells the core of a sample that the sensor could not take. */
export const NO_SAMPLE = -(2 ** 31);

/** The time between samples is exactly `numerator / denominator` ms, in lowest terms. */
export const samplePeriod = ({ rate }: Pick<WaveformSpec, 'rate'>): Fraction => fractionOf('1000', rate);

/** Of wire version 1. `body` is the record's items after `waveform`. */
export function decodeWaveform(body: unknown[], spec: WaveformSpec): { offsetMs: number; samples: (number | null)[] } {
  const [phase, bytes] = body;
  const { denominator } = samplePeriod(spec);
  if (body.length !== 2 || !(bytes instanceof Uint8Array)) throw malformed('must end in a phase and a byte string');
  if (typeof phase !== 'number' || !Number.isInteger(phase) || phase < 0 || phase >= denominator) {
    throw malformed(`needs a whole phase below ${denominator}`);
  }
  return { offsetMs: phase / denominator, samples: readSamples(bytes) };
}

/** A skew counts these parts of the described period. */
export const SKEW_PARTS = 2 ** 20;
const MAX_SKEW = SKEW_PARTS / 16;
/** Enough to time the last sample of the longest record to a thousandth of a period. */
const RATE_DIGITS = 8;

export interface DecodedLeads {
  /** The first samples' time after the record's tick. */
  offsetMs: number;
  /** The sensor's true rate in hertz, where that is not the described one. */
  rate?: Decimal;
  /** In document order. Each has as many samples. */
  leads: { metric: Metric & { spec: WaveformSpec }; samples: Samples }[];
}

/** Reads a waveform record of either wire version. Throws an `input` error on any fault. */
export function decodeLeads(
  { waveform, body }: { waveform: number; body: unknown[] },
  capabilities: Capabilities,
): DecodedLeads {
  const waveforms = waveformsOf(capabilities);
  const first = waveforms[waveform];
  if (!first) throw malformed('names a waveform that the capabilities lack');
  const [bytes, skew = 0] = body;
  if (!(bytes instanceof Uint8Array)) {
    const { offsetMs, samples } = decodeWaveform(body, first.spec);
    return { offsetMs, leads: [{ metric: first, samples }] };
  }
  if (body.length > 2 || typeof skew !== 'number' || Math.abs(skew) > MAX_SKEW) {
    throw malformed(`may have only a skew of up to ${MAX_SKEW} after its stream`);
  }
  const described = Number(first.spec.rate);
  const leads = readFrames(bytes, waveforms.length - waveform).map(({ distance, samples }) => {
    const metric = waveforms[waveform + distance]!;
    if (Number(metric.spec.rate) !== described) throw malformed('joins waveforms of different rates');
    return { metric, samples };
  });
  if (skew === 0) return { offsetMs: 0, leads };
  return { offsetMs: 0, rate: String(Number((described / (1 + skew / SKEW_PARTS)).toPrecision(RATE_DIGITS))), leads };
}
