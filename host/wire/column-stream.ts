// The one stream that holds all the columns of a readings record in wire version 2 (docs/columns.md).
import type { Column } from '../model/capabilities.js';
import { FhirwickError } from '../model/errors.js';
import { LIMITS } from '../model/limits.js';
import { NO_VALUE_BITS } from '../model/status.js';
import { checked, readText, refuse, type RawValue, type TakeRun } from './column-values.js';
import { fractionOf, type Fraction } from './fraction.js';
import { MEAN, MODEL_SLOTS, RangeDecoder } from './range-decoder.js';

const STATUS_BITS = 13;
const TEXT_LENGTH_BITS = 7;
const MINUTE_MS = 60_000;
const FIRST_MEAN = 4096;
const LARGEST_TERM = 1_000_000;

const VALUE_PRIORS = Uint8Array.of(48, 48, 80, 160, 128, 128, 80, 96, 96);
const TIME_PRIORS = Uint8Array.of(4, 128, 96, 192, 128, 128, 192, 192, 128);
const FIRST_PRIORS = Uint8Array.of(248, 0, 0, 0, 8, 0, 48, 192, 128);

// A column's part of the coder's state: three contexts, and two models.
const [UNUSUAL, UNUSUAL_AT_MINUTE, GRID, VALUES] = [0, 1, 2, 3];
const TIMES = VALUES + MODEL_SLOTS;
const COLUMN_SLOTS = TIMES + MODEL_SLOTS;
/** Shared by all calls, as a typed array is slow to make. */
const state = new Int32Array(LIMITS.columns * COLUMN_SLOTS);

export const indexBits = (columns: number): number => 32 - Math.clz32(Math.max(0, columns - 1));

/** The milliseconds in one of a column's integers, if its readings may be the times between them. */
export function intervalOf({ metric, spec }: Column): Fraction | undefined {
  if (metric.periodMs || spec.type !== 'Quantity' || (spec.unit !== 'ms' && spec.unit !== 's')) return undefined;
  const { scale = '1' } = spec;
  const places = spec.decimals - (spec.unit === 's' ? 3 : 0);
  const ms = fractionOf(scale, places < 0 ? `0.${'1'.padStart(-places, '0')}` : `1${'0'.repeat(places)}`);
  return Math.max(ms.numerator, ms.denominator) <= LARGEST_TERM ? ms : undefined;
}

const intervals = new WeakMap<Column, Fraction | undefined>();

function knownIntervalOf(column: Column): Fraction | undefined {
  if (!intervals.has(column)) intervals.set(column, intervalOf(column));
  return intervals.get(column);
}

const toGrid = (ms: number): number => Math.floor(((ms * 8 + 62) >>> 0) / 125);
const msOf = ({ numerator, denominator }: Fraction, value: number): number =>
  Math.floor(((Math.imul(value, numerator) + (denominator >> 1)) >>> 0) / denominator) | 0;

/** Apart from `readValue`, where its closure would cost every number an allocation. */
function readLabel(column: Column, decoder: RangeDecoder): string {
  return readText(column, decoder.plain(TEXT_LENGTH_BITS), () => decoder.plain(8));
}

/** What one column has held so far in this stream. */
class Series {
  readonly slots: number;
  readonly period: number;
  readonly interval: Fraction | undefined;
  readonly isText: boolean;
  /** The like readings that have not yet been passed on. */
  readonly run = { count: 0, offsetMs: 0, status: 0, value: undefined as RawValue };
  successor: number;
  status = 0;
  value = 0;
  offset = 0;
  step = 0;
  hasValue = false;
  follows = false;
  leads = false;

  constructor(
    readonly column: Column,
    columns: number,
  ) {
    this.slots = column.index * COLUMN_SLOTS;
    this.isText = column.spec.type === 'string';
    this.period = column.metric.periodMs ?? 0;
    this.interval = this.period ? undefined : knownIntervalOf(column);
    this.successor = (column.index + 1) % columns;
  }

  readValue(decoder: RangeDecoder): RawValue {
    const { column, interval } = this;
    if (this.isText) return readLabel(column, decoder);
    const isInMs = interval !== undefined && interval.numerator === interval.denominator;
    const isOnGrid = isInMs && decoder.flag(this.slots + GRID, 112);
    const model = this.slots + VALUES;
    if (!this.hasValue) state[model + MEAN] = FIRST_MEAN;
    const change = decoder.number(model, this.hasValue ? VALUE_PRIORS : FIRST_PRIORS);
    if (!this.hasValue) state.fill(0, model, model + MODEL_SLOTS);
    this.hasValue = true;
    return (this.value = isOnGrid ? ((toGrid(this.value) + change) * 125 + 4) >> 3 : (this.value + change) | 0);
  }

  readOffset(decoder: RangeDecoder, previousOffset: number, valueBefore: number): number {
    const { interval } = this;
    const isFirst = this.run.count === 0;
    const ended = interval ? msOf(interval, this.value) : this.step;
    const began = interval ? msOf(interval, valueBefore) : this.step;
    const isShared = isFirst || (this.follows && previousOffset !== this.offset);
    const expected = isShared ? previousOffset : this.offset + (this.leads ? began : ended);
    const offset = (expected + decoder.number(this.slots + TIMES, TIME_PRIORS)) | 0;
    const step = offset - this.offset;
    if (step < 0 || offset > LIMITS.durationMs) refuse(this.column, 'has a time out of order or out of range');
    if (!isFirst && ended !== began && (step === ended || step === began)) this.leads = step === began;
    this.step = this.period || (isFirst ? 0 : step);
    return offset;
  }

  add(offsetMs: number, read: RawValue, take: TakeRun): void {
    const status = read === '' ? this.status | 1 : this.status;
    const value = read === '' ? undefined : read;
    const { run } = this;
    if (run.count > 0 && run.value === value && run.status === status && offsetMs === this.offset + this.period) {
      run.count++;
    } else {
      this.endRun(take);
      run.count = 1;
      run.offsetMs = offsetMs;
      run.status = status;
      run.value = value === undefined ? value : checked(this.column, value);
    }
    this.offset = offsetMs;
  }

  endRun(take: TakeRun): void {
    const { count, offsetMs, status, value } = this.run;
    if (count > 0) take(this.column, count, offsetMs, status, value);
  }
}

const malformed = (cause: string): FhirwickError => new FhirwickError('input', `A stream of readings ${cause}`);

/** Passes the stream's readings to `take`, each column's in order. */
export function readColumnStream(bytes: Uint8Array, columns: Column[], take: TakeRun): void {
  const all = columns.map((column) => new Series(column, columns.length));
  const decoder = new RangeDecoder(bytes, state.fill(0, 0, columns.length * COLUMN_SLOTS));
  let previous = all[all.length - 1]!;
  for (let total = 0; ; total++) {
    let series = all[previous.successor]!;
    const atMinute = previous.offset < MINUTE_MS && series.offset + series.step >= MINUTE_MS;
    if (decoder.flag(previous.slots + (atMinute ? UNUSUAL_AT_MINUTE : UNUSUAL), atMinute ? 224 : 1)) {
      if (decoder.plain(1)) break;
      previous.successor = decoder.plain(indexBits(all.length));
      if (previous.successor >= all.length) throw malformed('names a column that the capabilities lack');
      series = all[previous.successor]!;
      if (decoder.plain(1)) series.status = decoder.plain(STATUS_BITS);
    }
    if (total === LIMITS.readingsPerRecord) throw malformed(`holds more than ${LIMITS.readingsPerRecord} readings`);
    const valueBefore = series.value;
    const value = series.status & NO_VALUE_BITS ? undefined : series.readValue(decoder);
    const offset = series.readOffset(decoder, previous.offset, valueBefore);
    series.follows = offset === previous.offset && series !== previous && total > 0;
    series.add(offset, value, take);
    previous = series;
  }
  if (decoder.hasSpareBytes) throw malformed('has bytes after its end');
  for (const series of all) series.endRun(take);
}
