// The columns of a readings record (docs/protocol.md).
import { isUtf8 } from 'node:buffer';
import type { Column } from '../model/capabilities.js';
import { FhirwickError } from '../model/errors.js';
import { LIMITS } from '../model/limits.js';
import { ALL_STATUS_BITS, NO_VALUE_BITS } from '../model/status.js';
import { BitReader } from './bit-reader.js';
import type { Cbor } from './cbor.js';

export interface RawReading {
  /** Ticks after the record's own. Never negative, and never less than the reading before in its column. */
  offsetMs: number;
  status: number;
  /** The device's integer, or text. Absent when the status says that there is none. */
  value: number | string | undefined;
}

/** `count` readings that are alike, the first at `offsetMs` and the others each a period later. */
type TakeRun = (column: Column, count: number, offsetMs: number, status: number, value: RawReading['value']) => void;

const ESCAPE = 3;
const WIDE_LOW_BITS = 6;

function refuse(column: Column, cause: string): never {
  throw new FhirwickError('input', `The column of ${column.key} ${cause}`);
}

function checked(column: Column, value: number | string): number | string {
  const { spec } = column;
  if ((spec.type === 'string') !== (typeof value === 'string')) refuse(column, 'has a value of the wrong type');
  if (typeof value === 'string') return value;
  if (value !== (value | 0)) refuse(column, 'has a value past 32 bits');
  if (spec.type === 'Coding' && !spec.codes[value]) refuse(column, 'has a code that the capabilities lack');
  return value;
}

function signed(reader: BitReader, magnitude: number): number {
  return reader.bit() ? -magnitude : magnitude;
}

function wide(reader: BitReader): number {
  return signed(reader, (reader.gamma() - 1) * (1 << WIDE_LOW_BITS) + reader.bits(WIDE_LOW_BITS));
}

function text(reader: BitReader, column: Column): string {
  const length = reader.gamma() - 1;
  if (length > LIMITS.textBytes) refuse(column, `has text longer than ${LIMITS.textBytes} B`);
  const bytes = Buffer.from(Array.from({ length }, () => reader.bits(8)));
  // One bad byte from the firmware must not cost the other readings in its batch.
  return isUtf8(bytes) ? bytes.toString() : '';
}

/** Returns how many readings it held. */
function readStream(bytes: Uint8Array, column: Column, allowed: number, take: TakeRun): number {
  const reader = new BitReader(bytes);
  const period = column.metric.periodMs ?? 0;
  const isText = column.spec.type === 'string';
  let [value, label, status, next, earliest, first, total] = [0, '', 0, 0, 0, true, 0];

  const emit = (count: number): void => {
    if (count === 0) return;
    if ((total += count) > allowed) refuse(column, `takes its record past ${LIMITS.readingsPerRecord} readings`);
    if (next < earliest || next > LIMITS.durationMs) refuse(column, 'has a time out of order or out of range');
    const flags = isText && label === '' && !(status & NO_VALUE_BITS) ? status | 1 : status;
    const shown = flags & NO_VALUE_BITS ? undefined : checked(column, isText ? label : value);
    take(column, count, next, flags, shown);
    next += count * period;
    earliest = next - period;
  };

  while (!reader.onlyPaddingLeft) {
    emit(reader.gamma() - 1);
    if (reader.onlyPaddingLeft) break;
    const symbol = reader.gamma();
    if (symbol === ESCAPE) {
      if (reader.bit()) status = reader.gamma() - 1;
      else next += wide(reader);
      if (status > ALL_STATUS_BITS) refuse(column, 'has an unknown status');
      continue;
    }
    if ((isText || first) && symbol !== 1) refuse(column, 'has a symbol out of place');
    if (isText) label = text(reader, column);
    else value = (value + (first ? wide(reader) : signed(reader, symbol < ESCAPE ? symbol : symbol - 1))) | 0;
    first = false;
    emit(1);
  }
  return total;
}

/** Passes the `items` of a readings record to `take`, column by column. Throws an `input` error on any fault. */
export function readColumns(items: Cbor[], columns: Column[], take: TakeRun): void {
  if (items.length > columns.length) throw new FhirwickError('input', 'The record has more columns than the device');
  let allowed: number = LIMITS.readingsPerRecord;
  for (const column of columns) {
    const item = items[column.index] ?? null;
    if (typeof item === 'number') take(column, 1, 0, 0, checked(column, item));
    else if (item instanceof Uint8Array) allowed -= readStream(item, column, allowed, take);
    else if (item !== null) refuse(column, 'is not null, an integer or bytes');
  }
}

/** The readings of each of a device's `columns`. */
export function decodeColumns(items: Cbor[], columns: Column[]): RawReading[][] {
  const readings = columns.map((): RawReading[] => []);
  readColumns(items, columns, ({ index, metric }, count, offsetMs, status, value) => {
    for (let at = 0; at < count; at++)
      readings[index]!.push({ offsetMs: offsetMs + at * (metric.periodMs ?? 0), status, value });
  });
  return readings;
}
