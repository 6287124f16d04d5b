// The readings that are open in RAM, and when they close into one record.
import { fill } from './bytes';
import { COLUMN_COUNT, COLUMN_STREAM_BYTES, HAS_TEXT, MAX_READINGS, WAVEFORM_COUNT } from './config';
import { CITED, ROUTINE } from './journal/entries';
import { beginRecord, commitBatch, RECORD_HEAD_BYTES } from './journal/journal';
import { reportEveryMs } from './settings';
import { isDue, tickAt } from './ticks';
import { clearColumns, closeColumns, column, openColumns, putReading, stateOf } from './wire/column';
import { streamAt, WINDOW_BYTES } from './wire/range-coder';
import { CITED_RECORD, READINGS_RECORD } from './wire/record-types';
import { ARRAY, NULL, putByte, putBytes, putSigned } from './wire/writer';

/** The most that a reading of the first snapshot takes, once it is coded. */
const HELD_READING_BYTES: u32 = 12;
/** The end of the stream, and the heads before it. */
const CLOSING_BYTES: u32 = 3;
const STREAM_HEAD_BYTES: u32 = 4;

const STREAM: usize = memory.data(COLUMN_STREAM_BYTES + WINDOW_BYTES);

let readings: u32 = 0;
/** Until a bare integer cannot say a reading, each waits in its column's state. A lone snapshot is never coded. */
let isCoded = false;
let openedAt: u32 = 0;
let duration: u32 = 0;
let lastColumn: u32 = 0;
let closedBytes: u32 = 0;
/** When the last reading was taken. */
export let lastAt: u32 = 0;

export function countIn(index: u32): u32 {
  return stateOf(index).count;
}

export function isBatchOpen(): bool {
  return readings != 0;
}

function streamBytes(): u32 {
  return CLOSING_BYTES + (isCoded ? u32(streamAt - STREAM) : COLUMN_COUNT + readings * HELD_READING_BYTES);
}

/** The most that the open batch's record would take. */
export function batchBytes(): u32 {
  return RECORD_HEAD_BYTES + STREAM_HEAD_BYTES + streamBytes();
}

/** As `batchBytes`, for the routine batch that closed since this was last asked, or 0. */
export function takeClosedBytes(): u32 {
  const bytes = closedBytes;
  closedBytes = 0;
  return bytes;
}

/** Whether this reading is one more of the snapshot that is being handed in. */
export function continuesSnapshot(at: u32, index: u32): bool {
  return readings != 0 && at == lastAt && index > lastColumn;
}

/** Whether the open batch can take this reading and the facets after it, which must not be parted from it. */
export function batchFits(at: u32, index: u32): bool {
  const first = column(index).firstFacet;
  if (!readings || (continuesSnapshot(at, index) && lastColumn >= first)) return true;
  const offset = at - openedAt;
  const hasRoom = streamBytes() + column(index).worstBytes <= COLUMN_STREAM_BYTES;
  for (; index < COLUMN_COUNT && column(index).firstFacet == first; index++) {
    if (offset < stateOf(index).offset) return false;
  }
  return (offset == 0 || offset < reportEveryMs()) && hasRoom && readings + COLUMN_COUNT <= MAX_READINGS;
}

function codeHeldReadings(): void {
  isCoded = true;
  openColumns(STREAM);
  for (let index: u32 = 0; index < COLUMN_COUNT; index++) {
    const state = stateOf(index);
    if (!state.count) continue;
    const value = state.value;
    state.value = state.count = 0;
    putReading(index, 0, value, 0, 0);
  }
}

/** For a text column, `value` is the length of `text`. */
export function addToBatch(at: u32, index: u32, value: i32, status: u32, text: usize): void {
  if (readings++ == 0) openedAt = at;
  const state = stateOf(index);
  const offset = at - openedAt;
  if (!isCoded && offset | status | state.count | (HAS_TEXT ? column(index).isText : 0)) codeHeldReadings();
  if (isCoded) {
    putReading(index, offset, value, status, text);
  } else {
    state.value = value;
    state.count = 1;
  }
  duration = max(duration, offset);
  lastAt = at;
  lastColumn = index;
}

/** A batch that an alert cites travels with the alert, ahead of any backlog. */
export function closeBatch(cited: bool): void {
  if (!readings) return;
  if (WAVEFORM_COUNT > 0 && !cited) closedBytes = batchBytes();
  let count = COLUMN_COUNT;
  while (countIn(count - 1) == 0) count--;
  beginRecord(cited ? CITED_RECORD : READINGS_RECORD, isCoded ? 1 : count, tickAt(openedAt));
  if (isCoded) {
    const length = u32(closeColumns() - STREAM);
    putByte(ARRAY | 1);
    putBytes(STREAM, length);
    fill(STREAM, 0, length + WINDOW_BYTES);
  } else {
    for (let index: u32 = 0; index < count; index++) {
      if (countIn(index)) putSigned(stateOf(index).value);
      else putByte(NULL);
    }
  }
  commitBatch(cited ? CITED : ROUTINE, readings, duration);
  clearColumns();
  readings = duration = 0;
  isCoded = false;
}

export function closeBatchWhenDue(): void {
  if (readings && isDue(openedAt + reportEveryMs())) closeBatch(false);
}
