// Times written as dates or as times of day.
import { Problem } from '../input/problems.js';
import { quote } from '../input/suggest.js';
import { steps, type Clock, type FileContext } from './clock.js';
import { findDateOrder } from './date-order.js';
import { DAY_MS, HOUR_MS, readMoment, type Moment } from './dates.js';
import { columnName, sampleCells } from './layout.js';
import { WallTimes } from './stated-zone.js';
import type { TimeColumns } from './time-columns.js';
import type { RecordingOptions } from './types.js';
import { offsetsIn, type OffsetAt } from './zone.js';

/** Further back than rows out of order or a change of the clocks would explain. */
const SUSPICIOUS_STEP_MS = 2 * HOUR_MS;

function directionOf(times: (number | undefined)[]): 1 | -1 {
  const signs = steps(times.filter((time) => time !== undefined)).map(Math.sign);
  const [back, forward] = [-1, 1].map((wanted) => signs.filter((sign) => sign === wanted).length);
  return back! > forward! && back! > 1 ? -1 : 1;
}

export async function datedClock(context: FileContext, { position, date }: TimeColumns): Promise<Clock> {
  const { layout, options } = context;
  const order = options.dateOrder ?? (await findDateOrder(layout, date ?? position));
  const momentOf = (cells: string[]): (Moment & { wall: number }) | undefined => {
    const moment = readMoment(cells[position] ?? '');
    const midnight = (date === undefined ? moment : readMoment(cells[date] ?? ''))?.midnights?.[order];
    return moment && midnight !== undefined ? { ...moment, wall: midnight + (moment.clockMs ?? 0) } : undefined;
  };
  const sample = layout.sample.map(({ cells }) => momentOf(cells));
  const positions = date === undefined ? [position] : [date, position];
  const times = new WallTimes(context, positions, directionOf(sample.map((moment) => moment?.wall)));
  const columns = positions.map((at) => columnName(layout, at)).join(' and ');
  const isZoned = sample.find(Boolean)?.offsetMs !== undefined;
  return {
    base: 'dated',
    description: `${columns}, as dates${isZoned ? '' : ` in ${times.description ?? 'the local zone'}`}`,
    read(cells) {
      const moment = momentOf(cells);
      return moment && times.instantOf(moment.wall, moment, cells);
    },
    finish: () => times.finish(),
  };
}

/** Adds a day whenever the time of day passes midnight. */
function midnightCounter(
  direction: 1 | -1,
  { earlierTime }: RecordingOptions,
): (clockMs: number, cell: string) => number {
  let [previous, days] = [NaN, 0];
  return (clockMs, cell) => {
    const back = (previous - clockMs) * direction;
    if (back > SUSPICIOUS_STEP_MS && back < DAY_MS / 2 && !earlierTime) {
      throw new Problem(
        `${quote(cell)} is hours before the row above. Add --earlier-time next-day or --earlier-time same-day`,
      );
    }
    if (back >= DAY_MS / 2 || (back > SUSPICIOUS_STEP_MS && earlierTime === 'next-day')) days += direction;
    else if (-back > DAY_MS - SUSPICIOUS_STEP_MS && clockMs < DAY_MS) days -= direction;
    previous = clockMs;
    return days * DAY_MS + clockMs;
  };
}

/** A `--start` in another zone than the local one gives its zone along with its date. */
function offsetsOfStart(start: number, offset: number | undefined): OffsetAt {
  const local = offsetsIn();
  return offset === undefined || offset === local(start) ? local : () => offset;
}

export function timeOfDayClock(context: FileContext, position: number): Clock {
  const { layout, options } = context;
  const { start, startOffset } = options;
  const name = columnName(layout, position);
  const sample = sampleCells(layout, position).flatMap((cell) => readMoment(cell)?.clockMs ?? []);
  const direction = directionOf(sample);
  const countDays = midnightCounter(direction, options);
  const reader =
    (place: (sinceMidnight: number, moment: Moment, cells: string[]) => number): Clock['read'] =>
    (cells) => {
      const cell = cells[position] ?? '';
      const moment = readMoment(cell);
      return moment?.clockMs === undefined || moment.midnights
        ? undefined
        : place(countDays(moment.clockMs, cell), moment, cells);
    };
  const startWall = start === undefined ? undefined : start + (startOffset ?? offsetsIn()(start));
  if (/(?<!h:)mm:ss/i.test(name)) {
    // What was read as hours and minutes is minutes and seconds.
    const read = (cells: string[]): number | undefined => {
      const clockMs = readMoment(cells[position] ?? '')?.clockMs;
      return clockMs && clockMs / 60;
    };
    return { base: 'elapsed', description: `${name}, as minutes and seconds from the start`, read };
  }
  // A column that begins at 00:00:00, with a --start at some other time of day, can only be a stopwatch.
  if (/elapsed/i.test(name) || (sample[0] === 0 && startWall !== undefined && startWall % DAY_MS !== 0)) {
    return { base: 'elapsed', description: `${name}, as time from the start`, read: reader((ms) => ms) };
  }
  if (start === undefined || startWall === undefined) {
    // The day is chosen later, by the wall clock of `--zone`, so times in another zone are moved into that one.
    const placedOffset = offsetsIn(options.zone)(options.now);
    const today = new WallTimes(context, [position], direction, (zone) => {
      const offset = offsetsIn(zone)(options.now);
      return () => offset;
    });
    return {
      base: 'daily',
      description: `${name}, as times of the latest day they fit (--start gives the date)`,
      read: reader((ms, moment, cells) => today.instantOf(ms, moment, cells) + placedOffset),
    };
  }
  const midnight = Math.floor(startWall / DAY_MS) * DAY_MS;
  const times = new WallTimes(context, [position], direction, (zone) =>
    zone ? offsetsIn(zone) : offsetsOfStart(start, startOffset),
  );
  return {
    base: 'placed',
    description: `${name}, as times of day from the date of --start`,
    read: reader((ms, moment, cells) => times.instantOf(midnight + ms, moment, cells)),
    finish: () => times.finish(),
  };
}
