// From a board's ticks to Unix time, with bounds that hold however its counter drifts. Pure.
import type { When } from '../model/timeline.js';
import type { Clock, Progress } from '../store/state.js';

/** ±100 ppm, and a little for counting it against ticks instead of true time. */
const DRIFT = 101e-6;
/** A board's own clock is wrong once it is this far from the gateway's. */
export const CLOCK_TOLERANCE_MS = 120_000;
/** Two gateway times that contradict each other by more than this leave only a period between them. */
const CONTRADICTION_MS = 5000;
/** The most that an exchange may leave a time in doubt, either way, for it to be served as an instant. */
const VAGUE_MS = 60_000;

/** Stored numbers. */
const [BOARD, GATEWAY, BOUNDED, FUTURE, DOUBTED] = [0, 1, 2, 3, 4];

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
  /**
   * Gateway time: the error either way. Bounded time: the length of the period, or null if it has no start.
   * A doubted board's time has that of the gateway's period.
   */
  slack: number | null;
  /** How many more milliseconds than ticks the log took. */
  skew: number;
  /** Where the two clocks differ: from `ends` to the same by the other clock. */
  otherClock: number | null;
}

function whenByOneClock({ basis, ends, slack, skew }: Timing, { first, last }: Ticks, tick: number): When {
  const latest = ends - (last - tick) - (skew && Math.round((skew * (last - tick)) / (last - first)));
  if (basis === DOUBTED) return { basis: 'board', at: latest, earliest: latest, latest };
  if (slack === null) return { basis: 'bounded', at: latest, latest };
  if (basis === BOUNDED) return { basis: 'bounded', at: latest, earliest: latest - slack, latest };
  if (basis === GATEWAY) return { basis: 'gateway', at: latest - slack, earliest: latest - 2 * slack, latest };
  if (basis === FUTURE) return { basis: 'board', at: latest, earliest: latest, latest, future: true };
  return { basis: 'board', at: latest, earliest: latest, latest };
}

export function whenAt(timing: Timing, ticks: Ticks, tick: number): When {
  const when = whenByOneClock(timing, ticks, tick);
  const { basis, ends, slack, otherClock } = timing;
  if (otherClock === null) return when;
  const other = ends + otherClock - (ticks.last - tick);
  if (basis !== DOUBTED) return { ...when, boardTime: other };
  const gatewayTime = slack === null ? { latest: other } : { earliest: other - slack, latest: other };
  return otherClock < 0 ? { ...when, future: true, gatewayTime } : { ...when, gatewayTime };
}

/** The bounds of a time by the gateway's clock where the board's is doubted, and otherwise its own. */
export function boundsOf({ earliest, at, latest, gatewayTime }: When): {
  earliest: number;
  at: number;
  latest: number;
} {
  if (!gatewayTime) return { earliest: earliest ?? -Infinity, at, latest };
  return { earliest: gatewayTime.earliest ?? -Infinity, at: gatewayTime.latest, latest: gatewayTime.latest };
}

/** How much earlier than `ends` the last tick can have been. */
function widthOf({ basis, slack }: Timing): number | null {
  return basis === GATEWAY ? 2 * slack! : slack;
}

/** The earliest that the log's last tick can have been, by the gateway's clock where the board's is doubted. */
export function earliestEnd(timing: Timing): number {
  return timing.ends + (timing.basis === DOUBTED ? timing.otherClock! : 0) - (widthOf(timing) ?? Infinity);
}

export function isPeriod({ basis }: Timing): boolean {
  return basis === BOUNDED;
}

/** Set where the board's time is served though its clock is wrong: which way it is wrong. */
export function doubtOf({ basis, otherClock }: Pick<Timing, 'basis' | 'otherClock'>): 'ahead' | 'behind' | undefined {
  return basis !== DOUBTED ? undefined : otherClock! < 0 ? 'ahead' : 'behind';
}

/** The board's time, with the gateway's beside it. */
export function doubtedTiming(board: Timing, gateway: Timing): Timing {
  const [width, skew] = [widthOf(gateway), Math.abs(gateway.skew)];
  const otherClock = gateway.ends + skew - board.ends;
  return { ...board, basis: DOUBTED, slack: width === null ? null : width + 2 * skew, otherClock };
}

/** The gateway's time, with the board's beside it. */
export function correctedTiming(board: Timing, gateway: Timing): Timing {
  return { ...gateway, otherClock: board.ends - gateway.ends };
}

/** The first tick was not before `earliest`, and the last not after `latest`. */
export function periodTiming(earliest: number | undefined, latest: number, { first, last }: Ticks): Timing {
  const timing = { basis: BOUNDED, ends: latest, skew: 0, otherClock: null };
  if (earliest === undefined) return { ...timing, span: latest, slack: null };
  const slack = Math.max(0, latest - earliest - (last - first));
  return { ...timing, span: slack + last - first, slack };
}

/** For something that the gateway itself saw happen. */
export function instantTiming(now: number): Timing {
  return { basis: GATEWAY, ends: now, span: 0, slack: 0, skew: 0, otherClock: null };
}

export function boardTiming(clock: Clock, { first, last }: Ticks, now: number): Timing {
  const ends = clock.time + last - clock.tick;
  return {
    basis: ends > now + CLOCK_TOLERANCE_MS ? FUTURE : BOARD,
    ends,
    span: last - first,
    slack: 0,
    skew: 0,
    otherClock: null,
  };
}

interface Estimate {
  at: number;
  earliest: number;
  latest: number;
  isContradictory?: true;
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
    isContradictory: true,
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
  const extent = { ends: lastAt + slack, span: lastAt - firstAt + 2 * slack, skew, otherClock: null };
  if (!(start.isContradictory ?? end.isContradictory) || slack <= CONTRADICTION_MS)
    return { basis: GATEWAY, slack, ...extent };
  const [earliest, latest] = [
    Math.min(start.earliest, end.earliest - length),
    Math.max(end.latest, start.latest + length),
  ];
  return periodTiming(Math.floor(earliest - drift) - 1, Math.ceil(latest + drift) + 1, { first, last });
}

/** An instant looks exact on a chart. `latest` is the boot's newest gateway time, and drift as far as that is allowed. */
export function periodIfVague(timing: Timing, latest: Clock | undefined, ticks: Ticks): Timing {
  const { basis, ends, span, slack } = timing;
  if (basis !== GATEWAY || !latest) return timing;
  const drift = (Math.abs(latest.tick - ticks.first) + 2 * span) * DRIFT;
  return slack! > VAGUE_MS + drift ? periodTiming(ends - span, ends, ticks) : timing;
}

/** The least time that so many ticks can have taken. */
function atLeast(ticks: number): number {
  return Math.floor(ticks * (1 - DRIFT));
}

/** Walks over boots, the nearest first, to one that knew the time. `passed` is how long those before it ran. */
function nearestClock(
  boots: Progress[],
  trustsBoard: boolean,
): { clock: Clock; firstTick: number; tick: number; passed: number } | undefined {
  let passed = 0;
  for (const { gateway, board, firstTick = 0, tick } of boots) {
    const clock = gateway ?? (trustsBoard ? board : undefined);
    if (clock) return { clock, firstTick, tick, passed };
    passed += atLeast(tick - firstTick);
  }
  return undefined;
}

/** What is known around a boot that never learned the time. Both lists have the nearest boot first. */
export interface Surroundings {
  earlier: Progress[];
  later: Progress[];
  /** The last tick heard of in the boot itself. */
  lastTick: number;
  /** The tick at which it began, where that is not 0. */
  firstTick?: number;
  provisionedAt: number;
  now: number;
}

/** When the boot can have begun at the earliest, and reached its last tick at the latest. */
function bootBounds({ earlier, later, lastTick, provisionedAt, now }: Surroundings): [number | undefined, number] {
  // A board's clock that was never compared may be wrong, so it serves only where no boot knew the gateway's.
  const trustsBoard = ![...earlier, ...later].some(({ gateway }) => gateway);
  const [before, after] = [nearestClock(earlier, trustsBoard), nearestClock(later, trustsBoard)];
  const began = before && Math.floor(extrapolate(before.clock, before.tick).earliest) + before.passed;
  const ended = Math.min(now, after ? Math.ceil(extrapolate(after.clock, after.firstTick).latest) - after.passed : now);
  const fits = (start: number, end: number): boolean => start + atLeast(lastTick) <= end;
  if (began !== undefined && fits(began, ended)) return [began, ended];
  // Where the boots on each side disagree, one had a wrong clock, and nothing says which.
  const end = began !== undefined && fits(began, now) ? now : ended;
  return [fits(provisionedAt, end) ? provisionedAt : undefined, end];
}

export function boundedTiming(surroundings: Surroundings, ticks: Ticks): Timing {
  const origin = surroundings.firstTick ?? 0;
  const [first, last] = [ticks.first - origin, ticks.last - origin];
  const lastTick = Math.max(surroundings.lastTick - origin, last, 0);
  const [began, ended] = bootBounds({ ...surroundings, lastTick });
  // One millisecond each way covers the rounding of each reading.
  const ends = ended - atLeast(lastTick - last) + 1;
  const length = atLeast(last - first);
  const skew = length - (last - first);
  if (began === undefined) return { basis: BOUNDED, ends, span: ends, slack: null, skew, otherClock: null };
  const slack = ends - length - (began + atLeast(first)) + 1;
  return { basis: BOUNDED, ends, span: length + slack, slack, skew, otherClock: null };
}
