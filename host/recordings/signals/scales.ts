// Whether a signal's counts mean to a metric what they mean in the file.
import { Problem } from '../../input/problems.js';
import { quote } from '../../input/suggest.js';
import type { QuantitySpec, WaveformSpec } from '../../model/capabilities.js';
import { fromUnits, parseDecimal, stepOf, type Decimal } from '../../model/decimal.js';
import { MAX_COUNT, MIN_COUNT } from '../../wire/waveform-stream.js';
import { unitOfText } from '../headers.js';
import type { Target } from '../targets.js';
import type { RecordingOptions } from '../types.js';
import { checkUnit, isSameUnit, prefixRatio } from '../units.js';
import type { Scale } from './signal-file.js';

/** What files write for a signal that has no unit. */
const NO_UNIT = /^(|-|n\/?a|nu|none|a\.?u\.?|adu|unitless)$/i;
/** A description's rate has at most 6 decimals, and this range. */
const RATE = { decimals: 6, least: 0.1, most: 1000 };
const FLOAT_NOISE = 1e-6;

const decimalOf = (value: number, digits: number): Decimal =>
  parseDecimal(String(Number(value.toPrecision(digits)))) ?? String(value);

/** The most by which two scales differ for any count that the signal can have, in counts. */
function distance(scale: Scale, factor: number, origin: number): number {
  const ends = [Math.max(scale.least, MIN_COUNT), Math.min(scale.most, MAX_COUNT)];
  const apart = ends.map((count) => Math.abs(scale.origin - origin + (scale.factor - factor) * count));
  return Math.max(...apart) / Math.abs(scale.factor);
}

/** The fewest digits that are well within half a count. */
function shortestScale(scale: Scale): string {
  const digits = Array.from({ length: 17 }, (_, at) => at + 1);
  const shortest = (value: number, error: (rounded: number) => number): Decimal =>
    decimalOf(value, digits.find((each) => error(Number(value.toPrecision(each))) < 0.01) ?? 17);
  const factor = shortest(scale.factor, (rounded) => distance(scale, rounded, scale.origin));
  const isZero = distance(scale, scale.factor, 0) < 0.01;
  return `factor: ${factor}, origin: ${isZero ? 0 : shortest(scale.origin, (rounded) => distance(scale, scale.factor, rounded))}`;
}

/** Throws unless the counts can go unchanged. A file in uV may feed a metric in mV, as no count is converted. */
export function checkWaveform(
  given: Scale,
  label: string,
  key: string,
  spec: WaveformSpec,
  options: RecordingOptions,
): void {
  const unit = unitOfText(given.unit) ?? given.unit;
  const ratio = prefixRatio(unit, spec.unit) ?? NaN;
  const isUnitRight = options.ignoreUnits || ratio > 0 || NO_UNIT.test(unit) || isSameUnit(unit, spec.unit);
  const times = options.ignoreUnits ? 1 : ratio || 1;
  const scale = { ...given, factor: given.factor * times, origin: given.origin * times };
  const isRateRight = Math.abs(scale.rate - Number(spec.rate)) <= 10 ** -RATE.decimals;
  if (isUnitRight && isRateRight && distance(scale, Number(spec.factor), Number(spec.origin)) <= 0.5 + FLOAT_NOISE)
    return;
  if (!(scale.rate >= RATE.least && scale.rate <= RATE.most)) {
    throw new Problem(
      `${quote(label)} is at ${decimalOf(scale.rate, 6)} Hz, and a waveform's rate is from ${RATE.least} to ${RATE.most} Hz. Resample it, or leave it out with --column ${key}=`,
    );
  }
  const has = `rate ${spec.rate}, factor ${spec.factor} and origin ${spec.origin}, in ${spec.unit}`;
  const write = `${isUnitRight ? '' : `unit: ${quote(unit)}, `}rate: ${Number(scale.rate.toFixed(RATE.decimals))}, ${shortestScale(scale)}`;
  throw new Problem(`${quote(label)} does not fit "${key}", which has ${has}. In the description, write ${write}`);
}

/** A count -> its value, for a metric of single readings. */
export function quantityOf(
  scale: Scale,
  label: string,
  target: Target,
  spec: QuantitySpec,
  options: RecordingOptions,
): (count: number) => Decimal {
  if (!NO_UNIT.test(scale.unit)) checkUnit(scale.unit, target, quote(label), options);
  const step = Number(stepOf(spec));
  return (count) => {
    const value = scale.origin + scale.factor * count;
    const steps = Math.round(value / step) || 0;
    // An SpO2 of 97 that was stored as a count of 100/65535 comes back as 96.9993. Writers round, or cut off.
    const isStep = Math.abs(value - steps * step) < Math.abs(scale.factor) * (1 - FLOAT_NOISE);
    return isStep && Number.isSafeInteger(steps) ? fromUnits(steps, spec) : decimalOf(value, 9);
  };
}
