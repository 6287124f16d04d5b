import type { Layout } from './layout.js';
import type { DecimalMark } from './numbers.js';
import type { Tally } from './tally.js';
import type { RecordingOptions } from './types.js';

/** What a file's times count from. */
export type TimeBase =
  /** The Unix epoch. `--start` moves them. */
  | 'dated'
  /** The Unix epoch, with `--start` already taken into account. */
  | 'placed'
  /** The file's own zero. */
  | 'elapsed'
  /** The midnight of an unknown day. */
  | 'daily'
  /** The file's first row: it has a rate, and no times. */
  | 'counted';

/** Gives each row of a file its time, in the file's order. */
export interface Clock {
  base: TimeBase;
  /** For the summary. */
  description: string;
  /** Milliseconds, perhaps with a fraction, or undefined if the cells hold no time. */
  read(cells: string[]): number | undefined;
  /** Throws if the end of the file leaves some time in doubt. */
  finish?(): void;
}

export interface FileContext {
  layout: Layout;
  options: RecordingOptions;
  mark: DecimalMark | undefined;
  tally: Tally;
  /** The column that gives each row's zone. */
  zoneColumn?: number;
}

export function steps(times: number[]): number[] {
  return times.slice(1).map((time, at) => time - times[at]!);
}
