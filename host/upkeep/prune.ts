// Retention by age.
import * as devices from '../store/devices.js';
import * as logs from '../store/logs.js';
import { revisionAt } from '../store/revision.js';
import * as setAside from '../store/set-aside.js';
import * as logIndex from '../store/log-index.js';
import type { Backend } from '../timeline/backend.js';
import { LANE_KINDS, revisionOfCursor } from '../timeline/changes.js';
import { activeAlertIds } from '../timeline/entries.js';
import { Reader } from '../timeline/reader.js';
import type { Lane, Upkeep } from '../model/services.js';

const LOGS_PER_STEP = 500;
const INDEX_ROWS_PER_STEP = 100;

/** The first revisions of the logs that active alerts stand on: their latest event, and the reading that it cites. */
async function stillNeeded({ database, cache }: Backend): Promise<Set<number>> {
  const reader = new Reader(database, cache);
  const events = await reader.logsOf(activeAlertIds(await devices.select(database, { alerting: true })));
  const cited: string[] = [];
  for (const row of events) {
    const [item] = (await reader.open(row)).content.items;
    if (item?.kind === 'alert' && item.cause) cited.push(item.cause.readingId);
  }
  return new Set([...events, ...(await reader.logsOf(cited))].map(({ rev }) => rev));
}

export async function prune(
  backend: Backend,
  [before, cursors]: Parameters<Upkeep['prune']>,
  rest: () => Promise<unknown>,
): Promise<number> {
  const { database } = backend;
  const oldEnough = Math.min(revisionAt(before) - 1, await database.horizon());
  const needed = await stillNeeded(backend);
  const delivered = (lane: Lane): number =>
    Math.min(oldEnough, ...cursors.filter((each) => each.lane === lane).map(({ cursor }) => revisionOfCursor(cursor)));
  let removed = 0;

  async function pruneKinds(kinds: number[], upTo: number): Promise<void> {
    for (let after = 0; ; await rest()) {
      const rows = await logs.inOrder(database, { after, upTo }, kinds, false, LOGS_PER_STEP);
      if (rows.length === 0) return;
      // A log and its corrections go together, once the last of them may.
      const going = rows
        .map(logs.revisionsOf)
        .filter((revisions, at) => revisions.at(-1) === rows[at]!.rev && !needed.has(revisions[0]!));
      if (going.length > 0) await logs.remove(database, going.flat());
      if (!kinds.includes(logs.KINDS.control)) removed += going.length;
      after = rows.at(-1)!.rev;
    }
  }

  await pruneKinds(LANE_KINDS.routine, delivered('routine'));
  await pruneKinds(LANE_KINDS.urgent, delivered('urgent'));
  const both = Math.min(delivered('routine'), delivered('urgent'));
  await pruneKinds([logs.KINDS.control], both);
  while ((await database.transaction((sql) => logIndex.tidy(sql, both, INDEX_ROWS_PER_STEP))) === INDEX_ROWS_PER_STEP)
    await rest();
  await setAside.removeUnreadable(database, Math.floor(before));
  await database.reclaim(oldEnough);
  return removed;
}
