// Reviews the devices for which time alone has changed something.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { updateDevices } from '../state/update-devices.js';
import { review, silenceLimitOf } from '../state/review.js';
import * as devices from '../store/devices.js';
import type { DeviceState } from '../store/state.js';
import type { Backend } from '../timeline/backend.js';

const DEVICES_PER_STEP = 100;

/** Noted while a gateway's clock was ahead, or by a release that knew less, so its time for a sweep cannot be trusted. */
function isUnreviewed(state: DeviceState, now: number): boolean {
  const { contact = 0, reviewAt = 0, digest } = state;
  return digest === undefined || contact > now || reviewAt > now + silenceLimitOf(state);
}

export function createSweep(backend: Backend): () => Promise<void> {
  const { database, now } = backend;
  let listeningSince = now();
  let lastSweep = Infinity;

  async function reviewAll(
    page: (after: number) => Promise<devices.StateRow[]>,
    isWanted: (state: DeviceState) => boolean,
  ): Promise<void> {
    for (let after = 0; ; await nextTurn()) {
      const rows = await page(after);
      const numbers = rows.filter(({ state }) => isWanted(state)).map(({ device }) => device);
      if (numbers.length > 0) {
        await updateDevices(backend, numbers, async (lockedDevices) => {
          for (const locked of lockedDevices.values()) await review(locked, { listeningSince });
        });
      }
      if (rows.length < DEVICES_PER_STEP) return;
      after = rows.at(-1)!.device;
    }
  }

  async function sweep(): Promise<void> {
    const began = now();
    listeningSince = Math.min(listeningSince, began);
    // The first sweep, or the clock has been put back.
    if (began < lastSweep) {
      await reviewAll(
        (after) => devices.states(database, after, DEVICES_PER_STEP),
        (state) => isUnreviewed(state, now()),
      );
    }
    lastSweep = began;
    await reviewAll(
      (after) => devices.due(database, now(), after, DEVICES_PER_STEP),
      (state) => listeningSince + silenceLimitOf(state) <= now() || (state.ask ?? state.reviewAt) !== undefined,
    );
  }

  return () =>
    sweep().catch((error: unknown) => {
      listeningSince = now();
      throw error;
    });
}
