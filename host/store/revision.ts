// A revision orders everything stored, and is also its time of arrival: Unix milliseconds × 64, plus a count.
// So one index serves the change feed, `_lastUpdated`, retention and partitioning. Revisions never go back.

export const REVISIONS_PER_MS = 64;

export function timeOf(revision: number): number {
  return Math.floor(revision / REVISIONS_PER_MS);
}

/** The first revision whose time is not before `time`. */
export function revisionAt(time: number): number {
  return Math.ceil(time) * REVISIONS_PER_MS;
}
