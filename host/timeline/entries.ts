import type { AlertEvent, Entry } from '../model/timeline.js';
import * as devices from '../store/devices.js';
import { revisionsOf } from '../store/logs.js';
import { timeOf } from '../store/revision.js';
import type { Backend } from './backend.js';
import { changes, revisionOfCursor } from './changes.js';
import { expand } from './expand.js';
import { Reader } from './reader.js';
import { latest, parseCursor, scan, search } from './search.js';
import { withdrawn } from './withdrawn.js';
import type { Entries } from '../model/services.js';

/** The entries that hold the latest event of each active alert. */
export function activeAlertIds(rows: devices.DeviceRow[]): string[] {
  return rows.flatMap(({ profile }) => profile.alerts.flatMap(([, { active }]) => active?.id ?? []));
}

export function createEntries({ database, cache }: Backend): Entries {
  const reader = (): Reader => new Reader(database, cache);

  async function history(id: string): Promise<Entry[]> {
    const reading = reader();
    const [row] = await reading.logsOf([id]);
    if (!row) return [];
    const log = await reading.open(row);
    const stages = revisionsOf(row).flatMap((rev) => expand(log, rev).entries.filter((entry) => entry.id === id));
    return stages.filter(({ version }, at) => version !== stages[at - 1]?.version).reverse();
  }

  const entries: Entries = {
    async search(query) {
      const resumed = query.cursor === undefined ? undefined : parseCursor(query.cursor);
      return search(reader(), query, Math.min(resumed?.asOf ?? Infinity, await database.horizon()), resumed?.past);
    },
    async count(filter) {
      let count = 0;
      for await (const batch of entries.scan(filter)) count += batch.length;
      return count;
    },
    async *scan(filter) {
      yield* scan(reader(), filter, await database.horizon());
    },
    latest: async (filter, max) => latest(reader(), filter, await database.horizon(), max),
    read: async (id) => (await history(id))[0],
    history,
    withdrawn: async (query) => withdrawn(reader(), query, await database.horizon(), revisionOfCursor(query.cursor)),
    changes: async (lane, cursor, limit) =>
      changes(reader(), lane, revisionOfCursor(cursor), await database.horizon(), limit),
    head: async () => String(await database.horizon()),
    // Each transaction begins a millisecond of its own, so nothing can still join the horizon's.
    settledAt: async () => timeOf(await database.horizon()),
    async activeAlerts(ids) {
      const reading = reader();
      const rows = await reading.logsOf(activeAlertIds(await devices.select(database, { ids, alerting: true })));
      await reading.prepare(rows);
      const active: Entry[] = [];
      for (const row of rows) active.push(...expand(await reading.open(row), Infinity).entries);
      return active as AlertEvent[];
    },
  };
  return entries;
}
