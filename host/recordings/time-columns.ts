// Which columns of a file hold the time.
import { Problem } from '../input/problems.js';
import { readMoment } from './dates.js';
import { timeLikeness } from './headers.js';
import { isInstant, sampleCells, type Layout } from './layout.js';
import { bestPosition, chosenPosition } from './matching.js';
import { isNumber } from './numbers.js';
import type { ColumnChoices } from './targets.js';

type Content = 'dateAndTime' | 'date' | 'timeOfDay' | 'number';

export interface TimeColumns {
  content: Content;
  position: number;
  /** The column with the dates of a time of day. */
  date?: number;
}

/** Minutes and seconds from zero, as in `01:02.5`. */
export const STOPWATCH = /^(\d+):([0-5]\d[.,]\d+)$/;
const NOT_WHEN = /birth|\bdob\b|duration|zone/i;

function contentOf(cells: string[]): Content | undefined {
  const moments = cells.flatMap((cell) => readMoment(cell) ?? []);
  const numbers = cells.filter((cell) => isNumber(cell) || STOPWATCH.test(cell)).length;
  if (numbers > moments.length || cells.some((cell) => STOPWATCH.test(cell))) return 'number';
  if (moments.length === 0) return undefined;
  if (!moments.some(({ midnights }) => midnights)) return 'timeOfDay';
  return moments.some(({ midnights, clockMs }) => midnights && clockMs) ? 'dateAndTime' : 'date';
}

/** `taken` are the columns that hold metrics. */
export function findTimeColumns(layout: Layout, choices: ColumnChoices, taken: number[]): TimeColumns | undefined {
  if (choices.get('time')?.[0] === '') return undefined;
  const contents = Array.from({ length: layout.width }, (_, at) =>
    taken.includes(at) ? undefined : contentOf(sampleCells(layout, at)),
  );
  const [time, date] = ['time', 'date'].map((key) => {
    const choice = choices.get(key)?.[0];
    return choice ? chosenPosition(layout, key, choice) : undefined;
  });
  const best = (content: Content, leastLikeness: number): TimeColumns | undefined => {
    const scores = contents.map((its, at) => {
      const header = layout.headers[at];
      const score = header ? (isInstant(header.text) ? 2 : timeLikeness(header)) : 0;
      return its === content && score >= leastLikeness && !NOT_WHEN.test(header?.text ?? '') ? score + 1 : 0;
    });
    const position = bestPosition(layout, scores, content === 'date' ? 'date' : 'time');
    return position === undefined ? undefined : { content, position };
  };
  const withDate = (found: TimeColumns | undefined): TimeColumns | undefined =>
    found?.content === 'timeOfDay' && choices.get('date')?.[0] !== ''
      ? { ...found, date: date ?? best('date', 0)?.position }
      : found;
  const given = (position: number): TimeColumns => {
    const content = contentOf(sampleCells(layout, position));
    if (content) return { content, position };
    throw new Problem(
      `column ${position + 1} holds no times that can be read, such as 12.5, 2024-03-01 08:30:00 or 8:30 PM`,
      layout.sample[0]?.line,
    );
  };

  if (time !== undefined) return withDate(given(time));
  if (date !== undefined) return withDate(best('timeOfDay', 0)) ?? given(date);
  const dated = best('dateAndTime', 1);
  const timeOfDay = dated ? undefined : withDate(best('timeOfDay', 0));
  if (timeOfDay?.date !== undefined) return timeOfDay;
  const found =
    dated ??
    best('number', 2) ??
    timeOfDay ??
    best('date', 1) ??
    best('number', 1) ??
    best('dateAndTime', 0) ??
    best('date', 0);
  const unread = layout.headers.findIndex(
    (header, at) => timeLikeness(header) === 2 && !taken.includes(at) && sampleCells(layout, at).length > 0,
  );
  return found ?? (unread < 0 ? undefined : given(unread));
}
