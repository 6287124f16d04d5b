import type { Entry, Waveform, When } from '../model/timeline.js';

/** Half-open, in Unix milliseconds. An open end is infinite. */
export interface Range {
  from: number;
  to: number;
}

const MINUTE_MS = 60_000;
const WITHIN_MINUTE = 'SS.mmmZ'.length;
// Two slots, because a resource's own time and its time of update alternate.
let newer = { minute: NaN, text: '' };
let older = newer;

/** The same text as `toISOString`, several times faster over times that lie close together. */
export function instant(time: number): string {
  const minute = Math.floor(time / MINUTE_MS);
  if (newer.minute !== minute) {
    const known = older.minute === minute;
    const wanted = known ? older : { minute, text: new Date(time).toISOString().slice(0, -WITHIN_MINUTE) };
    older = newer;
    newer = wanted;
  }
  const digits = String(100_000 + Math.floor(time - minute * MINUTE_MS));
  return `${newer.text}${digits.slice(1, 3)}.${digits.slice(3)}Z`;
}

export function rangeAt(time: number): Range {
  return { from: time, to: time + 1 };
}

export function rangeOfWhen({ basis, at, earliest = -Infinity, latest }: When): Range {
  return basis === 'bounded' ? { from: earliest, to: latest + 1 } : rangeAt(at);
}

/** Milliseconds from the first sample to the last. */
function lengthOf({ metric: { spec }, samples }: Waveform): number {
  return spec.type === 'Array' ? Math.floor((Math.max(samples.length - 1, 0) * 1000) / Number(spec.rate)) : 0;
}

/** All the time that an entry may cover. */
export function rangeOf(entry: Entry): Range {
  const { from, to } = rangeOfWhen(entry.when);
  if (entry.kind === 'gap') return { from, to: Math.max(to, rangeOfWhen(entry.until).to) };
  return { from, to: entry.kind === 'waveform' ? to + lengthOf(entry) : to };
}
