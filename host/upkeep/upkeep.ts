import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import * as devices from '../store/devices.js';
import * as documents from '../store/documents.js';
import * as logs from '../store/logs.js';
import * as setAside from '../store/set-aside.js';
import { raiseSilence } from '../state/alerts.js';
import type { Backend } from '../timeline/backend.js';
import { updateDevices, type LockedDevice } from '../state/locked-device.js';
import { erase } from './erase.js';
import { expand } from '../timeline/expand.js';
import { checkPatient } from '../model/names.js';
import { prune } from './prune.js';
import { Reader } from '../timeline/reader.js';
import { expireRequests } from '../state/settings.js';
import type { Upkeep } from '../model/services.js';

const DEVICES_PER_STEP = 100;
const LOGS_SEARCHED = 16;

/** Between the steps of long work. It lets a gateway in another process have its turn at SQLite's one write lock. */
const rest = (): Promise<void> => sleep(4);

export function createUpkeep(backend: Backend): Upkeep {
  const { database, cache, now } = backend;
  /** A device is not to blame for a silence in which the gateway could not listen. */
  let listeningSince = now();

  async function tend(locked: LockedDevice): Promise<void> {
    const { contact, silenceLimit = Infinity, silent, keys } = locked.state;
    await expireRequests(locked);
    const quietFor = contact === undefined ? 0 : locked.transaction.now - Math.max(contact, listeningSince);
    if (quietFor >= silenceLimit && !silent && keys.length > 0) await raiseSilence(locked);
  }

  async function sweep(): Promise<void> {
    for (let after = 0; ; await nextTurn()) {
      const due = await devices.due(database, now(), after, DEVICES_PER_STEP);
      const ripe = due.filter(({ state }) => state.ask || listeningSince + (state.silenceLimit ?? 0) <= now());
      const numbers = ripe.map(({ device }) => device);
      if (numbers.length > 0) {
        await updateDevices(backend, numbers, async (lockedDevices) => {
          for (const locked of lockedDevices.values()) await tend(locked);
        });
      }
      if (due.length < DEVICES_PER_STEP) return;
      after = due.at(-1)!.device;
    }
  }

  return {
    healthy: () =>
      documents.write(database, { collection: 'health', id: 'probe', body: performance.now() }).then(
        () => true,
        () => false,
      ),

    sweep: () =>
      sweep().catch((error: unknown) => {
        listeningSince = now();
        throw error;
      }),

    async setAside(limit) {
      const rows = await setAside.newest(database, limit);
      return rows.map(({ id, received, reason, bytes }) => ({ deviceId: id, receivedAt: received, reason, bytes }));
    },

    async latestLog(deviceId) {
      const [found] = await devices.select(database, { ids: [deviceId] });
      if (!found) return undefined;
      const range = { device: found.device, after: 0, upTo: await database.horizon() };
      const newest = async (kinds: number[]): Promise<logs.LogRow | undefined> =>
        (await logs.inOrder(database, range, kinds, true, LOGS_SEARCHED)).find(({ bytes }) => bytes);
      const row = (await newest([logs.KINDS.readings, logs.KINDS.cited])) ?? (await newest([logs.KINDS.waveform]));
      if (!row) return undefined;
      return { bytes: row.bytes!, entries: expand(await new Reader(database, cache).open(row), range.upTo).entries };
    },

    prune: (...request) => prune(backend, request, rest),

    async erase(patient) {
      checkPatient(patient);
      return erase(backend, patient, rest);
    },
  };
}
