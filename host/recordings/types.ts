import type { SensorEvent } from '../model/signal.js';

export const DATE_ORDERS = ['dmy', 'mdy', 'ymd'] as const;
export type DateOrder = (typeof DATE_ORDERS)[number];
export const TIME_UNITS = ['s', 'ms', 'us', 'ns', 'min', 'h', 'excel'] as const;
export type TimeUnit = (typeof TIME_UNITS)[number];

/** Named as the flags of `simulate`: docs/recordings.md. */
export interface RecordingFlags {
  /** `FILE` or `KEY=FILE` */
  replay?: string[];
  /** `KEY=Header` */
  column?: string[];
  /** `COLUMN=VALUE` */
  where?: string[];
  /** `VALUE` or `KEY=VALUE` */
  missing?: string[];
  /** Unix milliseconds. */
  start?: number;
  /** The offset from UTC that `--start` was written with, if any, in milliseconds. */
  startOffset?: number;
  /** Rows a second, for a file with no times. */
  rate?: number;
  timeUnit?: TimeUnit;
  dateOrder?: DateOrder;
  zone?: string;
  repeatedHour?: 'first' | 'second';
  earlierTime?: 'same-day' | 'next-day';
  decimal?: 'point' | 'comma';
  /** Whether a table's numbers for a waveform are raw counts, or values in its unit. */
  samples?: 'counts' | 'values';
  encoding?: string;
  round?: boolean;
  ignoreUnits?: boolean;
  allowImpossible?: boolean;
  skipBadRows?: boolean;
}

export interface RecordingOptions extends RecordingFlags {
  /** Unix milliseconds. With no `start`, an undated recording ends no later. */
  now: number;
}

export interface RecordingSummary {
  rows: number;
  skippedRows: number;
  /** Those with a status in place of a value included. */
  readings: number;
  samples: number;
  /** For people: how each file was understood, and what was skipped and why. Print these at the end of a replay. */
  lines: string[];
}

/** In time order, with a metric's facets adjacent and in order. It can be iterated again until it is closed. */
export interface Recording extends Iterable<SensorEvent> {
  /** The time of the first row, which may hold no reading. */
  first: number;
  /** The time of the last row or sample. */
  last: number;
  summary: RecordingSummary;
  /** Frees the temporary file that a long recording is kept in. The end of the process does so too. */
  close(): void;
}
