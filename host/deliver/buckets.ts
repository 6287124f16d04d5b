// A destination's notes on one device over one span of time. They last as long as the entries that they are about.
import type { Timeline } from '../model/services.js';
import { pagesOf, removal } from './destination-state.js';

export const INTERVALS_PER_BUCKET = 60;
const TIME_DIGITS = 15;

const sortable = (unixMs: number): string => String(Math.max(0, unixMs)).padStart(TIME_DIGITS, '0');

/** It begins with the time at which the bucket ends. More may follow it, after a slash. */
export function bucketId(deviceId: string, at: number, intervalMs: number): string {
  const span = INTERVALS_PER_BUCKET * intervalMs;
  return `${sortable((Math.floor(at / span) + 1) * span)}/${intervalMs}/${deviceId}`;
}

async function hasEntries({ entries }: Timeline, id: string): Promise<boolean> {
  const [end, intervalMs, device = ''] = id.split('/');
  const time = { from: Number(end) - INTERVALS_PER_BUCKET * Number(intervalMs), to: Number(end) };
  for await (const found of entries.scan({ devices: [device], time })) if (found.length > 0) return true;
  return false;
}

/** Drops the buckets that ended before `before`. One stays while a late or corrected log of its time is stored. */
export async function pruneBuckets(timeline: Timeline, collection: string, before: number): Promise<void> {
  for await (const page of pagesOf(timeline.documents, collection)) {
    const old = page.filter(({ id }) => id < sortable(before));
    const going = [];
    for (const { id } of old) if (!(await hasEntries(timeline, id))) going.push(removal(collection, id));
    if (going.length > 0) await timeline.documents.write(going);
    if (old.length < page.length) return;
  }
}
