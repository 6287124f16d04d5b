// What a version 1 core cannot say, and the gateway works out from how it behaves.
import type { Capabilities } from '../model/capabilities.js';
import type { LockedDevice } from '../state/locked-device.js';
import { raiseDoubt } from '../state/review.js';
import type { Boot, Context } from '../store/state.js';
import type { RecordHead } from '../wire/records.js';
import { noteClock } from './placing.js';

/** Version 1 cannot say that it holds no more. So many requests in turn, with no opening between, are taken for that. */
const REQUESTS_IN_TURN = 8;
/** A version 1 core checks in every 5 s while it has an alert. Resends can stretch that. */
const QUICK = { leastMs: 4000, mostMs: 20_000, inARow: 3, alertMs: 60_000 };

export function countTurns(context: Context, boot: Boot | undefined, records: { outOfTurn: boolean }): void {
  // Until it has the time, a version 1 core holds its records back.
  const isInTurn = !records.outOfTurn && (boot?.progress.board ?? boot?.progress.gateway) !== undefined;
  context.inTurn = isInTurn ? Math.min((context.inTurn ?? 0) + 1, REQUESTS_IN_TURN) : 0;
}

/** Whether it holds no more. A core with no clock also posts nothing while it waits for the time. */
export function seemsDrained({ inTurn }: Context, { progress }: Boot, postedNothing: boolean): boolean {
  return (postedNothing && progress.board !== undefined) || inTurn === REQUESTS_IN_TURN;
}

/** Version 1 never says an alert again, but its pace shows that it has one. */
export async function watchPace(locked: LockedDevice, capabilities: Capabilities, sinceLastMs: number): Promise<void> {
  const { state } = locked;
  const isQuick =
    sinceLastMs >= QUICK.leastMs && sinceLastMs <= QUICK.mostMs && capabilities.report.checkInMs > QUICK.mostMs;
  state.quick = isQuick && capabilities.alerts.length > 0 ? Math.min((state.quick ?? 0) + 1, QUICK.inARow) : undefined;
  if (state.quick !== QUICK.inARow) return;
  const profile = await locked.profile();
  if (profile.alerts.some(([, { on }]) => on && on.alert >= 0)) delete profile.doubts?.unknownAlert;
  else await raiseDoubt(locked, 'unknownAlert', QUICK.alertMs);
}

/**
 * A version 1 core sends the gateway's time for comparison once a boot, so a restore can take it for good. A boot record
 * that it writes again ties its ticks instead: that was written after the gateway asked for it, and before now.
 */
export async function noteAnswerTime(locked: LockedDevice, boot: Boot, { seq, tick }: RecordHead): Promise<void> {
  const [profile, { now }] = [await locked.profile(), locked.transaction];
  const { askedAt = Infinity } = profile;
  // A boot's first is no answer, and one may still follow it.
  if (seq === 0) return;
  profile.askedAt = undefined;
  if (boot.progress.gateway || askedAt > now) return;
  const uncertainty = Math.ceil((now - askedAt) / 2) + 1;
  await noteClock(locked, boot, { seq, tick, time: Math.floor((askedAt + now) / 2), uncertainty });
}
