import type { Metric } from './capabilities.js';
import type { Entry, EntryKind, PatientRef } from './timeline.js';

/** Half-open: `from` ≤ t < `to`. */
export interface Span {
  from?: number;
  to?: number;
}

/** Fields combine with AND, and the items of a list with OR. An empty list matches nothing. */
export interface EntryFilter {
  kinds?: EntryKind[];
  ids?: string[];
  devices?: string[];
  /** Null stands for nobody. */
  patients?: (PatientRef | null)[];
  /** Keeps an entry whose time overlaps: `when.at`, the period of a bounded time, a waveform's or a gap's extent. */
  time?: Span;
  updated?: Span;
  /** Keeps a reading or a waveform only if its metric passes. Unlike `where`, it lets whole logs go unread. */
  metric?: (metric: Metric) => boolean;
  /** The last word, for what no index covers (codes, categories). It must be pure. */
  where?: (entry: Entry) => boolean;
}

export interface EntryQuery extends EntryFilter {
  /** Ties break the same way every time. The default is `updated`, ascending. */
  sort?: { by: 'time' | 'updated'; descending: boolean };
  limit: number;
  /** A page's `next`. Later pages keep to what was stored when the first was read. */
  cursor?: string;
}

/** `updated` bounds the time of the correction. A page holds whole logs, so it may run past the limit. */
export interface WithdrawalQuery extends Omit<EntryFilter, 'ids'> {
  limit: number;
  cursor?: string;
}

export interface Withdrawal {
  id: string;
  /** Whose it was when it last matched. */
  patient?: PatientRef;
  withdrawnAt: number;
}

/** `next` is opaque and URL-safe. A page may be short, even empty, and still have a `next`. */
export interface Page<Item> {
  items: Item[];
  next?: string;
}
