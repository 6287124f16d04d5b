// Codes one metric's readings as runs and changes (docs/protocol.md, "Columns").
import { bitPosition, putBits, putGamma, writeBitsAt } from './bits';
import { NULL, putByte, putBytes, putSigned } from './writer';

/** With any of these status bits, a reading has no value. */
export const NO_VALUE: u32 = 0b11111;

const ESCAPE: u32 = 3;

@unmanaged
export class ColumnState {
  /** Where the next bit goes. */
  position: u32;
  value: i32;
  /** When the next reading is expected, in ticks after the record's. */
  next: u32;
  status: u16;
  count: u16;
  run: u16;
  hasValue: bool;
  /** Whether it holds anything that a bare integer cannot say. */
  needsStream: bool;
}

function putWide(value: i32): void {
  const magnitude = u32(abs(value));
  putGamma((magnitude >> 6) + 1);
  putBits((magnitude << 1) | u32(value < 0), 7);
}

function putSymbol(column: ColumnState, symbol: u32): void {
  putGamma(u32(column.run) + 1);
  column.run = 0;
  putGamma(symbol);
}

function putEscape(column: ColumnState, kind: u32): void {
  putSymbol(column, ESCAPE);
  putBits(kind, 1);
  column.needsStream = true;
}

function putValue(column: ColumnState, value: i32): void {
  const change = value - column.value;
  const magnitude = u32(abs(change));
  if (column.hasValue) {
    putSymbol(column, magnitude + u32(magnitude >= ESCAPE));
    putBits(u32(change < 0), 1);
  } else {
    putSymbol(column, 1);
    putWide(value);
  }
  column.value = value;
  column.hasValue = true;
}

function putText(column: ColumnState, text: usize, length: u32): void {
  putSymbol(column, 1);
  putGamma(length + 1);
  for (let at: u32 = 0; at < length; at++) putBits(load<u8>(text + at), 8);
  column.needsStream = true;
}

/** Where `text` is not 0, `value` is its length. */
export function addReading(column: ColumnState, offset: u32, period: u32, value: i32, status: u32, text: usize): void {
  writeBitsAt(column.position);
  if (offset != column.next) {
    putEscape(column, 0);
    putWide(offset - column.next);
  }
  if (status != column.status) {
    putEscape(column, 1);
    putGamma(status + 1);
    column.status = u16(status);
  }
  if (status & NO_VALUE || (!text && value == column.value)) column.run++;
  else if (text) putText(column, text, value);
  else putValue(column, value);
  column.next = offset + period;
  column.count++;
  column.position = bitPosition;
}

/** Writes the finished column, whose stream began at `start`, as one CBOR item. */
export function putColumn(column: ColumnState, start: usize): void {
  if (column.count == 0) {
    putByte(NULL);
  } else if (column.count == 1 && !column.needsStream) {
    putSigned(column.value);
  } else {
    writeBitsAt(column.position);
    if (column.run) putGamma(u32(column.run) + 1);
    putBytes(start, ((bitPosition + 7) >> 3) - u32(start));
  }
}
