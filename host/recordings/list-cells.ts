// A row that holds several readings as lists, such as "[66,65]", with "[60,60]" for how long each lasted.
import { Problem } from '../input/problems.js';
import { quote } from '../input/suggest.js';
import type { FileContext } from './clock.js';
import type { Match } from './matching.js';
import { readNumber } from './numbers.js';

const MS_IN: Record<string, number> = { ms: 1, s: 1000, min: 60_000, h: 3_600_000 };

export interface Part {
  /** After the row's time. */
  offsetMs: number;
  cells: string[];
}

/** Gives the rows that a row stands for, or undefined if it has no list. */
export type ListSplitter = (cells: string[]) => Part[] | undefined;

function itemsOf(cell = ''): string[] | undefined {
  if (!cell.startsWith('[') || !cell.endsWith(']')) return undefined;
  return cell
    .slice(1, -1)
    .split(cell.includes(';') ? ';' : ',')
    .map((item) => item.trim());
}

export function listSplitter({ layout, tally }: FileContext, matches: Match[], timePositions: number[]): ListSplitter {
  const numeric = matches.filter(({ target }) => target.spec.type === 'Quantity' || target.spec.type === 'Array');
  const duration = layout.headers.findIndex(({ bareName }) => /^(durations?|dauer|durée)$/.test(bareName));
  const header = layout.headers[duration];
  const unitMs = MS_IN[header?.bracketedUnit ?? header?.trailingUnit ?? 's'] ?? NaN;
  const isEndTime = timePositions.some((at) => /^(end|stop)/.test(layout.headers[at]?.name ?? ''));

  const stepsOf = (cells: string[], count: number, { target: { spec }, position }: Match): number[] => {
    if (spec.type === 'Array') return Array<number>(count).fill(1000 / Number(spec.rate));
    const steps = (itemsOf(cells[duration]) ?? []).map((item) => Number(readNumber(item, 'point')) * unitMs);
    if (count === 1 || (steps.length === count && steps.every((step) => step > 0) && !isEndTime)) return steps;
    const cause = `${quote(cells[position]!)} holds ${count} readings, and their times are not known`;
    throw new Problem(`${cause}. The row needs its start, and a list as long in a column "duration"`, tally.line);
  };

  return (cells) => {
    if (!numeric.some(({ position }) => cells[position]?.[0] === '[')) return undefined;
    const parts = new Map<number, string[]>([[0, [...cells]]]);
    for (const match of numeric) {
      const items = itemsOf(cells[match.position]);
      if (!items) continue;
      const steps = stepsOf(cells, items.length, match);
      let offsetMs = 0;
      items.forEach((item, at) => {
        if (!parts.has(offsetMs))
          parts.set(
            offsetMs,
            cells.map((cell, column) => (matches.some(({ position }) => position === column) ? '' : cell)),
          );
        parts.get(offsetMs)![match.position] = item;
        offsetMs += steps[at] ?? 0;
      });
    }
    tally.add('rows with lists, each item read at its own time');
    return [...parts].sort(([a], [b]) => a - b).map(([offsetMs, each]) => ({ offsetMs, cells: each }));
  };
}
