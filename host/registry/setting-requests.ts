import type { Capabilities } from '../model/capabilities.js';
import { FhirwickError } from '../model/errors.js';
import type { SettingState } from '../model/timeline.js';
import * as devices from '../store/devices.js';
import * as settingVersions from '../store/setting-versions.js';
import type { SettingVersion } from '../store/state.js';
import { settingTag } from '../wire/ack.js';
import type { Backend } from '../timeline/backend.js';
import { updateDevice } from '../state/update-devices.js';
import { lookUp } from '../state/events.js';
import { ask, expireRequests } from '../state/settings.js';
import type { Settings } from '../model/services.js';
import { settingUnits, settingValueOf } from '../timeline/values.js';
import { wearingOver, wearingsOf } from '../timeline/wearings.js';

/** A request waits for three check-ins, within these bounds. */
const [SHORTEST_WAIT_MS, LONGEST_WAIT_MS] = [15 * 60_000, 24 * 3_600_000];

function stateOf(
  id: string,
  capabilities: Capabilities,
  key: string,
  { hash, ...version }: SettingVersion,
): SettingState {
  return { source: { id, capabilities }, setting: capabilities.settings.find((each) => each.key === key)!, ...version };
}

/** The current firmware's settings, once the device has said what they hold. */
function statesOf({ id, profile }: devices.DeviceRow, capabilities: Capabilities | undefined): SettingState[] {
  return (capabilities?.settings ?? []).flatMap((setting) => {
    const kept = lookUp(profile.settings, setting.key);
    return kept?.tag === settingTag(setting) ? [stateOf(id, capabilities!, setting.key, kept.current)] : [];
  });
}

export function createSettings(backend: Backend): Settings {
  const { database, cache } = backend;
  return {
    async list(id) {
      const [row] = await devices.select(database, { ids: [id] });
      return row ? statesOf(row, await cache.capabilities(database, row.profile.described[0] ?? '')) : [];
    },

    async history(id, key) {
      const [row] = await devices.select(database, { ids: [id] });
      const states: SettingState[] = [];
      for (const version of row ? await settingVersions.list(database, row.device, key) : []) {
        states.push(stateOf(id, (await cache.capabilities(database, version.hash))!, key, version));
      }
      return states;
    },

    async request(id, key, value, { by, ifVersion, wearer }) {
      const stateOnceSaved = await updateDevice(backend, id, async (locked) => {
        const { transaction, state } = locked;
        await expireRequests(locked);
        const row = await locked.load();
        const capabilities = await transaction.capabilities(row.profile.described[0] ?? '');
        const current = (): SettingState | undefined =>
          statesOf(row, capabilities).find(({ setting }) => setting.key === key);
        const { setting, version } = current() ?? {};
        if (!setting) throw new FhirwickError('not-found', `The device ${id} has reported no such setting.`);
        if (state.keys.length === 0) throw new FhirwickError('conflict', `The device ${id} has been revoked.`);
        if (ifVersion !== undefined && ifVersion !== version) {
          throw new FhirwickError('stale', `The setting has changed: it is at version ${version}.`);
        }
        if (
          wearer !== undefined &&
          wearer !== wearingOver(wearingsOf(row.assignments), transaction.now, transaction.now)?.patient
        )
          throw new FhirwickError('stale', `The device ${id} has changed hands.`);
        const units = settingUnits(value, setting);
        delete lookUp(row.profile.settings, key)!.retryAt;
        const wait = Math.min(LONGEST_WAIT_MS, Math.max(SHORTEST_WAIT_MS, state.silenceLimit ?? 0));
        const times = { requestedAt: transaction.now, expiresAt: transaction.now + wait };
        await ask(locked, key, units, {
          id: ++row.profile.requests,
          value: settingValueOf(units, setting)!,
          by,
          ...times,
        });
        return current;
      });
      return stateOnceSaved()!;
    },
  };
}
