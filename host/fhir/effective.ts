// The time that an Observation is about.
import { countedMs } from '../model/measured.js';
import type { Entry } from '../model/timeline.js';
import { period } from './elements.js';
import type { JsonObject } from './json.js';
import { instant, rangeOf, type Range } from './times.js';

/** For a search. A count's period leaves out its last instant, so that each count is in one day and one only. */
export function searchedRangeOf(entry: Entry): Range {
  const [range, counted] = [rangeOf(entry), countedMs(entry)];
  return counted ? { from: range.from - counted, to: range.to - 1 } : range;
}

export function effectiveOf(entry: Entry): JsonObject {
  const counted = countedMs(entry);
  const isInstant = !counted && entry.when.basis !== 'bounded' && entry.kind !== 'waveform' && entry.kind !== 'gap';
  if (isInstant) return { effectiveDateTime: instant(entry.when.at) };
  const { from, to } = rangeOf(entry);
  return { effectivePeriod: period({ from: from - counted, to }) };
}
