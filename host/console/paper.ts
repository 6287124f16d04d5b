// Lays waveforms out on a strip of paper, in millimetres.
import type { LabelledStrip } from '../model/ward-views.js';

export const MM_PER_SECOND = 25;
export const MM_PER_MILLIVOLT = 10;
export const LARGE_SQUARE_MM = 5;
/** A lead's room above and below its baseline. It grows with the signal, so that no peak is cut off. */
const ROOM_MM = { above: 15, below: 10, most: 50 };
const OTHER_HEIGHT_MM = 30;

export interface Track {
  label: string;
  /** From the top of the paper. */
  baseline: number;
  path: string;
}

export interface Paper {
  /** The time at its left edge, which is on a line of the grid. */
  start: number;
  width: number;
  height: number;
  tracks: Track[];
}

export const mmOf = (ms: number): number => (ms * MM_PER_SECOND) / 1000;

export function endOf(strips: LabelledStrip[]): number {
  return Math.max(
    ...strips.flatMap(({ runs }) => runs.map(({ at, values, periodMs }) => at + values.length * periodMs)),
  );
}

/** The pen lifts at a sample that is missing, and between runs that do not meet. */
function pathOf({ runs }: LabelledStrip, start: number, yOf: (value: number) => number): string {
  const steps: string[] = [];
  let last = -Infinity;
  for (const { at, periodMs, values } of runs) {
    values.forEach((value, index) => {
      const time = at + index * periodMs;
      if (value === null || time < start || time <= last) return;
      steps.push(
        `${time - last < 1.5 * periodMs + 2 ? 'L' : 'M'}${mmOf(time - start).toFixed(2)} ${yOf(value).toFixed(2)}`,
      );
      last = time;
    });
  }
  return steps.join('');
}

const sortedSamples = ({ runs }: LabelledStrip): Float64Array =>
  Float64Array.from(runs.flatMap(({ values }) => values.filter((value) => value !== null))).sort();

/** The millimetres in one unit, the value on the baseline, and the room above and below it. */
function scaleOf(strip: LabelledStrip): { gain: number; centre: number; above: number; below: number } {
  const samples = sortedSamples(strip);
  const [low = 0, middle = 0, high = 0] = [samples[0], samples[samples.length >> 1], samples.at(-1)];
  if (!strip.millivolts) {
    const half = OTHER_HEIGHT_MM / 2;
    return {
      gain: (OTHER_HEIGHT_MM - 8) / (high - low || 1),
      centre: (low + high) / 2,
      above: half + 2,
      below: half - 2,
    };
  }
  const gain = strip.millivolts * MM_PER_MILLIVOLT;
  const centre = (Math.round((middle * gain) / LARGE_SQUARE_MM) * LARGE_SQUARE_MM) / gain;
  const room = (value: number, least: number): number =>
    Math.min(ROOM_MM.most, Math.max(least, Math.ceil((value * gain) / LARGE_SQUARE_MM) * LARGE_SQUARE_MM));
  return { gain, centre, above: room(high - centre, ROOM_MM.above), below: room(centre - low, ROOM_MM.below) };
}

/** Stacks the strips over one time axis, from `from` to their end. */
export function layOut(strips: LabelledStrip[], from: number): Paper {
  const squareMs = (1000 * LARGE_SQUARE_MM) / MM_PER_SECOND;
  const start = Math.floor(from / squareMs) * squareMs;
  let height = 0;
  const tracks = strips.map((strip) => {
    const { gain, centre, above, below } = scaleOf(strip);
    const baseline = height + above;
    height = baseline + below;
    return { label: strip.label, baseline, path: pathOf(strip, start, (value) => baseline - (value - centre) * gain) };
  });
  return { start, width: Math.ceil(mmOf(endOf(strips) - start)), height, tracks };
}
