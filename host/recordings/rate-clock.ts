// A file with no times: its rows come at a steady rate.
import { Problem } from '../input/problems.js';
import type { FileContext } from './clock.js';
import { isModern, readMoment } from './dates.js';
import { isNumber, readNumber } from './numbers.js';
import { instantOf } from './stated-zone.js';
import type { Target } from './targets.js';
import { WallClock, zoneNamed } from './zone.js';

export interface Cadence {
  /** Rows a second. */
  rate: number;
  /** Unix milliseconds, where the file states its start. */
  start?: number;
  /** The first line of values. */
  firstLine: number;
}

function readStart(cell: string, { options, tally }: FileContext): number | undefined {
  if (isNumber(cell)) {
    const number = Number(readNumber(cell, 'point'));
    return [number * 1000, number].find(isModern);
  }
  const moment = readMoment(cell) ?? {};
  const { midnights, clockMs = 0 } = moment;
  const days = new Set(options.dateOrder ? [midnights?.[options.dateOrder]] : Object.values(midnights ?? {}));
  days.delete(undefined);
  if (days.size > 1)
    throw new Problem('day and month are ambiguous in the start. Add --date-order dmy or --date-order mdy');
  const [midnight] = days;
  if (midnight === undefined) return undefined;
  const wallClock = new WallClock(zoneNamed(options.zone), 1, options.repeatedHour, tally);
  const start = instantOf(midnight + clockMs, moment, wallClock, options.zone);
  wallClock.finish();
  return start;
}

/** "Start date" and "Start time" may each have a line. */
function wholeStart(parts: string[]): string {
  const date = parts.find((part) => readMoment(part) && readMoment(part)?.clockMs === undefined);
  const time = parts.find((part) => readMoment(part) && !readMoment(part)?.midnights);
  return date && time ? `${date} ${time}` : (parts[0] ?? '');
}

/** A start and a rate above the values: as two bare rows, or labelled, as in "Sample rate: 4 Hz". */
function statedCadence(context: FileContext): Partial<Cadence> {
  const { above, sample } = context.layout;
  const [first, second] = sample;
  const rateIn = (cell = ''): number | undefined =>
    Number(readNumber(cell.replace(/\s*Hz$/i, ''), context.mark ?? (cell.includes(',') ? 'comma' : 'point'))) ||
    undefined;
  const start = first && readStart(first.cells[0] ?? '', context);
  if (start !== undefined && second && readStart(second.cells[0] ?? '', context) === undefined) {
    return { start, rate: rateIn(second.cells[0]), firstLine: second.line + 1 };
  }
  const labelled = (label: RegExp): string[] =>
    above.flatMap(({ cells }) => label.exec(cells.filter(Boolean).join('\t'))?.[1] ?? []);
  return {
    start: readStart(wholeStart(labelled(/^\W*start[^:=\t,;]*[:=\t,;]+\s*(.+)/i)), context),
    rate: rateIn(labelled(/^\W*(?:sampl\w+[ _])?(?:rate|frequency)[^:=\t,;]*[:=\t,;]+\s*(.+)/i)[0]),
  };
}

export function findCadence(context: FileContext, targets: Target[]): Cadence {
  const { layout, options } = context;
  const stated = statedCadence(context);
  const waveforms = targets.flatMap(({ key, spec }) =>
    spec.type === 'Array' ? [{ key, rate: Number(spec.rate) }] : [],
  );
  const rate = (waveforms.length > 0 ? undefined : options.rate) ?? stated.rate ?? waveforms[0]?.rate;
  if (rate === undefined || rate <= 0) {
    throw new Problem(
      'no column holds the time. Name it with --column time="Header", or give the rows a second with --rate',
    );
  }
  const other = waveforms.find((waveform) => waveform.rate !== rate);
  if (other)
    throw new Problem(
      `the rows come at ${rate} Hz, and "${other.key}" has rate ${other.rate}. Change its rate in the description`,
    );
  return { rate, start: stated.start, firstLine: stated.firstLine ?? layout.sample[0]?.line ?? layout.line };
}
