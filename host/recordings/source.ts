// What the reader of each format gives.
import type { TimeBase } from './clock.js';
import type { Target } from './targets.js';

/** `joined` marks a facet that stood in one row with the entry before it. */
export type ReadingEntry = [time: number, column: number, value: number | string, status: number, joined?: true];
export type Entry = ReadingEntry | [time: number, waveform: number, counts: (number | null)[]];

export interface Totals {
  rows: number;
  skippedRows: number;
  readings: number;
  samples: number;
  first: { time: number; line?: number };
  last: { time: number; line?: number };
}

export function noTotals(): Totals {
  return { rows: 0, skippedRows: 0, readings: 0, samples: 0, first: { time: Infinity }, last: { time: -Infinity } };
}

/** A file whose columns or signals have been matched to the device's. */
export interface Source {
  base: TimeBase;
  targets: Target[];
  /** Reads it to its end. The entries may come in any order. */
  read(add: (entry: Entry) => void): Promise<Totals>;
  /** For the summary, once it has been read. */
  lines(): string[];
}
