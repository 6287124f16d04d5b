// From a board's ticks to Unix time, with bounds that hold however its counter drifts. Pure.
import type { When } from '../model/timeline.js';
import type { Clock, Progress } from '../store/state.js';

/** ±100 ppm, and a little for counting it against ticks instead of true time. */
const DRIFT = 101e-6;
/** A board's own clock is flagged once it is this far ahead of the gateway's. */
export const FUTURE_TOLERANCE_MS = 120_000;

/** Stored numbers. */
const [BOARD, GATEWAY, BOUNDED, FUTURE] = [0, 1, 2, 3];

/** The first and last tick in a log. */
export interface Ticks {
  first: number;
  last: number;
}

/** A straight line from a log's ticks to time. */
export interface Timing {
  basis: number;
  /** The latest that the last tick can have been, and how long before that the first can have been. */
  ends: number;
  span: number;
  /** Gateway time: the error either way. Bounded time: the length of the period, or null if it has no start. */
  slack: number | null;
  /** How many more milliseconds than ticks the log took. */
  skew: number;
}

export function whenAt({ basis, ends, slack, skew }: Timing, { first, last }: Ticks, tick: number): When {
  const latest = ends - (last - tick) - (skew && Math.round((skew * (last - tick)) / (last - first)));
  if (slack === null) return { basis: 'bounded', at: latest, latest };
  if (basis === BOUNDED) return { basis: 'bounded', at: latest, earliest: latest - slack, latest };
  if (basis === GATEWAY) return { basis: 'gateway', at: latest - slack, earliest: latest - 2 * slack, latest };
  if (basis === FUTURE) return { basis: 'board', at: latest, earliest: latest, latest, future: true };
  return { basis: 'board', at: latest, earliest: latest, latest };
}

/** For something that the gateway itself saw happen. */
export function instantTiming(now: number): Timing {
  return { basis: GATEWAY, ends: now, span: 0, slack: 0, skew: 0 };
}

export function boardTiming(clock: Clock, { first, last }: Ticks, now: number): Timing {
  const ends = clock.time + last - clock.tick;
  return { basis: ends > now + FUTURE_TOLERANCE_MS ? FUTURE : BOARD, ends, span: last - first, slack: 0, skew: 0 };
}

interface Estimate {
  at: number;
  earliest: number;
  latest: number;
}

function extrapolate(clock: Clock, tick: number): Estimate {
  const at = clock.time + tick - clock.tick;
  const error = (clock.uncertainty ?? 0) + Math.abs(tick - clock.tick) * DRIFT;
  return { at, earliest: at - error, latest: at + error };
}

/** `clocks` are in order of tick. */
function estimate(clocks: Clock[], tick: number): Estimate {
  const before = clocks.findLast((clock) => clock.tick <= tick);
  const after = clocks.find((clock) => clock.tick > tick);
  if (!before || !after) return extrapolate((before ?? after)!, tick);
  const [a, b] = [extrapolate(before, tick), extrapolate(after, tick)];
  const share = (tick - before.tick) / (after.tick - before.tick);
  const [earliest, latest] = [Math.max(a.earliest, b.earliest), Math.min(a.latest, b.latest)];
  if (earliest <= latest) {
    return { at: Math.min(latest, Math.max(earliest, a.at + (b.at - a.at) * share)), earliest, latest };
  }
  // The gateway's clock was stepped, or the counter stood still. Either record may be the true one.
  return {
    at: (share < 0.5 ? a : b).at,
    earliest: Math.min(a.earliest, b.earliest),
    latest: Math.max(a.latest, b.latest),
  };
}

/** `clocks` are the gateway's times on each side of the log, in order of tick. There is at least one. */
export function gatewayTiming(clocks: Clock[], { first, last }: Ticks): Timing {
  const [start, end] = [estimate(clocks, first), estimate(clocks, last)];
  const length = last - first;
  const drift = length * DRIFT;
  const skew = Math.round(Math.min(drift, Math.max(-drift, end.at - start.at - length))) || 0;
  const lastAt = Math.round(end.at);
  const firstAt = lastAt - length - skew;
  const error = Math.max(firstAt - start.earliest, start.latest - firstAt, lastAt - end.earliest, end.latest - lastAt);
  // The rate may also wander between the two ends, and each reading is rounded.
  const slack = Math.ceil(error + drift) + 1;
  return { basis: GATEWAY, ends: lastAt + slack, span: lastAt - firstAt + 2 * slack, slack, skew };
}

/** The least time that so many ticks can have taken. */
function atLeast(ticks: number): number {
  return Math.floor(ticks * (1 - DRIFT));
}

/** Walks over boots, the nearest first, to one that knew the time. `passed` is how long those before it ran. */
function nearestClock(boots: Progress[]): { clock: Clock; tick: number; passed: number } | undefined {
  let passed = 0;
  for (const { gateway, board, tick } of boots) {
    const clock = gateway ?? board;
    if (clock) return { clock, tick, passed };
    passed += atLeast(tick);
  }
  return undefined;
}

/** What is known around a boot that never learned the time. Both lists have the nearest boot first. */
export interface Surroundings {
  earlier: Progress[];
  later: Progress[];
  /** The last tick heard of in the boot itself. */
  lastTick: number;
  provisionedAt: number;
  now: number;
}

/** When the boot can have begun at the earliest, and reached its last tick at the latest. */
function bootBounds({ earlier, later, lastTick, provisionedAt, now }: Surroundings): [number | undefined, number] {
  const [before, after] = [nearestClock(earlier), nearestClock(later)];
  const began = before && Math.floor(extrapolate(before.clock, before.tick).earliest) + before.passed;
  const ended = Math.min(now, after ? Math.ceil(extrapolate(after.clock, 0).latest) - after.passed : now);
  const fits = (start: number, end: number): boolean => start + atLeast(lastTick) <= end;
  if (began !== undefined && fits(began, ended)) return [began, ended];
  // Where the boots on each side disagree, one had a wrong clock, and nothing says which.
  const end = began !== undefined && fits(began, now) ? now : ended;
  return [fits(provisionedAt, end) ? provisionedAt : undefined, end];
}

export function boundedTiming(surroundings: Surroundings, { first, last }: Ticks): Timing {
  const lastTick = Math.max(surroundings.lastTick, last);
  const [began, ended] = bootBounds({ ...surroundings, lastTick });
  // One millisecond each way covers the rounding of each reading.
  const ends = ended - atLeast(lastTick - last) + 1;
  const length = atLeast(last - first);
  const skew = length - (last - first);
  if (began === undefined) return { basis: BOUNDED, ends, span: ends, slack: null, skew };
  const slack = ends - length - (began + atLeast(first)) + 1;
  return { basis: BOUNDED, ends, span: length + slack, slack, skew };
}
