// Finds the clock records that apply to a log, and places it in time.
import { FhirwickError } from '../model/errors.js';
import * as runs from '../store/runs.js';
import type { Clock, Run } from '../store/state.js';
import type { RecordHead } from '../wire/records.js';
import type { Dossier } from './dossier.js';
import { boardTiming, boundedTiming, gatewayTiming, type Ticks, type Timing } from './time.js';

/** How many boots to look through, on each side, for one that knew the time. */
const BOOTS_SEARCHED = 64;
const [EARLIEST, LATEST] = [Date.UTC(1999, 0, 1), Date.UTC(2200, 0, 1)];

function checkPlausible(time: number): void {
  if (time < EARLIEST || time > LATEST) throw new FhirwickError('input', 'The record has a time that cannot be true');
}

export async function noteClock(dossier: Dossier, run: Run, clock: Clock): Promise<void> {
  checkPlausible(clock.time);
  await runs.addClock(dossier.sitting.sql, dossier.device, run.run, clock);
  const kind = clock.uncertainty === null ? 'board' : 'gateway';
  if (clock.seq > (run.progress[kind]?.seq ?? -1)) run.progress[kind] = clock;
  const { board, gateway } = run.progress;
  if (!board || !gateway || run !== dossier.link.run) return;
  (await dossier.profile()).clock = { boardTime: board.time + gateway.tick - board.tick, gatewayTime: gateway.time };
  dossier.revised = true;
}

/** The usual case, which the run's latest clock records settle without the store. */
function timingAtHand({ board, gateway }: Run['progress'], seq: number, ticks: Ticks, now: number): Timing | undefined {
  if (board) return board.seq < seq ? boardTiming(board, ticks, now) : undefined;
  return gateway && gateway.tick <= ticks.first ? gatewayTiming([gateway], ticks) : undefined;
}

async function timingFromStore(
  dossier: Dossier,
  life: string,
  run: Run | undefined,
  { boot, seq }: RecordHead,
  ticks: Ticks,
): Promise<Timing> {
  const { sql, now } = dossier.sitting;
  const { board, gateway, tick = 0 } = run?.progress ?? {};
  const around = (kind: 'board' | 'gateway', by: 'seq' | 'tick', value: number): Promise<Clock[]> =>
    runs.clocksAround(sql, { device: dossier.device, run: run!.run }, kind, by, value);

  if (board) return boardTiming((await around('board', 'seq', seq))[0]!, ticks, now);
  if (gateway) {
    const clocks = await around('gateway', 'tick', ticks.first);
    if (clocks.at(-1)!.tick < ticks.last) clocks.push(...(await around('gateway', 'tick', ticks.last)));
    clocks.sort((a, b) => a.tick - b.tick);
    return gatewayTiming(clocks, ticks);
  }
  const beside = async (side: '<' | '>'): Promise<Run['progress'][]> =>
    (await dossier.runsBeside(life, boot, side, BOOTS_SEARCHED)).map(({ progress }) => progress);
  const { provisionedAt } = await dossier.profile();
  return boundedTiming(
    { earlier: await beside('<'), later: await beside('>'), lastTick: tick, provisionedAt, now },
    ticks,
  );
}

/** The boot need not be known. Throws an `input` error where the result is no believable date. */
export async function place(dossier: Dossier, life: string, head: RecordHead, ticks: Ticks): Promise<Timing> {
  const run = dossier.inHand(life, head.boot) ?? (await dossier.run(life, head.boot));
  const atHand = run && timingAtHand(run.progress, head.seq, ticks, dossier.sitting.now);
  const timing = atHand ?? (await timingFromStore(dossier, life, run, head, ticks));
  checkPlausible(timing.ends);
  if (timing.slack !== null) checkPlausible(timing.ends - timing.span);
  return timing;
}
