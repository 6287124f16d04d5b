// A file with no times: its rows come at a steady rate.
import { Problem } from '../input/problems.js';
import type { FileContext } from './clock.js';
import { readNumber } from './numbers.js';
import { readStart } from './start.js';
import { statedRate, statedStart } from './stated.js';
import type { Target } from './targets.js';

export interface Cadence {
  /** Rows a second. */
  rate: number;
  /** Unix milliseconds, where the file states its start. */
  start?: number;
  /** The first line of values. */
  firstLine: number;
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
  return { start: readStart(statedStart(above), context), rate: rateIn(statedRate(above)) };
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
      'no column holds the time. Name it with --column time="Header", or, if the rows are evenly spaced, give the rows a second with --rate',
    );
  }
  const other = waveforms.find((waveform) => waveform.rate !== rate);
  if (other)
    throw new Problem(
      `the rows come at ${rate} Hz, and "${other.key}" has rate ${other.rate}. Change its rate in the description`,
    );
  return { rate, start: stated.start, firstLine: stated.firstLine ?? layout.sample[0]?.line ?? layout.line };
}
