// What both forms of a readings record's stream may hold.
import { isUtf8 } from 'node:buffer';
import type { Column } from '../model/capabilities.js';
import { FhirwickError } from '../model/errors.js';
import { LIMITS } from '../model/limits.js';

/** The device's integer, or text. Absent when the status says that there is none. */
export type RawValue = number | string | undefined;

/** `count` readings that are alike, the first at `offsetMs` and the others each a period later. */
export type TakeRun = (column: Column, count: number, offsetMs: number, status: number, value: RawValue) => void;

export function refuse(column: Column, cause: string): never {
  throw new FhirwickError('input', `The column of ${column.key} ${cause}`);
}

export function checked(column: Column, value: number | string): number | string {
  const { spec } = column;
  if ((spec.type === 'string') !== (typeof value === 'string')) refuse(column, 'has a value of the wrong type');
  if (typeof value === 'string') return value;
  if (value !== (value | 0)) refuse(column, 'has a value past 32 bits');
  if (spec.type === 'Coding' && !spec.codes[value]) refuse(column, 'has a code that the capabilities lack');
  return value;
}

/** Empty if it is not UTF-8: one bad byte from the firmware must not cost the other readings in its batch. */
export function readText(column: Column, length: number, nextByte: () => number): string {
  if (length > LIMITS.textBytes) refuse(column, `has text longer than ${LIMITS.textBytes} B`);
  const bytes = Buffer.from(Array.from({ length }, nextByte));
  return isUtf8(bytes) ? bytes.toString() : '';
}
