// Looks at one device as it stands now, and does what follows: after a request, an assignment, or time alone.
import { GATEWAY_ALERTS, UNDESCRIBED } from '../model/gateway-alerts.js';
import { paceOf } from '../model/links.js';
import type { DeviceState, Profile } from '../store/state.js';
import { handOversOf, wearingOver } from '../timeline/wearings.js';
import { settingTag, stateDigest } from '../wire/ack.js';
import { claimOrphanedAlerts, followHandOvers, setGatewayAlert, SILENT_SLOT, slotOf, suspendAlerts } from './alerts.js';
import { lookUp } from './events.js';
import { resetSettings } from './handed-over-settings.js';
import type { LockedDevice } from './locked-device.js';
import { expireRequests } from './settings.js';

const MISSED_CHECK_INS = 3;
const LEAST_SILENCE_LIMIT_MS = 30_000;
/** A device that opens this often for this long, and sends nothing else, cannot hear the gateway. */
const UNANSWERED = { openings: 3, ms: 60_000 };
/** No value and revision that a device has: it makes the digest differ. */
const UNKNOWN_SETTING = [-(2 ** 31), -1];

type Doubt = keyof NonNullable<Profile['doubts']>;
const DOUBTS: Doubt[] = ['wrongClock', 'twoBoards', 'unknownAlert', 'alertDropped'];

export const silenceLimitFor = (checkInMs: number): number =>
  Math.max(LEAST_SILENCE_LIMIT_MS, MISSED_CHECK_INS * checkInMs);
export const silenceLimitOf = (state: DeviceState): number =>
  state.silenceLimit ?? silenceLimitFor(UNDESCRIBED.report.checkInMs);

export function cannotHear({ openings }: DeviceState, now: number): boolean {
  return openings !== undefined && openings[0] >= UNANSWERED.openings && now - openings[1] >= UNANSWERED.ms;
}

/** Has the next review raise this alert, and keep it on for `forMs` from now. */
export async function raiseDoubt(
  locked: LockedDevice,
  doubt: Doubt,
  forMs = silenceLimitOf(locked.state),
): Promise<void> {
  ((await locked.profile()).doubts ??= {})[doubt] = locked.transaction.now + forMs;
}

/** A time that is still to come was noted while the gateway's clock was ahead. */
function forgetTheFuture(state: DeviceState, profile: Profile, now: number): void {
  if (state.contact !== undefined) state.contact = Math.min(state.contact, now);
  if (state.heard !== undefined) state.heard = Math.min(state.heard, now);
  if (state.openings) state.openings[1] = Math.min(state.openings[1], now);
  profile.assignedAt = Math.min(profile.assignedAt ?? profile.provisionedAt, now);
  for (const other of profile.otherLives ?? []) other.heard = Math.min(other.heard, now);
  for (const doubt of DOUBTS) {
    if (profile.doubts?.[doubt]) profile.doubts[doubt] = Math.min(profile.doubts[doubt], now + silenceLimitOf(state));
  }
}

/** When the device counts as silent, if it ever will. `isAwaited`: a wearer may have an alert that only it can confirm. */
async function silentFrom(locked: LockedDevice, listeningSince: number, isAwaited: boolean): Promise<number> {
  const { state, transaction } = locked;
  const wearing = wearingOver(await locked.wearings(), transaction.now, transaction.now);
  if (state.keys.length === 0 || (state.contact === undefined && !wearing)) return Infinity;
  if (cannotHear(state, transaction.now)) return -Infinity;
  const quietSince = state.contact ?? Math.max((await locked.profile()).assignedAt!, wearing!.from);
  const limit = isAwaited ? silenceLimitFor(paceOf(await locked.capabilities()).alertCheckInMs) : silenceLimitOf(state);
  return state.silent ? -Infinity : Math.max(quietSince, listeningSince) + limit;
}

async function digestOf(locked: LockedDevice): Promise<number> {
  const [profile, { settings, alerts }] = [await locked.profile(), await locked.capabilities()];
  const ofSettings = settings.flatMap((setting) => {
    const kept = lookUp(profile.settings, setting.key);
    return kept?.order && kept.units !== undefined && kept.tag === settingTag(setting)
      ? [kept.units, kept.revision]
      : UNKNOWN_SETTING;
  });
  return stateDigest([...ofSettings, ...alerts.flatMap(({ key }) => lookUp(profile.alerts, key)?.reported ?? [0, 0])]);
}

/** Returns when one of them next needs looking at. */
async function reviewDoubts(locked: LockedDevice, handOvers: number[]): Promise<number[]> {
  const { state, transaction } = locked;
  const { doubts = {}, otherLives = [] } = await locked.profile();
  // That one is about the wearer who had the alert, and the others are about the device.
  const droppedAt = (doubts.alertDropped ?? Infinity) - silenceLimitOf(state);
  if (handOvers.some((time) => time > droppedAt && time <= transaction.now)) delete doubts.alertDropped;
  for (const doubt of DOUBTS) {
    if ((doubts[doubt] ?? 0) <= transaction.now || state.keys.length === 0) delete doubts[doubt];
    await setGatewayAlert(locked, slotOf(GATEWAY_ALERTS[doubt]), doubts[doubt] ? GATEWAY_ALERTS[doubt] : undefined);
  }
  const times = Object.values(doubts);
  for (const { alerts, heard } of otherLives.filter((other) =>
    other.alerts.some(([, { on }]) => on && !on.suspended),
  )) {
    if (heard + silenceLimitOf(state) > transaction.now) times.push(heard + silenceLimitOf(state));
    else await suspendAlerts(locked, alerts, 'board-replaced');
  }
  return times;
}

export interface Occasion {
  /** A device is not to blame for a silence in which the gateway could not listen. By default none is blamed anew. */
  listeningSince?: number;
  /** It has just been heard in wire version 1. */
  isVersion1?: boolean;
}

export async function review(
  locked: LockedDevice,
  { listeningSince, isVersion1 = false }: Occasion = {},
): Promise<void> {
  const { state, transaction } = locked;
  const { now } = transaction;
  const [profile, wearings] = [await locked.profile(), await locked.wearings()];
  forgetTheFuture(state, profile, now);
  await expireRequests(locked);
  await resetSettings(locked, isVersion1);

  if ((profile.doubts?.wrongClock ?? 0) <= now) await claimOrphanedAlerts(locked);
  const isAwaited = await followHandOvers(locked, false);
  const isSilent = (await silentFrom(locked, listeningSince ?? now, isAwaited)) <= now;
  if (isSilent) await followHandOvers(locked, true);
  const silence = wearingOver(wearings, now, now) ? GATEWAY_ALERTS.silent : GATEWAY_ALERTS.silentSpare;
  await setGatewayAlert(locked, SILENT_SLOT, isSilent ? silence : undefined);
  state.silent = isSilent ? 1 : undefined;
  state.awaiting = isAwaited ? 1 : undefined;

  // The usual silence has its own time in the state, which each contact moves without a review.
  const isUsual = !isAwaited && state.contact !== undefined && state.silenceLimit !== undefined;
  const reviewAt = Math.min(
    isSilent || isUsual ? Infinity : await silentFrom(locked, 0, isAwaited),
    ...(await reviewDoubts(locked, handOversOf(wearings))),
    ...[...handOversOf(wearings), ...profile.settings.map(([, { retryAt = 0 }]) => retryAt)].filter(
      (time) => time > now,
    ),
  );
  state.reviewAt = Number.isFinite(reviewAt) ? reviewAt : undefined;
  state.digest = await digestOf(locked);
}
