// A list of beat intervals with no times: each beat comes its own interval after the one before.
import { Problem } from '../input/problems.js';
import { quote } from '../input/suggest.js';
import { MDC_SYSTEM } from '../model/capabilities.js';
import { fromUnits } from '../model/decimal.js';
import { steps, type Clock, type FileContext } from './clock.js';
import { readHeader } from './headers.js';
import { columnName, sampleCells } from './layout.js';
import type { Match } from './matching.js';
import { isNumber, readNumber } from './numbers.js';
import { readStart } from './start.js';
import { statedStart } from './stated.js';

const MS_IN: Record<string, number> = { ms: 1, s: 1000 };
const BEAT_WORD = /^(rri?|ibi|ppi?|nni?|bbi|(inter|heart)?beats?)(intervals?|ms)?$/;
const MDC_RR_INTERVAL = '147240';
const [SHORTEST_MS, LONGEST_MS] = [20, 100_000];

export function isBeatInterval({ target: { names, code, spec } }: Match): boolean {
  if (spec.type !== 'Quantity' || !MS_IN[spec.unit]) return false;
  const words = [...names, code.display ?? ''].map(readHeader).flatMap(({ words: each, name }) => [...each, name]);
  return (code.system === MDC_SYSTEM && code.code === MDC_RR_INTERVAL) || words.some((word) => BEAT_WORD.test(word));
}

/** Beats may be left out of a list that has times, so a sum must not stand in for a column that only rises. */
export function refuseUnreadTimes({ layout, mark }: FileContext, others: number[]): void {
  const rising = others.find((at) => {
    const rises = steps(
      sampleCells(layout, at)
        .filter(isNumber)
        .map((cell) => Number(readNumber(cell, mark ?? 'point'))),
    );
    return rises.every((rise) => rise > 0) && rises.some((rise) => rise !== 1);
  });
  if (rising === undefined) return;
  throw new Problem(
    `${columnName(layout, rising)} may hold the beats' times. If it does, add --column time=${rising + 1}; if not, --column time=`,
  );
}

/** `missing` are the numbers that stand for no interval. */
export function intervalClock(context: FileContext, { target, position }: Match, missing: number[]): Clock {
  const { layout, mark, tally } = context;
  const { spec } = target;
  const unit = 'unit' in spec ? spec.unit : '';
  const isMissing = (number: number): boolean =>
    missing.includes(number) ||
    (spec.type === 'Quantity' && !!spec.missing?.some((units) => Number(fromUnits(units, spec)) === number));
  const [first] = layout.sample;
  const inFirstRow = readStart(first?.cells[position] ?? '', context);
  const start = inFirstRow ?? readStart(statedStart(layout.above), context);
  let time: number | undefined;
  let lost: Problem | undefined;
  return {
    base: start === undefined ? 'counted' : 'dated',
    description: `the sum of the intervals in ${columnName(layout, position)}`,
    read(cells) {
      const cell = cells[position] ?? '';
      if (inFirstRow !== undefined && tally.line === first?.line) return undefined;
      const number = Number(readNumber(cell.replace(/\s*m?s$/, ''), mark));
      if (Number.isNaN(number) || isMissing(number)) {
        const cause = `${quote(cell)} is no interval, so the beats after it have no known time. Split the file here, or give it a column of times`;
        if (time !== undefined && cell !== layout.headers[position]?.text) lost ??= new Problem(cause, tally.line);
        return undefined;
      }
      if (lost) throw lost;
      const ms = number * MS_IN[unit]!;
      if (ms < SHORTEST_MS || ms > LONGEST_MS) {
        const cause = `${number} ${unit} is no time between two beats. If the file is in another unit, give "${target.key}" that unit`;
        throw new Problem(cause, tally.line);
      }
      return (time = time === undefined ? (start ?? 0) : time + ms);
    },
  };
}
