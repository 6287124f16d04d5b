import { FhirwickError } from '../../model/errors.js';
import type { Span } from '../../model/query.js';
import type { Zone } from '../../model/zone.js';
import type { Range } from '../times.js';

// A `+` that was not percent-encoded arrives as a space.
const DATE = /^(\d{4})(?:-(\d\d)(?:-(\d\d)(?:T(\d\d):(\d\d)(?::(\d\d)(?:\.(\d{1,9}))?)?(Z|[ +-]\d\d:\d\d)?)?)?)?$/;

const DAY_MS = 86_400_000;

function utc([year = 0, month = 1, day = 1, hour = 0, minute = 0, second = 0, millisecond = 0]: number[]): number {
  const date = new Date(0);
  date.setUTCFullYear(year, month - 1, day);
  return date.setUTCHours(hour, minute, second, millisecond);
}

function offsetMs(zone: string): number {
  if (zone === 'Z') return 0;
  const [hours, minutes] = [Number(zone.slice(1, 3)), Number(zone.slice(4))];
  return hours > 14 || minutes > 59 ? NaN : (zone.startsWith('-') ? -1 : 1) * (hours * 60 + minutes) * 60_000;
}

/** Of a time that the clocks show twice, the first. One that they skip is read by the offset before. */
function fromLocal(wall: number, zone: Zone): number {
  const [before, after] = [wall - DAY_MS, wall + DAY_MS].map((near) => wall - zone.offsetAt(near) * 60_000);
  const shows = (time: number): boolean => time + zone.offsetAt(time) * 60_000 === wall;
  return shows(before!) || !shows(after!) ? before! : after!;
}

/** All the time that a date covers at its precision: `2025-03` is that month. With no zone it is in `usual`, or UTC. */
export function parseDate(text: string, field: string, usual?: Zone): Range {
  const [matched, ...groups] = DATE.exec(text) ?? [];
  const refusal = (): Error =>
    new FhirwickError('input', `${field}: "${text}" is not a date such as 2025-03-01 or 2025-03-01T08:00:00Z.`, field);
  if (!matched) throw refusal();
  const [fraction, zone] = groups.slice(6);
  const given = groups.slice(0, 6).flatMap((digits) => (digits === undefined ? [] : [Number(digits)]));
  if (fraction) given.push(Number(fraction.padEnd(3, '0').slice(0, 3)));
  const step = fraction ? 10 ** Math.max(3 - fraction.length, 0) : 1;
  const from = utc(given);
  const to = utc(given.with(-1, (given.at(-1) ?? 0) + step));
  const readBack = new Date(from).toISOString().split(/\D/).map(Number);
  const offset = offsetMs(zone ?? 'Z');
  if (given.some((part, at) => part !== readBack[at]) || Number.isNaN(offset)) throw refusal();
  if (usual && !zone) {
    const start = fromLocal(from, usual);
    return { from: start, to: given.length > 3 ? start + to - from : fromLocal(to, usual) };
  }
  return { from: from - offset, to: to - offset };
}

export interface DateTest {
  matches(target: Range): boolean;
  /** Whatever matches overlaps this. */
  span: Span;
}

const within = (target: Range, { from, to }: Range): boolean => target.from >= from && target.to <= to;

const PREFIXES: Record<string, (date: Range) => DateTest> = {
  eq: (date) => ({ span: date, matches: (target) => within(target, date) }),
  ne: (date) => ({ span: {}, matches: (target) => !within(target, date) }),
  gt: ({ to }) => ({ span: { from: to }, matches: (target) => target.to > to }),
  ge: ({ from }) => ({ span: { from }, matches: (target) => target.to > from }),
  lt: ({ from }) => ({ span: { to: from }, matches: (target) => target.from < from }),
  le: ({ to }) => ({ span: { to }, matches: (target) => target.from < to }),
  sa: ({ to }) => ({ span: { from: to }, matches: (target) => target.from >= to }),
  eb: ({ from }) => ({ span: { to: from }, matches: (target) => target.to <= from }),
  ap: (date) => ({ span: date, matches: (target) => target.from < date.to && target.to > date.from }),
};

/** `ge2025-03-01` */
export function dateTest(text: string, field: string, zone?: Zone): DateTest {
  const prefixed = PREFIXES[text.slice(0, 2)];
  return prefixed ? prefixed(parseDate(text.slice(2), field, zone)) : dateTest(`eq${text}`, field, zone);
}
