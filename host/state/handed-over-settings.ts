// Nothing that was set for one wearer acts on the next.
import { ALARM_STATUSES, type Capabilities, type Setting } from '../model/capabilities.js';
import type { SettingRequest } from '../model/timeline.js';
import type { Assignment, KeptSetting } from '../store/state.js';
import { boundsOf } from '../timeline/time.js';
import { settingValueOf } from '../timeline/values.js';
import { handOversOf, wearingOver, wearingsOf } from '../timeline/wearings.js';
import { settingTag } from '../wire/ack.js';
import { lookUp } from './events.js';
import type { LockedDevice } from './locked-device.js';
import { advance, ask, offer } from './settings.js';

/** Who the gateway's own requests are from. */
const [HAND_OVER, REBOOT] = ['fhirwick (hand-over)', 'fhirwick (reboot)'];
/** They are to stay pending until the device has taken them. */
const OWN_REQUEST_MS = 365 * 86_400_000;
const PAUSES = ['audio-paused', 'alarm-paused'];

export const isGatewaysRequest = ({ by }: SettingRequest): boolean => by === HAND_OVER || by === REBOOT;

function guardsThePatient({ index, spec }: Setting, { alerts }: Capabilities): boolean {
  return (
    spec.type === 'alarmStatus' ||
    alerts.some(({ limit }) => limit && 'setting' in limit.threshold && limit.threshold.setting === index)
  );
}

/** Whether what was chosen between these times, with `under` assignments made, was for a wearing that is over. */
function wasForAnother(
  assignments: Assignment[],
  [earliest, latest]: [number, number],
  under: number | undefined,
  now: number,
): boolean {
  const wearings = wearingsOf(assignments);
  const keeps = (time: number): boolean => assignments.findLast(({ from }) => from === time)?.keep === true;
  const then = wearings.find(({ from, to }) => from <= latest && to > earliest);
  if (then && handOversOf(wearings).some((time) => time >= then.to && time <= now && !keeps(time))) return true;
  if (under === undefined) return false;
  // Whoever asked meant the wearer then on record, even if an assignment has since reached back past that moment.
  const onRecord = assignments.filter(({ renames }, at) => at < under || renames);
  const meant = wearingOver(wearingsOf(onRecord), latest, latest);
  const isKept = assignments.slice(under).every(({ keep, secondBoard, renames }) => keep ?? secondBoard ?? renames);
  return meant !== undefined && !isKept && meant.patient !== wearingOver(wearings, now, now)?.patient;
}

function isLeftOver({ setAt, setUnder, current }: KeptSetting, assignments: Assignment[], now: number): boolean {
  if (setAt === 'inherited') return true;
  const { earliest, latest } = boundsOf(current.since);
  return wasForAnother(assignments, setAt ?? [earliest, latest], setUnder, now);
}

/** A version 1 core starts a pause over at each boot. */
function isPausedSinceEarlierBoot({ current: { value }, changedIn }: KeptSetting, { state }: LockedDevice): boolean {
  return (
    value.type === 'alarmStatus' && PAUSES.includes(value.status) && (changedIn ?? Infinity) < (state.boot?.number ?? 0)
  );
}

/** Drops the last wearer's requests, and asks for the defaults of what was changed for them. */
export async function resetSettings(locked: LockedDevice, isVersion1: boolean): Promise<void> {
  const { assignments, profile } = await locked.load();
  const { now } = locked.transaction;
  const capabilities = await locked.capabilities();
  for (const setting of capabilities.settings) {
    const { key, initial } = setting;
    const kept = lookUp(profile.settings, key);
    if (kept?.tag !== settingTag(setting) || !kept.order) continue;
    const isChanged = JSON.stringify(kept.current.value) !== JSON.stringify(settingValueOf(initial, setting));
    const resets = isChanged && guardsThePatient(setting, capabilities) && isLeftOver(kept, assignments, now);
    const unpauses = isPausedSinceEarlierBoot(kept, locked);

    const request = kept.current.pending;
    const isWanted = ({ id, by, requestedAt }: SettingRequest): boolean => {
      if (by === HAND_OVER || by === REBOOT) return by === HAND_OVER ? resets : unpauses && !resets;
      return !wasForAnother(
        assignments,
        [requestedAt, requestedAt],
        kept.askedUnder?.find(([other]) => other === id)?.[1],
        now,
      );
    };
    if (request && !isWanted(request)) advance(locked, key, kept, { change: 'dropped', request, pending: undefined });
    if (kept.current.pending || locked.state.keys.length === 0 || !(resets || (unpauses && isVersion1))) continue;
    const units = resets ? initial : ALARM_STATUSES.indexOf('enabled');
    const terms = { by: resets ? HAND_OVER : REBOOT, requestedAt: now, expiresAt: now + OWN_REQUEST_MS };
    await ask(locked, key, units, { id: ++profile.requests, value: settingValueOf(units, setting)!, ...terms });
  }
  offer(locked, profile);
}
