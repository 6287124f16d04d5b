// The alerts that are on: starting and ending those that the device does not, and following them through hand-overs.
import type { Alert } from '../model/capabilities.js';
import type { AlertReason } from '../model/timeline.js';
import type { AlertOn, KeptAlert, Profile } from '../store/state.js';
import { episodeId } from '../timeline/ids.js';
import { instantTiming } from '../timeline/time.js';
import { handOversOf } from '../timeline/wearings.js';
import { alertsReaching, partEpisodes, type Terms } from './episodes.js';
import { announce, lookUp, put } from './events.js';
import type { LockedDevice } from './locked-device.js';

type Slots = Profile['alerts'];

/** The gateway's own alerts are kept beside the device's, under names that no key can be. */
export const SILENT_SLOT = '';
export const slotOf = ({ key, component }: Alert): string => `!${key} ${component}`;
const isGateways = (slot: string): boolean => slot === SILENT_SLOT || slot.startsWith('!');

/** Where the alert is on. The first release kept only its latest event, and knew nothing of hand-overs. */
export function onOf(kept: KeptAlert | undefined): AlertOn | undefined {
  if (kept?.on || !kept?.active) return kept?.on;
  const { id, ...active } = kept.active;
  return (kept.on = { ...active, state: 'active', since: Number.MAX_SAFE_INTEGER, until: 0, split: true });
}

/** A gateway's alert does not pass on at a hand-over: it is raised anew where it still holds. */
function heardOf(locked: LockedDevice, on: AlertOn): number {
  const followsTheDevice = on.alert >= 0 || on.component !== undefined;
  return followsTheDevice ? Math.max(on.until, locked.state.heard ?? 0) : on.since;
}

/** Ends the episode that is open, if one is. Whether the alert counts as off is for the caller to say. */
export async function endEpisode(
  locked: LockedDevice,
  kept: KeptAlert,
  reason?: AlertReason,
  at = locked.transaction.now,
): Promise<void> {
  const on = onOf(kept);
  if (!on || on.suspended) return;
  await partEpisodes(locked, [{ firstEpisode: on.episode, kept, heard: on.until, endsBy: at, over: { at, reason } }]);
}

/** Ends the episodes of a board that is no longer heard. Should it be heard again, those that are on start anew. */
export async function suspendAlerts(locked: LockedDevice, slots: Slots, reason: AlertReason): Promise<void> {
  for (const [slot, kept] of slots) {
    await endEpisode(locked, kept, reason);
    if (isGateways(slot)) delete kept.on;
    else if (kept.on) kept.on.suspended = true;
  }
}

/** Parts the device's own alerts from the gateway's. */
export function takeDeviceAlerts(profile: Profile): Slots {
  const own = profile.alerts.filter(([slot]) => !isGateways(slot));
  profile.alerts = profile.alerts.filter(([slot]) => isGateways(slot));
  return own;
}

/** Returns whether any of them was on. */
export async function endAlertsLacking(locked: LockedDevice, surviving: Alert[]): Promise<boolean> {
  const profile = await locked.profile();
  const stays = (slot: string): boolean => isGateways(slot) || surviving.some(({ key }) => key === slot);
  const lacking = profile.alerts.filter(([slot]) => !stays(slot)).map(([, kept]) => kept);
  const wasAnyOn = lacking.map(onOf).some((on) => on && !on.suspended);
  for (const kept of lacking) await endEpisode(locked, kept, 'firmware-changed');
  profile.alerts = profile.alerts.filter(([slot]) => stays(slot));
  return wasAnyOn;
}

async function start(
  locked: LockedDevice,
  kept: KeptAlert,
  what: Omit<AlertOn, 'episode' | 'since' | 'until'>,
  episodeOf: (life: string, seq: number) => string,
  { at = locked.transaction.now, reason }: { at?: number; reason?: AlertReason },
): Promise<void> {
  const { hash, alert, component, state, priority, inactivation } = what;
  const standing = { alert, component, state, priority, inactivation };
  let episode = '';
  const id = await announce(locked, hash, instantTiming(at), (life, seq) => {
    episode = episodeOf(life, seq);
    return { tick: 0, kind: 'alert', ...standing, episode, phase: 'start', reason };
  });
  kept.on = { ...standing, hash, episode, since: at, until: at };
  kept.active = { id, hash, alert, episode, priority, inactivation };
}

/** The id for an alert that is still on after the gateway has ended its episode. */
export function resumedEpisode({ episode }: AlertOn, now: number): string {
  return `${episode.replace(/-R\w+$/, '')}-R${now.toString(36)}`;
}

/** For once the device has sent all its events, so that what is on here is on there. */
export async function resumeAlerts(locked: LockedDevice): Promise<void> {
  for (const [, kept] of (await locked.profile()).alerts) {
    const { on } = kept;
    if (on?.suspended)
      await start(locked, kept, on, () => resumedEpisode(on, locked.transaction.now), { reason: 'resumed' });
  }
}

/** For when the wearer's events have been erased. An alert that is on must still show, though it is now nobody's. */
export async function showAlertsAgain(locked: LockedDevice): Promise<void> {
  for (const [, kept] of (await locked.profile()).alerts) {
    const on = onOf(kept);
    if (!on || !kept.active) continue;
    const { episode, hash } = kept.active;
    const { alert, component, state, priority, inactivation } = on;
    const item = {
      tick: 0,
      kind: 'alert',
      alert,
      component,
      state,
      priority,
      inactivation,
      episode,
      phase: 'update',
    } as const;
    kept.active.id = await announce(locked, hash, instantTiming(locked.transaction.now), () => item);
  }
}

/** Makes `alert` the gateway's alert that is on in `slot`, or with undefined none. */
export async function setGatewayAlert(
  locked: LockedDevice,
  slot: string,
  alert: Alert | undefined,
  at?: number,
): Promise<void> {
  const profile = await locked.profile();
  const last = lookUp(profile.alerts, slot);
  const on = onOf(last);
  if (on && on.alert === alert?.index && (last!.active || alert.component)) return;
  if (last) await endEpisode(locked, last, undefined, at);
  profile.alerts = profile.alerts.filter(([other]) => other !== slot);
  if (!alert) return;
  const kept: KeptAlert = { order: [0, 0] };
  const what = { alert: alert.index, component: alert.component || undefined, priority: alert.priority };
  const standing = {
    ...what,
    hash: (await locked.capabilities()).hash,
    state: 'active',
    inactivation: 'enabled',
  } as const;
  await start(locked, kept, standing, (life, seq) => episodeId(life, alert.key, seq), { at });
  put(profile.alerts, slot, kept);
}

function termsOf(locked: LockedDevice, kept: KeptAlert, endsBy: number): Terms[] {
  const on = onOf(kept);
  return on && !on.suspended ? [{ firstEpisode: on.episode, kept, heard: heardOf(locked, on), endsBy }] : [];
}

/** After an assignment from `from`, made at revision `corrected`. */
export async function reassignAlerts(locked: LockedDevice, from: number, corrected: number): Promise<void> {
  const { alerts, otherLives = [] } = await locked.profile();
  const { now } = locked.transaction;
  const on = [...alerts, ...otherLives.flatMap((other) => other.alerts)].flatMap(([, kept]) =>
    termsOf(locked, kept, now),
  );
  const ended = (await alertsReaching(locked, from)).filter(
    (first) => !on.some(({ firstEpisode }) => firstEpisode === first),
  );
  const past = ended.map((firstEpisode) => ({ firstEpisode, heard: -Infinity, endsBy: now }));
  await partEpisodes(locked, [...on, ...past], corrected);
}

/** A wrong clock left these to nobody. Now that it no longer hides the wearer, they are that wearer's from when last heard. */
export async function claimOrphanedAlerts(locked: LockedDevice): Promise<void> {
  for (const [, { on }] of (await locked.profile()).alerts) {
    if (on?.since === Number.MAX_SAFE_INTEGER && on.until > 0)
      on.since = Math.max(locked.state.heard ?? 0, on.until + 1);
  }
}

/**
 * Carries the alerts that are on over the hand-overs that have passed. The last wearer's episode ends, and the next
 * one's starts, once the device has been heard after the hand-over. With `isSilent`, the end waits no longer.
 * Returns whether an alert still waits for the device's word.
 */
export async function followHandOvers(locked: LockedDevice, isSilent: boolean): Promise<boolean> {
  const { now } = locked.transaction;
  const handOvers = handOversOf(await locked.wearings());
  const due: Terms[] = [];
  let isWaiting = false;
  for (const [, kept] of (await locked.profile()).alerts) {
    const on = onOf(kept);
    if (!on || on.suspended) continue;
    const heard = heardOf(locked, on);
    const isOwn = on.alert < 0 && on.component === undefined;
    const passed = handOvers.filter((time) => time > on.until && time <= now);
    const awaited = on.since > on.until && on.since < Number.MAX_SAFE_INTEGER ? [...passed, on.since] : passed;
    const isHeard = awaited.some((time) => time <= heard) || (!kept.active && on.split && heard > on.until);
    const mustEnd = passed.length > 0 && kept.active && (isSilent || isOwn);
    if (isHeard || mustEnd) due.push(...termsOf(locked, kept, mustEnd ? now : heard));
    isWaiting ||= !isOwn && awaited.some((time) => time > heard);
  }
  await partEpisodes(locked, due);
  return isWaiting || (await locked.profile()).alerts.some(([, { on, active }]) => on && !active);
}
