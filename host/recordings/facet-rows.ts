// The gateway pairs a metric's facets of one time by their order. So where rows share a time, a facet that one of them
// lacks must be sent as unavailable, or the next row's value would move up into its place.
import type { Column, Metric } from '../model/capabilities.js';
import { statusBits } from '../model/status.js';
import type { Entry, ReadingEntry } from './source.js';

const UNAVAILABLE = statusBits(['unavailable']);

function* instants(entries: Iterable<Entry>): Generator<Entry[]> {
  let instant: Entry[] = [];
  for (const entry of entries) {
    if (instant[0] && instant[0][0] !== entry[0]) {
      yield instant;
      instant = [];
    }
    instant.push(entry);
  }
  yield instant;
}

function* filled(instant: Entry[], columns: Column[]): Generator<Entry> {
  const isFacet = (entry: Entry): entry is ReadingEntry => entry.length !== 3 && columns[entry[1]]!.facet !== undefined;
  const given = new Set<number>();
  const repeated = new Set<Metric>();
  for (const [, column] of instant.filter(isFacet)) {
    if (given.has(column)) repeated.add(columns[column]!.metric);
    given.add(column);
  }
  for (let at = 0; at < instant.length;) {
    const entry = instant[at++]!;
    if (!isFacet(entry) || !repeated.has(columns[entry[1]]!.metric)) {
      yield entry;
      continue;
    }
    const row = [entry];
    while (instant[at]?.length === 5) row.push(instant[at++] as ReadingEntry);
    for (const { index, metric } of columns) {
      if (metric !== columns[entry[1]]!.metric || !given.has(index)) continue;
      yield row.find(([, column]) => column === index) ?? [entry[0], index, 0, UNAVAILABLE];
    }
  }
}

/** `entries` are in order of time. Rows that share a time but no facet still make one reading. */
export function* keepFacetRowsApart(entries: Iterable<Entry>, columns: Column[]): Generator<Entry> {
  if (columns.every(({ facet }) => facet === undefined)) return yield* entries;
  for (const instant of instants(entries)) yield* filled(instant, columns);
}
