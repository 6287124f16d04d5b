// Which life is the device's: a new one takes the place, and an older one that is still alive gets it back.
import { correct } from '../store/corrections.js';
import { revisionAt } from '../store/revision.js';
import type { Boot, OtherLife } from '../store/state.js';
import { suspendAlerts, takeDeviceAlerts } from './alerts.js';
import type { LockedDevice } from './locked-device.js';
import { raiseDoubt, silenceLimitOf } from './review.js';
import { forgetLife } from './settings.js';

const OTHER_LIVES_KEPT = 8;

export async function otherLife(locked: LockedDevice, life: string): Promise<OtherLife> {
  const profile = await locked.profile();
  const known = profile.otherLives?.find((other) => other.life === life);
  if (known) return known;
  const other = { life, heard: locked.transaction.now, alerts: [] };
  profile.otherLives = [other, ...(profile.otherLives ?? [])];
  for (const { alerts } of profile.otherLives.splice(OTHER_LIVES_KEPT))
    await suspendAlerts(locked, alerts, 'board-replaced');
  return other;
}

/** Makes `boot`, of another life, the current one. `born` is the response number from which it counts as that. */
export async function changeLife(locked: LockedDevice, boot: Boot, born: number): Promise<void> {
  const { state, transaction } = locked;
  const profile = await locked.profile();
  const incoming = profile.otherLives?.find(({ life }) => life === boot.life);
  profile.otherLives = profile.otherLives?.filter((other) => other !== incoming);
  if (state.boot) {
    const alerts = takeDeviceAlerts(profile);
    await suspendAlerts(locked, alerts, 'board-replaced');
    const displaced = { at: transaction.now, boot: state.boot.number };
    Object.assign(await otherLife(locked, state.boot.life), { alerts, displaced, reportedLost: profile.reportedLost });
    await forgetLife(locked);
    locked.revised ||= profile.statuses.length > 0;
  }
  profile.alerts.push(...(incoming?.alerts ?? []));
  Object.assign(profile, { statuses: [], clock: undefined, reportedLost: incoming?.reportedLost });
  Object.assign(state, { born, backlog: 0, unchecked: undefined, heard: undefined, valid: undefined });
  // An answer to an earlier challenge must not pass for a sign of life after this.
  for (const context of state.contexts) context.echo = undefined;
  locked.makeCurrent(boot);
}

/** From now on, and back to the revision `after` if there is one, this life's entries belong to nobody. */
async function markSecond(locked: LockedDevice, other: OtherLife, after?: number): Promise<void> {
  const { sql, now } = locked.transaction;
  const rev = await correct(sql, locked.device, after === undefined ? { revisions: [] } : { after }, now);
  (await locked.load()).assignments.push({ rev, secondBoard: { life: other.life, after: after ?? rev } });
  other.isSecond = true;
}

/** For a life that has just proved itself fresh, while another has its place. */
export async function giveBackPlace(locked: LockedDevice, life: string): Promise<void> {
  const { state, transaction } = locked;
  const { now } = transaction;
  const [newest] = await locked.bootsBeside(life, 2 ** 32, '<', 1);
  const { isSecond, displaced, alerts } = await otherLife(locked, life);
  const holder = state.boot!.life;
  // Its episodes so far are nobody's. The wearer gets new ones.
  if (isSecond) await suspendAlerts(locked, alerts, 'board-replaced');
  await changeLife(locked, locked.hold(newest!), state.response);
  Object.assign(state, { restate: 1, unchecked: 0 });
  const { assignments, profile } = await locked.load();
  if (isSecond) {
    const until = await correct(transaction.sql, locked.device, { revisions: [] }, now);
    for (const { secondBoard } of assignments) if (secondBoard?.life === life) secondBoard.until ??= until;
    // What was added in this transaction is stored after that, and must stay nobody's.
    return;
  }
  // A board that ran all along was the one being worn. One that was switched off may really have been replaced.
  const ranOn = displaced && (displaced.boot === newest!.number || now - displaced.at < silenceLimitOf(state));
  for (const other of profile.otherLives ?? []) {
    const heldThePlace = other.life === holder || (displaced && (other.displaced?.at ?? 0) > displaced.at);
    if (heldThePlace && !other.isSecond)
      await markSecond(locked, other, ranOn ? revisionAt(displaced.at) - 1 : undefined);
  }
  await raiseDoubt(locked, 'twoBoards');
}
