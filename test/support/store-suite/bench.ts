import { onTestFinished } from 'vitest';
import type { EntryQuery } from '../../../host/model/query.js';
import { openTimeline } from '../../../host/gateway/open-timeline.js';
import type { Lane, Timeline } from '../../../host/model/services.js';
import { described, ScriptedDevice } from '../scripted-device.js';

export const T0 = Date.UTC(2026, 2, 1);
export const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];
export const OXIMETER = described('oximeter');
export const [ANN, BOB] = ['Patient/ann', 'Patient/bob'];

/** Gives the `--data` of a new, empty store. */
export type NewStore = () => Promise<string>;

export const ramp = (length: number, first = 1): number[] => Array.from({ length }, (_, at) => first + at);

/** A new store whose clock stands at a day after T0. */
export async function openBench(newStore: NewStore) {
  const data = await newStore();
  const clock = { now: T0 + DAY };
  /** As another process would. */
  async function open(): Promise<Timeline> {
    const opened = await openTimeline(data, { now: () => clock.now });
    onTestFinished(() => opened.close());
    return opened;
  }
  const timeline = await open();

  async function provision(id = 'ox', patient?: string, capabilities = OXIMETER): Promise<ScriptedDevice> {
    const [key] = await timeline.registry.provision([{ id, patient }]);
    return new ScriptedDevice(timeline, key!, capabilities);
  }

  async function all(query: Partial<EntryQuery> = {}, betweenPages?: () => Promise<unknown>): Promise<any[]> {
    const found = [];
    for (let cursor: string | undefined; ; await betweenPages?.()) {
      const page = await timeline.entries.search({ limit: 1000, ...query, cursor });
      found.push(...page.items);
      if (!(cursor = page.next)) return found;
    }
  }

  return {
    ...{ ...timeline, timeline, data, clock, open, provision, all },
    /** Introduced, with a board clock that began at T0. */
    device: async (...args: Parameters<typeof provision>) => (await provision(...args)).introduce(T0),
    feed: async (lane: Lane, cursor?: string): Promise<any[]> =>
      (await timeline.entries.changes(lane, cursor, 1e6)).entries,
  };
}
