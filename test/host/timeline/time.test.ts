import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import type { When } from '../../../host/model/timeline.js';
import {
  boardTiming,
  boundedTiming,
  CLOCK_TOLERANCE_MS,
  gatewayTiming,
  whenAt,
  type Ticks,
  type Timing,
} from '../../../host/timeline/time.js';
import { wearingsOf, wearingOver } from '../../../host/timeline/wearings.js';

const [T0, DAY] = [Date.UTC(2039, 0, 1), 86_400_000];
const RUNS = { seed: 3, numRuns: 400 };
const upTo = (max: number) => fc.integer({ min: 0, max });
const ppm = fc.oneof(fc.constantFrom(-100, 100), fc.integer({ min: -100, max: 100 }));
const logs = fc
  .tuple(upTo(7 * DAY), fc.oneof(upTo(60_000), upTo(DAY)))
  .map(([first, length]) => ({ first, last: first + length }));

/** The true time of each tick, for a counter whose rate changes once. */
const counters = fc.tuple(ppm, ppm, upTo(8 * DAY)).map(([early, late, change]) => (tick: number) => {
  const before = Math.min(tick, change);
  return before / (1 + early / 1e6) + (tick - before) / (1 + late / 1e6);
});

function expectHonest(timing: Timing, ticks: Ticks, truth: (tick: number) => number): When[] {
  const whens = [0, 0.3, 0.5, 1].map((share) => {
    const tick = Math.round(ticks.first + share * (ticks.last - ticks.first));
    const when = whenAt(timing, ticks, tick);
    const chain = [timing.ends - timing.span, when.earliest ?? 0, truth(tick), when.latest, timing.ends];
    expect(chain).toEqual(chain.toSorted((a, b) => a - b));
    expect(Number.isInteger(when.at)).toBe(true);
    return when;
  });
  expect(whens).toEqual(whens.toSorted((a, b) => a.at - b.at));
  return whens;
}

describe('time', () => {
  it('is exact by a board clock, which is flagged once it is past the tolerance', () => {
    const [clock, ticks] = [
      { seq: 1, tick: 500, time: T0, uncertainty: null },
      { first: 0, last: 1500 },
    ];
    const at = (now: number) => whenAt(boardTiming(clock, ticks, now), ticks, 7);
    expect(at(T0 + 1000 - CLOCK_TOLERANCE_MS)).toEqual({
      basis: 'board',
      at: T0 - 493,
      earliest: T0 - 493,
      latest: T0 - 493,
    });
    expect(at(T0 + 999 - CLOCK_TOLERANCE_MS).future).toBe(true);
  });

  it("holds the truth within its bounds by the gateway's clock, however the counter drifts", () => {
    const heard = fc.record({
      tick: upTo(8 * DAY),
      uncertainty: fc.integer({ min: 1, max: 2000 }),
      error: fc.constantFrom(-1, 0, 1),
    });
    const clockLists = fc.uniqueArray(heard, { minLength: 1, maxLength: 4, selector: ({ tick }) => tick });
    const holds = fc.property(counters, logs, clockLists, (elapsed, ticks, list) => {
      const clocks = list
        .map(({ tick, uncertainty, error }) => ({
          seq: 0,
          tick,
          uncertainty,
          time: Math.round(T0 + elapsed(tick) + error * (uncertainty - 1)),
        }))
        .sort((a, b) => a.tick - b.tick);
      expectHonest(gatewayTiming(clocks, ticks), ticks, (tick) => T0 + elapsed(tick));
    });
    fc.assert(holds, RUNS);
  });

  it('takes a steady drift out of a week offline, to the millisecond, also within one log', () => {
    const truth = (tick: number) => T0 + tick * (1 - 100e-6);
    const clocks = [0, 7 * DAY].map((tick) => ({ seq: 0, tick, time: truth(tick), uncertainty: 20 }));
    const ticks = { first: 3 * DAY, last: 4 * DAY };
    const timing = gatewayTiming(clocks, ticks);
    for (const tick of [3 * DAY, 3.25 * DAY, 4 * DAY])
      expect(Math.abs(whenAt(timing, ticks, tick).at - truth(tick))).toBeLessThan(1);
  });

  it("covers both answers when the gateway's own clock was stepped", () => {
    const clocks = [0, 100_000].map((tick) => ({ seq: 0, tick, time: T0 + tick + (tick && DAY), uncertainty: 5 }));
    const ticks = { first: 20_000, last: 80_000 };
    for (const step of [0, DAY]) expectHonest(gatewayTiming(clocks, ticks), ticks, (tick) => T0 + step + tick);
  });

  it('bounds a boot with no clock by its neighbours, or else by provisioning and arrival', () => {
    const pauses = fc.tuple(upTo(DAY), upTo(DAY), upTo(DAY));
    const holds = fc.property(
      counters,
      logs,
      pauses,
      fc.boolean(),
      fc.boolean(),
      (elapsed, ticks, [off, ran, idle], before, after) => {
        const began = T0 + elapsed(ran) + elapsed(5000) + off;
        const lastTick = ticks.last + ran;
        const next = Math.ceil(began + elapsed(lastTick)) + idle;
        const knew = (time: number, tick: number) => ({
          seq: 1,
          tick,
          gateway: { seq: 1, tick: 0, time, uncertainty: 1 },
        });
        const earlier = before ? [{ seq: 0, tick: 5000 }, knew(T0, ran)] : [];
        const around = {
          earlier,
          later: after ? [knew(next, 0)] : [],
          lastTick,
          provisionedAt: T0 - DAY,
          now: next + DAY,
        };
        const [when] = expectHonest(boundedTiming(around, ticks), ticks, (tick) => began + elapsed(tick));
        expect(when!.earliest).toBeGreaterThan((before ? T0 : T0 - DAY) - 5);
        expect(when!.latest).toBeLessThan((after ? next : next + DAY) + 5);
      },
    );
    fc.assert(holds, RUNS);
  });

  it('believes neither neighbour when their clocks contradict each other', () => {
    const board = (time: number) => [{ seq: 1, tick: 0, board: { seq: 1, tick: 0, time, uncertainty: null } }];
    const around = {
      earlier: board(T0),
      later: board(T0 - 9 * DAY),
      lastTick: 0,
      provisionedAt: T0 - DAY,
      now: T0 + DAY,
    };
    const ticks = { first: 0, last: 0 };
    expect(whenAt(boundedTiming(around, ticks), ticks, 0)).toMatchObject({
      earliest: T0 - DAY - 1,
      latest: T0 + DAY + 1,
    });
  });
});

describe('wearers', () => {
  it('agree with painting each assignment over the time that follows it', () => {
    const assignment = fc.record({ rev: fc.constant(0), from: upTo(9), patient: fc.constantFrom('a', 'b', undefined) });
    const agrees = fc.property(fc.array(assignment), upTo(9), upTo(4), (assignments, from, length) => {
      const painted = Array<string | undefined>(15).fill(undefined);
      for (const each of assignments) painted.fill(each.patient, each.from);
      const during = new Set(painted.slice(from, from + length + 1));
      expect(wearingOver(wearingsOf(assignments), from, from + length)?.patient).toBe(
        during.size === 1 ? painted[from] : undefined,
      );
    });
    fc.assert(agrees, RUNS);
  });
});
