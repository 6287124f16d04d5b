// Which column of a file holds which metric.
import { basename } from 'node:path';
import { Problem } from '../input/problems.js';
import { nearest, quote } from '../input/suggest.js';
import { fold, likeness, readHeader, type Header } from './headers.js';
import { columnName, type Layout } from './layout.js';
import type { ColumnChoices, Target } from './targets.js';

export interface Match {
  target: Target;
  position: number;
  /** Where the column holds several measures: the column that names each row's, and the test for this one's rows. */
  when?: { position: number; test(cells: string[]): boolean };
}

/** A table's columns, or the signals of a file. */
export interface Headed extends Pick<Layout, 'headers' | 'width'> {
  /** How well a header names something, where that is not `likeness`. */
  score?: typeof likeness;
}

export const holds = ({ when }: Match, cells: string[]): boolean => when?.test(cells) ?? true;

const MOST_LISTED = 16;
/** A column that says something about a measure, and is not the measure. */
const ABOUT =
  /status|quality|flag|alarm|limit|error|confidence|zone|unit|type|change|variab|min\b(?<!\/min)|max|avg|mean/i;

export function listColumns(layout: Headed, positions = Array.from({ length: layout.width }, (_, at) => at)): string {
  const more = positions.length > MOST_LISTED ? [`${positions.length - MOST_LISTED} more`] : [];
  return [...positions.slice(0, MOST_LISTED).map((position) => columnName(layout, position)), ...more].join(', ');
}

/** The one position with the highest score above 0. */
export function bestPosition(layout: Headed, scores: number[], key: string): number | undefined {
  const top = scores.reduce((a, b) => Math.max(a, b), 0);
  const best = scores.flatMap((score, position) => (score === top && top > 0 ? [position] : []));
  if (best.length < 2) return best[0];
  const flags = best.slice(0, 2).map((position) => `--column ${key}=${position + 1}`);
  throw new Problem(
    `${key} could be any of ${listColumns(layout, best)}. Choose one by its header or its number: ${flags.join(' or ')}`,
  );
}

/** The column that `--column` names, by its header or by its number from 1. */
export function chosenPosition(layout: Headed, key: string, choice: string): number | undefined {
  const scores = layout.headers.map((header) =>
    header.text === choice
      ? 5
      : fold(header.text) === fold(choice) && fold(choice)
        ? 4
        : (layout.score ?? likeness)(header, choice),
  );
  const byNumber = /^[1-9]\d*$/.test(choice) && Number(choice) <= layout.width ? Number(choice) - 1 : undefined;
  return bestPosition(layout, scores, key) ?? byNumber;
}

export function matchColumns(layout: Headed, targets: Target[], choices: ColumnChoices): Match[] {
  const { score = likeness } = layout;
  const chosen = new Map(
    targets.map((target) => {
      const positions = choices.get(target)?.flatMap((choice) => chosenPosition(layout, target.key, choice) ?? []);
      return [target, [...new Set(positions)]];
    }),
  );
  const taken = new Set([...chosen.values()].flat());
  const scoreOf = ({ key, names }: Target, header: Header): number =>
    // A key goes before a label, which several metrics may share.
    Math.max(...names.map((name) => score(header, name) * (name === key ? 1.1 : 1)));
  return targets.flatMap((target) => {
    if (chosen.get(target)!.length > 0) return chosen.get(target)!.map((position) => ({ target, position }));
    const scores = layout.headers.map((header, at) => (taken.has(at) ? 0 : scoreOf(target, header)));
    const position = bestPosition(layout, scores, target.key);
    if (position === undefined) return [];
    const rivals = targets.filter((other) => other !== target && chosen.get(other)!.length === 0);
    const theirs = Math.max(0, ...rivals.map((other) => scoreOf(other, layout.headers[position]!)));
    if (theirs !== scores[position]) return theirs > scores[position]! ? [] : [{ target, position }];
    throw new Problem(
      `${columnName(layout, position)} could be "${target.key}" or another metric. Say which with --column KEY=${position + 1}`,
    );
  });
}

/** Where no header matches and the file has one column of values, the metric that it must be for. */
export function matchOnlyColumn(
  layout: Headed,
  targets: Target[],
  free: number[],
  path: string,
  isKeyed: boolean,
): Match {
  const { words } = readHeader(basename(path).replace(/\.\w+$/, ''));
  const inFileName = targets.filter(({ key }) => words.includes(fold(key)));
  const [target, other] = targets.length === 1 ? targets : inFileName;
  const [position] = free;
  if (target && !other && position !== undefined && free.length === 1 && (isKeyed || layout.headers.length === 0))
    return { target, position };

  const keys = targets.map(({ key }) => key);
  const texts = free.map((at) => layout.headers[at]?.text ?? String(at + 1));
  // Only a column that alone is like a key is suggested: a wrong guess would be followed.
  const alike = (key: string): string[] => texts.filter((text) => !ABOUT.test(text) && nearest(key, [text]));
  const key = keys.find((each) => alike(each).length === 1 && !/^value$/i.test(alike(each)[0]!));
  const header = key ? alike(key)[0]! : texts.length === 1 ? texts[0]! : 'Header';
  const flag = `--column ${keys.length === 1 ? keys[0] : (key ?? 'KEY')}=${/^\d+$/.test(header) ? header : quote(header)}`;
  throw new Problem(
    `no column matches a metric (${keys.join(', ')}). The file has ${listColumns(layout)}. Say which is which, as in ${flag}`,
  );
}
