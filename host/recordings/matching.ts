// Which column of a file holds which metric.
import { basename } from 'node:path';
import { Problem } from '../input/problems.js';
import { nearest, quote } from '../input/suggest.js';
import { fold, likeness, readHeader } from './headers.js';
import { columnName, type Layout } from './layout.js';
import type { ColumnChoices, Target } from './targets.js';

export interface Match {
  target: Target;
  position: number;
}

const MOST_LISTED = 16;

export function listColumns(layout: Layout, positions = Array.from({ length: layout.width }, (_, at) => at)): string {
  const more = positions.length > MOST_LISTED ? [`${positions.length - MOST_LISTED} more`] : [];
  return [...positions.slice(0, MOST_LISTED).map((position) => columnName(layout, position)), ...more].join(', ');
}

/** The one position with the highest score above 0. */
export function bestPosition(layout: Layout, scores: number[], key: string): number | undefined {
  const top = scores.reduce((a, b) => Math.max(a, b), 0);
  const best = scores.flatMap((score, position) => (score === top && top > 0 ? [position] : []));
  if (best.length < 2) return best[0];
  const flags = best.slice(0, 2).map((position) => `--column ${key}=${position + 1}`);
  throw new Problem(
    `${key} could be any of ${listColumns(layout, best)}. Choose one by its header or its number: ${flags.join(' or ')}`,
  );
}

/** The column that `--column` names, by its header or by its number from 1. */
export function chosenPosition(layout: Layout, key: string, choice: string): number | undefined {
  const scores = layout.headers.map((header) =>
    header.text === choice ? 5 : fold(header.text) === fold(choice) && fold(choice) ? 4 : likeness(header, choice),
  );
  const byNumber = /^[1-9]\d*$/.test(choice) && Number(choice) <= layout.width ? Number(choice) - 1 : undefined;
  return bestPosition(layout, scores, key) ?? byNumber;
}

export function matchColumns(layout: Layout, targets: Target[], choices: ColumnChoices): Match[] {
  const chosen = new Map(
    targets.flatMap((target) => {
      const choice = choices.get(target);
      return choice ? [[target, chosenPosition(layout, target.key, choice)] as const] : [];
    }),
  );
  const taken = new Set(chosen.values());
  return targets.flatMap((target) => {
    if (choices.get(target) === '') return [];
    const scores = layout.headers.map((header, at) =>
      taken.has(at) ? 0 : Math.max(...target.names.map((name) => likeness(header, name))),
    );
    const position = chosen.get(target) ?? bestPosition(layout, scores, target.key);
    return position === undefined ? [] : [{ target, position }];
  });
}

/** Where no header matches and the file has one column of values, the metric that it must be for. */
export function matchOnlyColumn(
  layout: Layout,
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
  const [key, header] = keys.map((each) => [each, nearest(each, texts)]).find(([, near]) => near) ?? [
    'KEY',
    texts.length === 1 ? texts[0] : 'Header',
  ];
  const flag = `--column ${keys.length === 1 ? keys[0] : key}=${/^\d+$/.test(header!) ? header : quote(header!)}`;
  throw new Problem(
    `no column matches a metric (${keys.join(', ')}). The file has ${listColumns(layout)}. Say which is which, as in ${flag}`,
  );
}
