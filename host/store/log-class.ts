// The indexes by time group logs in classes: those of one kind, of like length, that hold the same metrics.
// So a search skips what it does not want, a rare metric is found at once, and one long log slows no other.
import { LRUCache } from 'lru-cache';
import { digest } from '../model/digest.js';

/** The longest span in each size of class. */
const SIZES = [120_000, 2 * 3_600_000, 8 * 86_400_000, Infinity];
const KIND_COUNT = 8;
/** What is left of 31 bits. */
const METRIC_SETS = 2 ** 26;

const metricSets = new LRUCache<string, number>({
  max: 1024,
  memoMethod: (keys) => parseInt(digest(7, keys), 16) % METRIC_SETS,
});

/** Like devices follow one another, so the last answer is usually the next. */
let last = { keys: [] as string[], set: metricSets.memo('') };

function metricSetOf(keys: string[]): number {
  const same = keys.length === last.keys.length && keys.every((key, at) => key === last.keys[at]);
  if (!same) last = { keys, set: metricSets.memo(keys.join()) };
  return last.set;
}

/** Logs whose times rank alike are kept together by their `doubt`, which is no metric's key. */
export function logClassFor(kind: number, span: number, metricKeys: string[], doubt?: string): number {
  const size = SIZES.findIndex((longest) => span <= longest);
  return (metricSetOf(doubt ? [...metricKeys, `?${doubt}`] : metricKeys) * KIND_COUNT + kind) * SIZES.length + size;
}

export function kindOfClass(logClass: number): number {
  return Math.floor(logClass / SIZES.length) % KIND_COUNT;
}

export function longestOfClass(logClass: number): number {
  return SIZES[logClass % SIZES.length]!;
}
