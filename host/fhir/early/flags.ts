// What v0.11 and DSTU1 can say of a reading's quality.
import type { StatusFlag } from '../../model/status.js';

/** Worst first: an Observation has room for one. */
const RELIABILITIES = ['error', 'unknown', 'ongoing', 'calibrating', 'questionable', 'early', 'ok'] as const;
const REMARKS = ['test', 'demo', 'under', 'over', 'alarm', 'alarm-off'] as const;
export const VALUE_FLAGS = [...RELIABILITIES, ...REMARKS] as const;
export type ValueFlag = (typeof VALUE_FLAGS)[number];

export function valueFlags(flags: readonly StatusFlag[]): ValueFlag[] {
  return flags.map((flag) => {
    if (flag === 'invalid') return 'error';
    if (flag === 'unavailable') return 'unknown';
    return flag === 'validated' ? 'ok' : flag;
  });
}

export function reliabilityOf(flags: readonly ValueFlag[], hasValue: boolean): string {
  const stated = RELIABILITIES.find((reliability) => flags.includes(reliability)) ?? 'ok';
  return stated === 'ok' && !hasValue ? 'unknown' : stated;
}

export function isUnfinished(flags: readonly ValueFlag[]): boolean {
  return flags.includes('early') || flags.includes('ongoing');
}

export function comparatorOf(flags: readonly ValueFlag[]): string | undefined {
  if (flags.includes('under')) return '<';
  return flags.includes('over') ? '>' : undefined;
}

/** No element holds these flags, and test data must not pass for a patient's. */
export function commentOn(flags: readonly ValueFlag[]): string | undefined {
  const remarks = REMARKS.filter((flag) => flags.includes(flag));
  return remarks.length > 0 ? `Flagged by the device: ${remarks.join(', ')}.` : undefined;
}
