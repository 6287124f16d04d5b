// What follows from a fresh request of the current life: the device is alive, and may have sent all that it has.
import { paceOf } from '../model/links.js';
import type { Uplink } from '../model/services.js';
import { resumeAlerts } from '../state/alerts.js';
import type { LockedDevice } from '../state/locked-device.js';
import { raiseDoubt } from '../state/review.js';
import { isOrphanedByClock } from '../state/wrong-clock.js';
import { KINDS } from '../store/logs.js';
import type { Context } from '../store/state.js';
import { settleAlerts } from './introduction.js';
import { reportMissing } from './missing-records.js';
import { lackingMetrics, noteCheckIn, reviewReadings } from './no-reading.js';
import type { RecordIntake } from './records.js';
import { countTurns, seemsDrained, watchPace } from './version-1.js';

/** A gap between contacts that is no more than this over the pace of an alert had no resend in it. */
const PROMPT_MS = 1500;

/** Raises the alert for readings that a wrong clock has left to nobody, or ends it once the newest are whole again. */
async function watchClock(locked: LockedDevice, isInTurn: boolean): Promise<void> {
  const fresh = locked.newLogs().filter(({ kind }) => kind !== KINDS.control && kind !== KINDS.gap);
  for (const log of fresh) if (await isOrphanedByClock(locked, log)) return raiseDoubt(locked, 'wrongClock');
  if (isInTurn && fresh.length > 0) delete (await locked.profile()).doubts?.wrongClock;
}

export async function noteContact(
  locked: LockedDevice,
  context: Context,
  uplink: Uplink,
  records: RecordIntake,
  isEcho: boolean,
): Promise<void> {
  const { state, transaction } = locked;
  const { now } = transaction;
  const [lastContact, followsOpening] = [state.contact, state.openings !== undefined];
  if (state.silent) await locked.load();
  [state.contact, state.openings, state.silent, context.echo] = [now, undefined, undefined, undefined];
  const { boot } = state;
  countTurns(context, boot, records);
  const capabilities =
    boot && (transaction.capabilitiesInHand(boot.hash) ?? (await transaction.capabilities(boot.hash)));
  if (!capabilities) return;

  const isEmpty = uplink.payload.length === 0;
  if (isEmpty && state.settling && --state.settling === 0) await settleAlerts(locked);
  const holdsNoMore = context.version ? !uplink.isPartial : seemsDrained(context, boot, isEmpty && !isEcho);
  if ((holdsNoMore || records.routine) && !records.introduce) {
    // The request was made after the answer to the last one, and perhaps long before it came.
    const isPrompt = now - (lastContact ?? 0) <= paceOf(capabilities).alertCheckInMs + PROMPT_MS;
    if (!boot.progress.replay) state.heard = Math.max(state.heard ?? 0, isPrompt ? now : (lastContact ?? 0));
    if (state.awaiting || locked.row) await resumeAlerts(locked);
  }
  const isCheckDue = holdsNoMore && state.unchecked !== undefined && !records.introduce;
  if (isCheckDue) await reportMissing(locked);
  if (isCheckDue || (holdsNoMore && context.version)) state.backlog = 0;

  const isCheckIn = isEmpty && !followsOpening && !isEcho;
  if (isCheckIn && !context.version) await watchPace(locked, capabilities, now - (lastContact ?? 0));
  // From before this gateway opened the store, the last contact may be a backup's.
  const quietMs = lastContact !== undefined && lastContact >= transaction.openedAt ? now - lastContact : 0;
  if (isCheckIn && context.version && holdsNoMore) noteCheckIn(locked, capabilities, quietMs);
  if (records.hasTwoTimes || state.reviewAt !== undefined)
    await watchClock(locked, records.routine && !records.outOfTurn);
  const isCaughtUp = holdsNoMore || (!context.version && records.routine && !records.outOfTurn);
  const lacking = lackingMetrics(locked, capabilities);
  if (isCaughtUp ? lacking.length > 0 || state.lacking : state.lacking && lacking.length === 0)
    await reviewReadings(locked, lacking);
}
