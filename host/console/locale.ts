// Numbers and times, in the browser's locale and zone.
import { parseDecimal, type Decimal } from '../model/decimal.js';

const COUNT = new Intl.NumberFormat();
const CLOCK = new Intl.DateTimeFormat(undefined, { timeStyle: 'short' });
const CLOCK_SECONDS = new Intl.DateTimeFormat(undefined, { timeStyle: 'medium' });
const DAY = new Intl.DateTimeFormat(undefined, { month: 'short', day: 'numeric' });
const DATED = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'short' });
const IN_FULL = new Intl.DateTimeFormat(undefined, { dateStyle: 'long', timeStyle: 'long' });
const OFFSET = new Intl.DateTimeFormat(undefined, { timeZoneName: 'shortOffset' });
const POINT = COUNT.formatToParts(0.5).find(({ type }) => type === 'decimal')?.value ?? '.';
const MOST_DECIMALS = 20;
const byDecimals: Intl.NumberFormat[] = [];

export const figure = (count: number): string => COUNT.format(count);
export const counted = (count: number, noun: string): string => `${figure(count)} ${noun}${count === 1 ? '' : 's'}`;

/** With the device's own decimals. It has no separator for thousands, which could pass for a decimal one. */
export function measure(value: Decimal | number, decimals = String(value).split('.')[1]?.length ?? 0): string {
  const digits = Math.min(decimals, MOST_DECIMALS);
  const options = { minimumFractionDigits: digits, maximumFractionDigits: digits, useGrouping: false };
  return (byDecimals[digits] ??= new Intl.NumberFormat(undefined, options)).format(Number(value));
}

export const forTyping = (value: Decimal): string => value.replace('.', POINT);

/** Undefined for what is no number, and for a point that this locale could mean for thousands. */
export function typedNumber(text: string): Decimal | undefined {
  return POINT !== '.' && /\.\d{3}\s*$/.test(text) ? undefined : parseDecimal(text.trim().replace(POINT, '.'));
}

export const clock = (time: number): string => CLOCK.format(time);
export const clockWithSeconds = (time: number): string => CLOCK_SECONDS.format(time);
export const day = (time: number): string => DAY.format(time);
export const dated = (time: number): string => DATED.format(time);
export const inFull = (time: number): string => IN_FULL.format(time);

/** With its date, unless that is the date of `beside`. */
export function moment(time: number, beside: number): string {
  return new Date(time).toDateString() === new Date(beside).toDateString() ? clock(time) : dated(time);
}

/** Such as `Europe/Berlin (GMT+1)`. */
export function zone(now: number): string {
  const offset = OFFSET.formatToParts(now).find(({ type }) => type === 'timeZoneName')?.value;
  return `${OFFSET.resolvedOptions().timeZone} (${offset})`;
}

export function span(ms: number): string {
  const seconds = Math.max(0, Math.round(ms / 1000));
  const days = Math.round(seconds / 86_400);
  if (seconds < 90) return `${figure(seconds)} s`;
  if (seconds < 5400) return `${figure(Math.round(seconds / 60))} min`;
  if (seconds < 172_800) return `${figure(Math.round(seconds / 3600))} h`;
  return days < 730 ? counted(days, 'day') : counted(Math.round(days / 365.25), 'year');
}

export function ago(time: number | undefined, now: number): string {
  if (time === undefined) return 'never';
  return time > now + 5000 ? `${span(time - now)} ahead` : `${span(now - time)} ago`;
}

/** Such as `1 min 42 s`, which cannot pass for a time of day. */
export function countdown(ms: number): string {
  const seconds = Math.ceil(ms / 1000);
  return `${seconds < 60 ? '' : `${figure(Math.floor(seconds / 60))} min `}${figure(seconds % 60)} s`;
}
