// Finds the clock records that apply to a log, and places it in time: docs/faults.md has the rules.
import { longestReportMs, type Capabilities } from '../model/capabilities.js';
import { FhirwickError } from '../model/errors.js';
import { longestSpanOf } from '../model/links.js';
import type { Arrival } from '../state/events.js';
import type { LockedDevice } from '../state/locked-device.js';
import * as boots from '../store/boots.js';
import type { Boot, Clock, Progress } from '../store/state.js';
import {
  boardTiming,
  boundedTiming,
  CLOCK_TOLERANCE_MS,
  correctedTiming,
  doubtedTiming,
  earliestEnd,
  gatewayTiming,
  isPeriod,
  periodIfVague,
  periodTiming,
  type Ticks,
  type Timing,
} from '../timeline/time.js';
import type { RecordHead } from '../wire/records.js';

/** How many boots to look through, on each side, for one that knew the time. */
const BOOTS_SEARCHED = 64;
const [EARLIEST, LATEST] = [Date.UTC(1999, 0, 1), Date.UTC(2200, 0, 1)];
/** Ticks that would put a record further past its arrival than this were not counted in real time. */
const AHEAD_MS = 5000;
const IN_NETWORK_MS = 7000;

/** How long a request can have been on its way: until the device gives it up, and then in the network. */
const longestResendMs = (capabilities: Capabilities): number => longestSpanOf(capabilities).giveUpMs + IN_NETWORK_MS;

/** An arrival of any kind. */
type Placed = Omit<Arrival, 'record'> & { record: RecordHead };

function checkPlausible(time: number): void {
  if (time < EARLIEST || time > LATEST) throw new FhirwickError('input', 'The record has a time that cannot be true');
}

/** How far the second clock is ahead of the first. */
const offsetOf = (one: Clock, other: Clock): number => other.time - other.tick - (one.time - one.tick);

export async function noteClock(locked: LockedDevice, boot: Boot, clock: Clock): Promise<void> {
  checkPlausible(clock.time);
  await boots.addClock(locked.transaction.sql, locked.device, boot.index, clock);
  const kind = clock.uncertainty === null ? 'board' : 'gateway';
  const last = boot.progress[kind];
  if (clock.seq > (last?.seq ?? -1)) {
    if (last && kind === 'board')
      boot.progress.stepped = (boot.progress.stepped ?? 0) + offsetOf(last, clock) || undefined;
    boot.progress[kind] = clock;
  }
  const { board, gateway } = boot.progress;
  if (!board || !gateway || boot !== locked.state.boot) return;
  (await locked.profile()).clock = { boardTime: board.time + gateway.tick - board.tick, gatewayTime: gateway.time };
  locked.revised = true;
}

/** How much later than its ticks say a record has come, counted from when it was due at the latest. */
export function latenessOf(
  gateway: Clock,
  firstTick: number,
  capabilities: Capabilities | undefined,
  now: number,
): number {
  const due = gatewayTiming([gateway], { first: firstTick, last: firstTick }).ends;
  return now - due - (capabilities ? longestReportMs(capabilities) : 0);
}

/** What is being placed. Its boot need not be known. */
interface Subject {
  locked: LockedDevice;
  life: string;
  boot?: Boot;
  head: RecordHead;
  ticks: Ticks;
  capabilities: Capabilities;
  /** It was made while the link worked, and is the newest, so it has come within moments of being due. */
  isPrompt: boolean;
}

function clocksAround(
  { locked, boot }: Subject,
  kind: 'board' | 'gateway',
  by: 'seq' | 'tick',
  value: number,
): Promise<Clock[]> {
  return boots.clocksAround(locked.transaction.sql, { device: locked.device, bootIndex: boot!.index }, kind, by, value);
}

/** The board's clock record in force, and the next. */
async function boardClocks(subject: Subject, latest: Clock): Promise<[Clock, Clock?]> {
  const { head, ticks } = subject;
  if (latest.seq < head.seq) return [latest];
  const [clock, next] = await clocksAround(subject, 'board', 'seq', head.seq);
  // No record spans a step. So one that comes later but holds from before this log says again what was lost.
  return next && next.tick <= ticks.first && next.tick < ticks.last + Number(next.tick < ticks.first)
    ? [next]
    : [clock!, next];
}

async function neighbours({ locked, life, head }: Subject): Promise<{ earlier: Progress[]; later: Progress[] }> {
  const beside = async (side: '<' | '>'): Promise<Progress[]> =>
    (await locked.bootsBeside(life, head.boot, side, BOOTS_SEARCHED)).map(({ progress }) => progress);
  return { earlier: await beside('<'), later: await beside('>') };
}

/** Past the last of the gateway's times, only the arrival shows whether the counter has kept pace. */
function extrapolated({ locked, boot, ticks, capabilities, isPrompt }: Subject, gateway: Clock): Timing {
  const { now } = locked.transaction;
  const timing = gatewayTiming([gateway], ticks);
  if (ticks.last > (boot!.progress.stalledAfter ?? Infinity))
    return periodTiming(timing.ends - timing.span, Math.max(now, timing.ends), ticks);
  if (earliestEnd(timing) <= now + AHEAD_MS) return timing;
  const ifPrompt = now - longestReportMs(capabilities) - longestResendMs(capabilities);
  return periodTiming(
    gateway.time <= now ? Math.min(gateway.time, ifPrompt) : isPrompt ? ifPrompt : undefined,
    now,
    ticks,
  );
}

/** By the gateway's clock, with the first of its times that comes after the log. */
async function byGateway(subject: Subject): Promise<[Timing, Clock?]> {
  const { locked, boot, ticks } = subject;
  const { gateway, firstTick, tick: lastTick = 0 } = boot?.progress ?? {};
  if (!gateway) {
    const { provisionedAt } = await locked.profile();
    return [
      boundedTiming(
        { ...(await neighbours(subject)), firstTick, lastTick, provisionedAt, now: locked.transaction.now },
        ticks,
      ),
    ];
  }
  if (gateway.tick <= ticks.first) return [extrapolated(subject, gateway)];
  const clocks = await clocksAround(subject, 'gateway', 'tick', ticks.first);
  if (clocks.at(-1)!.tick < ticks.last) clocks.push(...(await clocksAround(subject, 'gateway', 'tick', ticks.last)));
  clocks.sort((a, b) => a.tick - b.tick);
  return [gatewayTiming(clocks, ticks), clocks.at(-1)];
}

const fits = (time: number, timing: Timing): boolean =>
  time >= earliestEnd(timing) - CLOCK_TOLERANCE_MS && time <= timing.ends + CLOCK_TOLERANCE_MS;

/**
 * For a boot that never heard the gateway. Its clock must fit between the boots that did. A clock runs on through a
 * reboot, so it is also doubted if the error that one of those found, less the steps in between, would fit too.
 */
async function isBelievedUnheard(subject: Subject, clock: Clock, own: Timing, gateway: Timing): Promise<boolean> {
  const { earlier, later } = await neighbours(subject);
  const [before, after] = [earlier, later].map((side) => side.slice(0, side.findIndex((each) => each.gateway) + 1)) as [
    Progress[],
    Progress[],
  ];
  if (before.length + after.length === 0) return own.ends <= subject.locked.transaction.now + CLOCK_TOLERANCE_MS;
  const stepsIn = (some: Progress[]): number => some.reduce((sum, { stepped = 0 }) => sum + stepped, 0);
  const errorIn = (found: Progress | undefined): number =>
    found?.board && !found.replay ? offsetOf(found.board, found.gateway!) : NaN;
  const { progress } = subject.boot!;
  const stepsAfter = offsetOf(clock, progress.board!);
  const errors = [
    errorIn(before.at(-1)) - stepsIn([progress, ...before.slice(0, -1)]) + stepsAfter,
    errorIn(after.at(-1)) + stepsIn(after) + stepsAfter,
  ];
  return (
    fits(own.ends, gateway) &&
    !errors.some((error) => Math.abs(error) > CLOCK_TOLERANCE_MS && fits(own.ends + error, gateway))
  );
}

/** The board's time, where what is in hand is enough to believe it. */
function believedAtOnce({ locked, boot, ticks, isPrompt }: Subject, clock: Clock): Timing | undefined {
  const { now } = locked.transaction;
  const { replay, gateway: compared, stalledAfter } = boot!.progress;
  const own = boardTiming(clock, ticks, now);
  checkPlausible(own.ends);
  if (replay || (isPrompt && Math.abs(now - own.ends) <= CLOCK_TOLERANCE_MS)) return own;
  const isClose = compared && Math.abs(offsetOf(clock, compared)) <= CLOCK_TOLERANCE_MS;
  return isClose && stalledAfter === undefined && own.ends <= now + CLOCK_TOLERANCE_MS ? own : undefined;
}

async function byBoard(subject: Subject, latest: Clock): Promise<Timing> {
  const { locked, boot, ticks, capabilities } = subject;
  const { gateway: compared, stalledAfter } = boot!.progress;
  const [clock, next] = await boardClocks(subject, latest);
  const believed = believedAtOnce(subject, clock);
  if (believed) return believed;

  const own = boardTiming(clock, ticks, locked.transaction.now);
  const [gateway, later] = await byGateway(subject);
  // Where the counter stood still, so did the board's time, unless its clock was set again.
  const stoodStill =
    isPeriod(gateway) &&
    (later ? !(next && next.tick <= later.tick) : stalledAfter !== undefined && clock.tick < stalledAfter);
  const isBelieved = compared
    ? fits(own.ends, gateway) && !stoodStill
    : await isBelievedUnheard(subject, clock, own, gateway);
  return isBelieved ? own : (capabilities.clock === 'corrected' ? correctedTiming : doubtedTiming)(own, gateway);
}

/** A version 1 device never checks its counter, so the gateway does, by a record that cannot have waited. */
function checkCounter({ locked, boot, capabilities, linkedSince }: Placed, ticks: Ticks): boolean {
  const { progress } = boot;
  if (linkedSince === undefined || !progress.gateway || progress.gateway.tick > ticks.first) return false;
  const { now } = locked.transaction;
  const lateness = latenessOf(progress.gateway, ticks.first, capabilities, now);
  if (now - lateness < linkedSince) return false;
  if (lateness > longestResendMs(capabilities)) progress.stalledAfter ??= Math.min(progress.tick, ticks.last - 1);
  else if (lateness <= 0) progress.stalledAfter = undefined;
  return true;
}

/** Places `head`, which is the arrival's own or one that it names. Throws an `input` error for no believable date. */
export async function place(
  arrival: Pick<Placed, 'locked' | 'boot' | 'capabilities'> & Partial<Placed>,
  head: RecordHead,
  ticks: Ticks,
): Promise<Timing> {
  const { locked, capabilities, record } = arrival;
  const { life, number } = arrival.boot;
  const boot = head.boot === number ? arrival.boot : await locked.boot(life, head.boot);
  const subject = {
    locked,
    life,
    boot,
    head,
    ticks,
    capabilities,
    isPrompt: head === record && checkCounter(arrival as Placed, ticks),
  };
  const board = boot?.progress.board;
  // Most logs take the first way, which waits for nothing.
  const timing =
    (board && board.seq < head.seq ? believedAtOnce(subject, board) : undefined) ??
    (board
      ? await byBoard(subject, board)
      : periodIfVague((await byGateway(subject))[0], boot?.progress.gateway, ticks));
  checkPlausible(timing.ends);
  if (timing.slack !== null) checkPlausible(timing.ends - timing.span);
  return timing;
}

/** Places a new record, and notes that the device's events are known up to it, as they come before all else. */
export async function placeArrival(
  arrival: Placed,
  ticks: Ticks = { first: arrival.record.tick, last: arrival.record.tick },
): Promise<Timing> {
  const timing = await place(arrival, arrival.record, ticks);
  const { state, transaction } = arrival.locked;
  if (arrival.boot === state.boot)
    state.heard = Math.max(state.heard ?? 0, Math.min(earliestEnd(timing), transaction.now));
  return timing;
}
