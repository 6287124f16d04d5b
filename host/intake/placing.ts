// Finds the clock records that apply to a log, and places it in time.
import { FhirwickError } from '../model/errors.js';
import * as boots from '../store/boots.js';
import type { Clock, Boot } from '../store/state.js';
import type { RecordHead } from '../wire/records.js';
import type { LockedDevice } from '../state/locked-device.js';
import { boardTiming, boundedTiming, gatewayTiming, type Ticks, type Timing } from '../timeline/time.js';

/** How many boots to look through, on each side, for one that knew the time. */
const BOOTS_SEARCHED = 64;
const [EARLIEST, LATEST] = [Date.UTC(1999, 0, 1), Date.UTC(2200, 0, 1)];

function checkPlausible(time: number): void {
  if (time < EARLIEST || time > LATEST) throw new FhirwickError('input', 'The record has a time that cannot be true');
}

export async function noteClock(locked: LockedDevice, boot: Boot, clock: Clock): Promise<void> {
  checkPlausible(clock.time);
  await boots.addClock(locked.transaction.sql, locked.device, boot.index, clock);
  const kind = clock.uncertainty === null ? 'board' : 'gateway';
  if (clock.seq > (boot.progress[kind]?.seq ?? -1)) boot.progress[kind] = clock;
  const { board, gateway } = boot.progress;
  if (!board || !gateway || boot !== locked.state.boot) return;
  (await locked.profile()).clock = { boardTime: board.time + gateway.tick - board.tick, gatewayTime: gateway.time };
  locked.revised = true;
}

/** The usual case, which the boot's latest clock records settle without the store. */
function timingAtHand(
  { board, gateway }: Boot['progress'],
  seq: number,
  ticks: Ticks,
  now: number,
): Timing | undefined {
  if (board) return board.seq < seq ? boardTiming(board, ticks, now) : undefined;
  return gateway && gateway.tick <= ticks.first ? gatewayTiming([gateway], ticks) : undefined;
}

async function timingFromStore(
  locked: LockedDevice,
  life: string,
  boot: Boot | undefined,
  { boot: bootNumber, seq }: RecordHead,
  ticks: Ticks,
): Promise<Timing> {
  const { sql, now } = locked.transaction;
  const { board, gateway, tick = 0 } = boot?.progress ?? {};
  const around = (kind: 'board' | 'gateway', by: 'seq' | 'tick', value: number): Promise<Clock[]> =>
    boots.clocksAround(sql, { device: locked.device, bootIndex: boot!.index }, kind, by, value);

  if (board) return boardTiming((await around('board', 'seq', seq))[0]!, ticks, now);
  if (gateway) {
    const clocks = await around('gateway', 'tick', ticks.first);
    if (clocks.at(-1)!.tick < ticks.last) clocks.push(...(await around('gateway', 'tick', ticks.last)));
    clocks.sort((a, b) => a.tick - b.tick);
    return gatewayTiming(clocks, ticks);
  }
  const beside = async (side: '<' | '>'): Promise<Boot['progress'][]> =>
    (await locked.bootsBeside(life, bootNumber, side, BOOTS_SEARCHED)).map(({ progress }) => progress);
  const { provisionedAt } = await locked.profile();
  return boundedTiming(
    { earlier: await beside('<'), later: await beside('>'), lastTick: tick, provisionedAt, now },
    ticks,
  );
}

/** The boot need not be known. Throws an `input` error where the result is no believable date. */
export async function place(locked: LockedDevice, life: string, head: RecordHead, ticks: Ticks): Promise<Timing> {
  const boot = locked.inHand(life, head.boot) ?? (await locked.boot(life, head.boot));
  const atHand = boot && timingAtHand(boot.progress, head.seq, ticks, locked.transaction.now);
  const timing = atHand ?? (await timingFromStore(locked, life, boot, head, ticks));
  checkPlausible(timing.ends);
  if (timing.slack !== null) checkPlausible(timing.ends - timing.span);
  return timing;
}
