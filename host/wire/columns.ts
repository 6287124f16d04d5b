// The columns of a readings record (docs/columns.md), and the stream that each has in wire version 1.
import type { Column } from '../model/capabilities.js';
import { FhirwickError } from '../model/errors.js';
import { LIMITS } from '../model/limits.js';
import { ALL_STATUS_BITS, NO_VALUE_BITS } from '../model/status.js';
import { BitReader } from './bit-reader.js';
import type { Cbor } from './cbor.js';
import { readColumnStream } from './column-stream.js';
import { checked, readText, refuse, type RawValue, type TakeRun } from './column-values.js';

export interface RawReading {
  /** Ticks after the record's own. Never negative, and never less than the reading before in its column. */
  offsetMs: number;
  status: number;
  value: RawValue;
}

const ESCAPE = 3;
const WIDE_LOW_BITS = 6;

function signed(reader: BitReader, magnitude: number): number {
  return reader.bit() ? -magnitude : magnitude;
}

function wide(reader: BitReader): number {
  return signed(reader, (reader.gamma() - 1) * (1 << WIDE_LOW_BITS) + reader.bits(WIDE_LOW_BITS));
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
    if (isText) label = readText(column, reader.gamma() - 1, () => reader.bits(8));
    else value = (value + (first ? wide(reader) : signed(reader, symbol < ESCAPE ? symbol : symbol - 1))) | 0;
    first = false;
    emit(1);
  }
  return total;
}

/** Passes the `items` of a readings record to `take`, each column's in order. Throws an `input` error on any fault. */
export function readColumns(items: Cbor[], columns: Column[], take: TakeRun): void {
  if (items.length > columns.length) throw new FhirwickError('input', 'The record has more columns than the device');
  const [only] = items;
  if (items.length === 1 && Array.isArray(only) && only.length === 1 && only[0] instanceof Uint8Array) {
    return readColumnStream(only[0], columns, take);
  }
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
