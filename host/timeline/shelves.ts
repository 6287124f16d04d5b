// The indexes by time keep logs on shelves: those of one kind, of like length, that hold the same metrics.
// So a search skips what it does not want, a rare metric is found at once, and one long log slows no other.
import { LRUCache } from 'lru-cache';
import { digest } from './ids.js';

/** The longest span on each size of shelf. */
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

export function shelfFor(kind: number, span: number, metricKeys: string[]): number {
  const size = SIZES.findIndex((longest) => span <= longest);
  return (metricSetOf(metricKeys) * KIND_COUNT + kind) * SIZES.length + size;
}

export function kindOn(shelf: number): number {
  return Math.floor(shelf / SIZES.length) % KIND_COUNT;
}

export function longestOn(shelf: number): number {
  return SIZES[shelf % SIZES.length]!;
}
