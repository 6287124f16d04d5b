import { multiplyDecimals } from './decimal.js';

const UNIT_MS = { d: 86_400_000, h: 3_600_000, min: 60_000, s: 1000, ms: 1 };

/** `250ms`, `1.5s`, `15min`, `2h` or `7d` in milliseconds, or undefined if that is no whole number. */
export function parseDuration(text: string): number | undefined {
  const [, amount, unit] = /^(\d{1,12}(?:\.\d{1,9})?) ?(ms|s|min|h|d)$/.exec(text) ?? [];
  if (amount === undefined) return undefined;
  const ms = Number(multiplyDecimals(amount, String(UNIT_MS[unit as keyof typeof UNIT_MS])));
  return Number.isSafeInteger(ms) ? ms : undefined;
}

/** In the largest unit that gives a whole number. */
export function formatDuration(ms: number): string {
  const [unit, size] = Object.entries(UNIT_MS).find(([, size]) => ms >= size && ms % size === 0) ?? ['ms', 1];
  return `${ms / size}${unit}`;
}
