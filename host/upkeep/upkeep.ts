import { setTimeout as sleep } from 'node:timers/promises';
import * as devices from '../store/devices.js';
import * as documents from '../store/documents.js';
import * as logs from '../store/logs.js';
import * as setAside from '../store/set-aside.js';
import type { Backend } from '../timeline/backend.js';
import { erase, type ErasureHook } from './erase.js';
import { expand } from '../timeline/expand.js';
import { checkPatient } from '../model/names.js';
import { prune } from './prune.js';
import { Reader } from '../timeline/reader.js';
import { createSweep } from './sweep.js';
import type { Upkeep } from '../model/services.js';

const LOGS_SEARCHED = 16;

/** Between the steps of long work. It lets a gateway in another process have its turn at SQLite's one write lock. */
const rest = (): Promise<void> => sleep(4);

export function createUpkeep(backend: Backend, erasureHook?: ErasureHook): Upkeep {
  const { database, cache } = backend;
  const sweep = createSweep(backend);

  return {
    healthy: () =>
      documents.write(database, { collection: 'health', id: 'probe', body: performance.now() }).then(
        () => true,
        () => false,
      ),

    sweep,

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
      return erase(backend, patient, rest, erasureHook);
    },
  };
}
