// Codes the readings of all columns into one stream, in the order in which they come (docs/columns.md).
import { fill } from '../bytes';
import { COLUMN_COUNT, COLUMN_INDEX_BITS, COLUMNS, HAS_INTERVALS, HAS_TEXT, INTERVALS } from '../config';
import { closeRange, Model, MODEL_BYTES, openRange, putFlag, putNumber, putPlain } from './range-coder';

/** With any of these status bits, a reading has no value. */
export const NO_VALUE: u32 = 0b11111;
export const STATUS_BITS: u32 = 13;

const TEXT_LENGTH_BITS: u32 = 7;
const MINUTE_MS: u32 = 60_000;
const FIRST_MEAN: u32 = 4096;
/** Fewer values than this in a row may lie on the grid by chance. */
const GRID_PROOF: u32 = 3;

const VALUE_PRIORS: usize = memory.data<u8>([
  48, 48, 80, 160, 128, 128, 80, 96, 96, // a change of value
  4, 128, 96, 192, 128, 128, 192, 192, 128, // a time
  248, 0, 0, 0, 8, 0, 48, 192, 128, // a first value
]);
const TIME_PRIORS: usize = VALUE_PRIORS + 9;
const FIRST_PRIORS: usize = VALUE_PRIORS + 18;

@unmanaged
export class Column {
  periodMs: u32;
  /** The greatest position in a Coding's codes, or the longest text. Negative for a Quantity. */
  max: i32;
  /** The most that one reading, and the facets after it, can add to the stream. */
  worstBytes: u16;
  isText: u8;
  /** The first column of its metric. */
  firstFacet: u8;
}

/** A value of this column is `value × numerator ÷ denominator` ms, unless the numerator is 0. */
@unmanaged
class Interval {
  numerator: u32;
  denominator: u32;
  /** How many values in a row were whole 64ths of a second. It outlasts the batch. */
  onGrid: u32;
}

/** Its models follow it: one of values, and one of times. */
@unmanaged
export class ColumnState {
  /** Three contexts: whether the next reading is unusual, the same at the minute's end, and the grid. */
  unusual: u16;
  unusualAtMinute: u16;
  grid: u16;
  status: u16;
  value: i32;
  /** Of its last reading, in ticks after the record's. */
  offset: u32;
  step: u32;
  count: u16;
  /** One more than the column that came after it last, or 0. */
  successor: u8;
  hasValue: u8;
  /** Its last reading had the time of another column's, just before. */
  follows: u8;
  /** Its intervals are stamped where they begin. */
  leads: u8;
}

const MODELS_OFFSET: u32 = (offsetof<ColumnState>() + 3) & ~3;
const STATE_BYTES: u32 = MODELS_OFFSET + 2 * MODEL_BYTES;
const STATES: usize = memory.data(COLUMN_COUNT * STATE_BYTES + 4, 4);

let previous: u32 = 0;
let previousOffset: u32 = 0;
let isFirst = false;

export function column(index: u32): Column {
  return changetype<Column>(COLUMNS + index * offsetof<Column>());
}

export function stateOf(index: u32): ColumnState {
  return changetype<ColumnState>(STATES + index * STATE_BYTES);
}

function intervalOf(index: u32): Interval {
  return changetype<Interval>(INTERVALS + index * offsetof<Interval>());
}

export function clearColumns(): void {
  fill(STATES, 0, COLUMN_COUNT * STATE_BYTES);
}

export function openColumns(stream: usize): void {
  openRange(stream);
  previous = COLUMN_COUNT - 1;
  previousOffset = 0;
  isFirst = true;
}

/** Says whether `index` is the column expected, with its status unchanged. Returns true if it is not. */
function putUnusual(index: u32, hasNewStatus: bool): bool {
  const last = stateOf(previous);
  let expected: u32 = last.successor ? last.successor - 1 : previous + 1;
  if (expected == COLUMN_COUNT) expected = 0;
  const next = stateOf(expected);
  const atMinute = previousOffset < MINUTE_MS && next.offset + next.step >= MINUTE_MS;
  const isUnusual = index != expected || hasNewStatus;
  putFlag(changetype<usize>(last) + 2 * u32(atMinute), atMinute ? 224 : 1, u32(isUnusual));
  last.successor = u8(index + 1);
  if (isUnusual) putPlain(u32(index == COLUMN_COUNT), 1);
  return isUnusual;
}

function toGrid(ms: i32): i32 {
  return (u32(ms) * 8 + 62) / 125;
}

function putValue(index: u32, value: i32): void {
  const state = stateOf(index);
  const model = changetype<Model>(changetype<usize>(state) + MODELS_OFFSET);
  let change = value - state.value;
  const interval = intervalOf(index);
  if (HAS_INTERVALS && interval.numerator == interval.denominator) {
    interval.onGrid = (toGrid(value) * 125 + 4) >> 3 == value ? min(interval.onGrid + 1, GRID_PROOF) : 0;
    const isOnGrid = interval.onGrid == GRID_PROOF;
    putFlag(changetype<usize>(state) + offsetof<ColumnState>('grid'), 112, u32(isOnGrid));
    if (isOnGrid) change = toGrid(value) - toGrid(state.value);
  }
  if (!state.hasValue) model.mean = FIRST_MEAN;
  putNumber(model, state.hasValue ? VALUE_PRIORS : FIRST_PRIORS, change);
  if (!state.hasValue) fill(changetype<usize>(model), 0, MODEL_BYTES);
  state.hasValue = 1;
  state.value = value;
}

function msOf(interval: Interval, value: i32): u32 {
  return (u32(value) * interval.numerator + (interval.denominator >> 1)) / interval.denominator;
}

function putTime(index: u32, offset: u32, valueBefore: i32): void {
  const state = stateOf(index);
  const step = offset - state.offset;
  let expected = state.step;
  const interval = intervalOf(index);
  if (HAS_INTERVALS && interval.numerator && state.count) {
    const ended = msOf(interval, state.value);
    const began = msOf(interval, valueBefore);
    expected = state.leads ? began : ended;
    if (ended != began && (step == ended || step == began)) state.leads = u8(step == began);
  }
  expected += state.offset;
  if (!state.count || (state.follows && previousOffset != state.offset)) expected = previousOffset;
  putNumber(changetype<Model>(changetype<usize>(state) + MODELS_OFFSET + MODEL_BYTES), TIME_PRIORS, offset - expected);
  state.follows = u8(offset == previousOffset && index != previous && !isFirst);
  state.step = column(index).periodMs || (state.count ? step : 0);
  state.offset = previousOffset = offset;
}

/** For a text column, `value` is the length of `text`. */
export function putReading(index: u32, offset: u32, value: i32, status: u32, text: usize): void {
  const state = stateOf(index);
  const hasNewStatus = status != state.status;
  if (putUnusual(index, hasNewStatus)) {
    putPlain(index * 2 + u32(hasNewStatus), COLUMN_INDEX_BITS + 1);
    if (hasNewStatus) putPlain((state.status = u16(status)), STATUS_BITS);
  }
  const valueBefore = state.value;
  if (!(status & NO_VALUE)) {
    if (HAS_TEXT && column(index).isText) {
      putPlain(value, TEXT_LENGTH_BITS);
      for (let at = 0; at < value; at++) putPlain(load<u8>(text + at), 8);
    } else {
      putValue(index, value);
    }
  }
  putTime(index, offset, valueBefore);
  state.count++;
  previous = index;
  isFirst = false;
}

/** Returns the address just past the stream. */
export function closeColumns(): usize {
  putUnusual(COLUMN_COUNT, false);
  return closeRange();
}
