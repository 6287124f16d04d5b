// A setting's versions belong to whoever wore the device then.
import { FhirwickError } from '../../model/errors.js';
import type { Registry, Settings } from '../../model/services.js';
import type { Device, PatientRef, SettingRequest, SettingState, Wearing } from '../../model/timeline.js';
import { wearingAt } from '../../model/wearings.js';
import { HttpError } from '../errors.js';

const GATEWAYS_CHANGES: SettingState['change'][] = ['requested', 'expired', 'dropped'];

/** A device may report a change long after it made it. */
export function changedAt({ change, since, lastUpdated }: SettingState): number {
  return GATEWAYS_CHANGES.includes(change) ? lastUpdated : since.at;
}

/** A value that was left over from another wearer did act on this one, who learns it, but not when or by whom. */
function withoutOthers(state: SettingState, { wearings }: Device, wearing: Wearing): SettingState {
  const theirs = (request?: SettingRequest): SettingRequest | undefined =>
    request && wearingAt(wearings, request.requestedAt) ? request : undefined;
  const from = wearing.from ?? -Infinity;
  const [pending, request] = [theirs(state.pending), theirs(state.request)];
  const isOthers = changedAt(state) < from || request !== state.request;
  return {
    ...{ ...state, pending, request, change: isOthers ? 'initial' : state.change },
    since: state.since.at < from ? { basis: 'gateway', at: from, latest: from } : state.since,
  };
}

/** `versions` are newest first. `device` has only the patient's wearings. */
function versionsSeen(versions: SettingState[], device: Device): SettingState[] {
  return versions.flatMap((state, at) => {
    const [from, until] = [changedAt(state), at === 0 ? Infinity : changedAt(versions[at - 1]!)];
    const wearing =
      wearingAt(device.wearings, from) ??
      device.wearings.find(({ from: start = -Infinity }) => from < start && start < until) ??
      (at === 0 && device.patient !== undefined ? device.wearings.at(-1) : undefined);
    if (!wearing) return [];
    const seen = withoutOthers(state, device, wearing);
    return device.patient === undefined ? { ...seen, pending: undefined } : seen;
  });
}

/** `registry` is already confined. */
export function confinedSettings(settings: Settings, registry: Registry, patient: PatientRef): Partial<Settings> {
  const historyOn = async (device: Device, key: string): Promise<SettingState[]> =>
    versionsSeen(await settings.history(device.id, key), device);
  return {
    async history(id, key) {
      const device = await registry.device(id);
      return device ? historyOn(device, key) : [];
    },
    async list(id) {
      const device = await registry.device(id);
      if (!device) return [];
      const current = await settings.list(id);
      if (device.patient === patient) return current.flatMap((state) => versionsSeen([state], device));
      const histories = await Promise.all(current.map(({ setting }) => historyOn(device, setting.key)));
      return histories.flatMap((history) => history.slice(0, 1));
    },
    async request(id, key, value, options) {
      const device = await registry.device(id);
      if (!device) throw new FhirwickError('not-found', `There is no device "${id}".`);
      if (device.patient !== patient) throw new HttpError(403, "The token's patient no longer wears this device.");
      const state = await settings.request(id, key, value, { ...options, wearer: patient });
      return versionsSeen([state], device)[0]!;
    },
  };
}
