// The readings that are open in RAM: one bit stream for each column, closed together into one record.
import { fill } from './bytes';
import { BATCH_BYTES, COLUMN_COUNT, COLUMN_STREAM_BYTES, COLUMNS, MAX_READINGS } from './config';
import { CITED, ROUTINE } from './journal/entries';
import { beginRecord, CITED_RECORD, commitBatch, READINGS_RECORD, RECORD_HEAD_BYTES } from './journal/journal';
import { reportEveryMs } from './settings';
import { isDue, tickAt } from './ticks';
import { addReading, ColumnState, putColumn } from './wire/column';

@unmanaged
export class Column {
  periodMs: u32;
  /** The greatest position in a Coding's codes, or the longest text. Negative for a Quantity. */
  max: i32;
  /** Where its stream lies among the others. */
  start: u16;
  end: u16;
  /** The most that one reading can add to its stream, with the run that ends it. */
  worstBytes: u16;
  isText: u16;
  /** The columns of its metric: the first, and one past the last. */
  firstFacet: u16;
  endFacet: u16;
}

/** The rest of a byte string's head, and its last run. */
const COLUMN_OVERHEAD_BYTES: u32 = 6;

const STATES: usize = memory.data(COLUMN_COUNT * offsetof<ColumnState>() + 4, 4);
const STREAMS: usize = memory.data(COLUMN_STREAM_BYTES + 1);

let readings: u32 = 0;
let usedBits: u32 = 0;
let openedAt: u32 = 0;
let duration: u32 = 0;
let lastColumn: u32 = 0;
/** When the last reading was taken. */
export let lastAt: u32 = 0;

export function column(index: u32): Column {
  return changetype<Column>(COLUMNS + index * offsetof<Column>());
}

function stateOf(index: u32): ColumnState {
  return changetype<ColumnState>(STATES + index * offsetof<ColumnState>());
}

export function countIn(index: u32): u32 {
  return stateOf(index).count;
}

export function isBatchOpen(): bool {
  return readings != 0;
}

/** Whether this reading is one more of the snapshot that is being handed in. */
export function continuesSnapshot(at: u32, index: u32): bool {
  return readings != 0 && at == lastAt && index > lastColumn;
}

/** Whether the open batch can take this reading and the facets after it, which must not be parted from it. */
export function batchFits(at: u32, index: u32): bool {
  if (!readings || (continuesSnapshot(at, index) && lastColumn >= column(index).firstFacet)) return true;
  const offset = at - openedAt;
  let bytes = RECORD_HEAD_BYTES + COLUMN_COUNT + (usedBits >> 3);
  for (const end: u32 = column(index).endFacet; index < end; index++) {
    const spec = column(index);
    const state = stateOf(index);
    bytes += spec.worstBytes + COLUMN_OVERHEAD_BYTES;
    if (state.count == 0) continue;
    if (offset < state.next - spec.periodMs || (state.position >> 3) + spec.worstBytes >= u32(STREAMS) + spec.end) return false;
  }
  return (offset == 0 || offset < reportEveryMs()) && bytes < BATCH_BYTES && readings + COLUMN_COUNT <= MAX_READINGS;
}

/** For a text column, `value` is the length of `text`. */
export function addToBatch(at: u32, index: u32, value: i32, status: u32, text: usize): void {
  const spec = column(index);
  const state = stateOf(index);
  if (readings++ == 0) openedAt = at;
  if (state.count == 0) {
    state.position = u32(STREAMS + spec.start) << 3;
    usedBits += COLUMN_OVERHEAD_BYTES << 3;
  }
  usedBits -= state.position;
  addReading(state, at - openedAt, spec.periodMs, value, status, spec.isText ? text : 0);
  usedBits += state.position;
  duration = max(duration, at - openedAt);
  lastAt = at;
  lastColumn = index;
}

/** A batch that an alert cites travels with the alert, ahead of any backlog. */
export function closeBatch(cited: bool): void {
  if (!readings) return;
  let count = COLUMN_COUNT;
  while (countIn(count - 1) == 0) count--;
  beginRecord(cited ? CITED_RECORD : READINGS_RECORD, count, tickAt(openedAt));
  for (let index: u32 = 0; index < count; index++) putColumn(stateOf(index), STREAMS + column(index).start);
  commitBatch(cited ? CITED : ROUTINE, readings, duration);
  fill(STATES, 0, COLUMN_COUNT * offsetof<ColumnState>());
  readings = usedBits = duration = 0;
}

export function closeBatchWhenDue(): void {
  if (readings && isDue(openedAt + reportEveryMs())) closeBatch(false);
}
