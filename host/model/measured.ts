// What a description adds to a measured value, in whichever form it is served.
import type { Metric } from './capabilities.js';
import { fromUnits, type Decimal } from './decimal.js';
import type { Entry, Measured } from './timeline.js';

/** All that is known of a reading beyond its sensor's range, as in `<40 mg/dL`. */
export interface Bound {
  comparator: '<' | '>';
  value: Decimal;
  unit: string;
}

/** Undefined for a reading within the range, and where the description gives no range. */
export function boundOf({ value, flags }: Measured, spec: Metric['spec']): Bound | undefined {
  if (value || spec.type !== 'Quantity' || !spec.range) return undefined;
  const isUnder = flags.includes('under');
  if (isUnder === flags.includes('over')) return undefined;
  if (flags.some((flag) => flag === 'invalid' || flag === 'unavailable' || flag === 'ongoing')) return undefined;
  return { comparator: isUnder ? '<' : '>', value: fromUnits(spec.range[isUnder ? 0 : 1], spec), unit: spec.unit };
}

/** How long before its time each reading of a metric began to be counted. 0 unless it has `over: period`. */
export function countPeriodMs({ over, periodMs = 0 }: Metric): number {
  return over ? periodMs : 0;
}

export function countedMs(entry: Entry): number {
  return entry.kind === 'reading' ? countPeriodMs(entry.metric) : 0;
}
