// A cell -> the value that a device would hold.
import { Problem } from '../input/problems.js';
import { quote, suggest } from '../input/suggest.js';
import type { CodingSpec, QuantitySpec, TextSpec, WaveformSpec } from '../model/capabilities.js';
import { stepOf, toUnits, type Decimal } from '../model/decimal.js';
import { mdcTerm } from '../model/mdc.js';
import { statusBits } from '../model/status.js';
import { MAX_COUNT, MIN_COUNT } from '../wire/waveform-stream.js';
import type { FileContext } from './clock.js';
import { unitOfText } from './headers.js';
import { isNumber, nearestSteps, readNumber } from './numbers.js';
import type { Target } from './targets.js';
import { checkUnit } from './units.js';

export interface Value {
  value: number | string;
  status: number;
}

/** Takes a cell that is not empty. */
export type ValueReader = (cell: string) => Value;

type ValueContext = Pick<FileContext, 'options' | 'tally' | 'mark'>;

export interface ValueSettings {
  /** The `--missing` values. */
  missing: string[];
  isEncodingAssumed?: boolean;
  /** A waveform's numbers are in its unit, and are not raw counts. */
  isPhysical?: boolean;
}

/** A cell that holds no value at all, as in a footer. */
export class NoValue extends Problem {}

const [UNAVAILABLE, UNDER, OVER] = [statusBits(['unavailable']), statusBits(['under']), statusBits(['over'])];
/** In counts. */
const FLOAT_NOISE = 1e-6;
const NO_READING = /^(-?nan|-{2,})$/i;
const NO_NUMBER = /^([-–—]+|#?n\/a|na|null|none)$/i;

/** Beyond these no body goes, so such a value is a sensor's code for "no reading", or is in another unit. */
function possibleRange({ code }: Target, { unit }: QuantitySpec): [number, number] {
  const units = mdcTerm(code)?.units;
  if (!units?.includes(unit)) return [-Infinity, Infinity];
  if (unit === '%') return [0, 100];
  if (unit === '/min') return [0, 500];
  if (unit === 'Cel') return [-273, 70];
  if (unit === 'mmol/L') return [0, 150];
  return ['mg/dL', 'kg', 'g', '[lb_av]'].includes(unit) ? [0, Infinity] : [-Infinity, Infinity];
}

function quantityReader(
  target: Target,
  spec: QuantitySpec,
  { options, tally }: ValueContext,
): (number: Decimal) => number {
  const { key } = target;
  const [least, most] = possibleRange(target, spec);
  const isZeroSuspect = least === 0 && !/RESP|BATT|PERF/.test(target.code.display ?? '');
  const step = stepOf(spec);
  return (number) => {
    const size = Number(number);
    const exact = step === '1' && /^-?\d{1,9}$/.test(number) ? size : toUnits(number, spec.decimals, spec.scale);
    // The description says what these mean, and the core acts on it.
    if (exact !== undefined && spec.missing?.includes(exact)) {
      tally.add(`"${key}" readings that the description lists as missing`);
      return exact;
    }
    const steps = exact ?? size / Number(step);
    const isOutside = !!spec.range && (steps < spec.range[0] || steps > spec.range[1]);
    if (isOutside) tally.add(`"${key}" readings outside the description's range`);
    else if ((size < least || size > most) && !options.allowImpossible) {
      throw new Problem(
        `${number} ${spec.unit} is impossible for "${key}". If it means no reading, add --missing ${number}; to send it, add --allow-impossible`,
      );
    }
    if (size === 0 && isZeroSuspect && !isOutside)
      tally.add(`"${key}" readings of 0, sent as 0 (if 0 means no reading, add --missing 0)`);
    if (exact !== undefined) return exact;
    const rounded = nearestSteps(number, step);
    if (Math.abs(rounded) >= 2 ** 31)
      throw new Problem(
        `${number} is too large for "${key}", which holds 32 bits. If it means no reading, add --missing ${number}`,
      );
    if (!options.round) {
      throw new Problem(
        `${number} has more decimals than "${key}" holds (steps of ${step}). Raise its "decimals" in the description, or add --round`,
      );
    }
    tally.add(`"${key}" values rounded to steps of ${step}`);
    return rounded;
  };
}

function countReader(
  { key }: Target,
  spec: WaveformSpec,
  isPhysical: boolean,
  { options, tally }: ValueContext,
): (number: Decimal) => number {
  const [factor, origin] = isPhysical ? [Number(spec.factor), Number(spec.origin)] : [1, 0];
  const isPlain = Number(spec.factor) === 1 && Number(spec.origin) === 0;
  return (number) => {
    const exact = (Number(number) - origin) / factor;
    const count = Math.round(exact);
    if (!(count >= MIN_COUNT && count <= MAX_COUNT))
      throw new Problem(
        `${number} is a count of more than 24 bits for "${key}". If it means no sample, add --missing ${number}`,
      );
    if (Math.abs(exact - count) < FLOAT_NOISE) return count || 0;
    if (!isPhysical && !isPlain) {
      throw new Problem(
        `"${key}" takes raw counts where no unit is given, and ${number} is not whole. Only if the whole file has values in ${spec.unit}, add --samples values`,
      );
    }
    if (!options.round) {
      throw new Problem(
        `${number} ${spec.unit} lies between two counts of "${key}" (factor ${spec.factor}, origin ${spec.origin}). Give it a finer "factor" in the description, or add --round`,
      );
    }
    tally.add(`"${key}" values rounded to steps of ${spec.factor}`);
    return count || 0;
  };
}

function numberReader(
  target: Target,
  convert: (number: Decimal) => number,
  missing: string[],
  context: ValueContext,
): ValueReader {
  const { key } = target;
  const missingNumbers = new Set(missing.filter(isNumber).map((text) => Number(readNumber(text, 'point'))));
  const withoutUnit = (cell: string): Decimal | undefined => {
    const [, digits = '', rest = ''] = /^([-+−]?[\d.,]+)(\D.{0,20})$/.exec(cell) ?? [];
    const unit = unitOfText(rest);
    checkUnit(unit, target, quote(cell), context.options);
    return unit && readNumber(digits, context.mark);
  };
  return (cell) => {
    const number = readNumber(cell, context.mark) ?? withoutUnit(cell);
    if (number !== undefined) {
      return missingNumbers.has(Number(number))
        ? { value: 0, status: UNAVAILABLE }
        : { value: convert(number), status: 0 };
    }
    if (NO_NUMBER.test(cell)) return { value: 0, status: UNAVAILABLE };
    if (/^(low?$|<\s*\d)/i.test(cell)) return { value: 0, status: UNDER };
    if (/^(hi(gh)?$|>\s*\d)/i.test(cell)) return { value: 0, status: OVER };
    // A cell with digits in it may well hold a reading, which --missing would discard.
    const settle = /^(?!#).*\d/.test(cell)
      ? 'Correct it. --skip-bad-rows would lose every reading of its row'
      : `If it means no reading, add --missing ${quote(cell)}`;
    throw new NoValue(`${quote(cell)} is not a number for "${key}". ${settle}`);
  };
}

function codingReader({ key }: Target, { codes }: CodingSpec): ValueReader {
  const names = codes.map(({ code }) => code);
  const positions = new Map([
    ...codes.map(({ code, display = code }, at) => [display.toLowerCase(), at] as const),
    ...names.map((code, at) => [code.toLowerCase(), at] as const),
    ...names.map((code, at) => [code, at] as const),
  ]);
  return (cell) => {
    const value = positions.get(cell) ?? positions.get(cell.toLowerCase());
    if (value !== undefined) return { value, status: 0 };
    if (NO_NUMBER.test(cell)) return { value: 0, status: UNAVAILABLE };
    throw new NoValue(`${quote(cell)} is not a code of "${key}", nor given with --missing${suggest(cell, names)}`);
  };
}

function textReader({ key }: Target, { maxBytes }: TextSpec, isEncodingAssumed: boolean): ValueReader {
  return (cell) => {
    if (cell.includes('\ufffd') || (isEncodingAssumed && /[^\s!-~]/.test(cell))) {
      throw new Problem(`the text for "${key}" is not Unicode. Name its code page, as in --encoding windows-1252`);
    }
    const bytes = Buffer.byteLength(cell);
    if (bytes <= maxBytes) return { value: cell, status: 0 };
    throw new Problem(
      `the text takes ${bytes} bytes, and "${key}" holds ${maxBytes}. Raise its "maxBytes" in the description, or add --skip-bad-rows`,
    );
  };
}

export function valueReader(target: Target, settings: ValueSettings, context: ValueContext): ValueReader {
  const { key, spec } = target;
  const { missing, isEncodingAssumed = false, isPhysical = false } = settings;
  const read = ((): ValueReader => {
    if (spec.type === 'string') return textReader(target, spec, isEncodingAssumed);
    if (spec.type === 'Coding') return codingReader(target, spec);
    const convert =
      spec.type === 'Array' ? countReader(target, spec, isPhysical, context) : quantityReader(target, spec, context);
    return numberReader(target, convert, missing, context);
  })();
  const missingTexts = new Set(missing.map((text) => text.toLowerCase()));
  const noReading = { value: spec.type === 'string' ? '' : 0, status: UNAVAILABLE };
  return (cell) => {
    const result = NO_READING.test(cell) || missingTexts.has(cell.toLowerCase()) ? noReading : read(cell);
    if (result.status === UNAVAILABLE) context.tally.add(`"${key}" readings that the sensor could not make`);
    else if (result.status !== 0)
      context.tally.add(`"${key}" readings ${result.status === UNDER ? 'below' : 'above'} the sensor's range`);
    return result;
  };
}
