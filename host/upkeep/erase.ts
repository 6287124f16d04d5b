// Erases one patient. A log that also holds another's readings is rewritten with those alone, under the same ids.
import { rewrite } from '../store/corrections.js';
import * as devices from '../store/devices.js';
import * as documents from '../store/documents.js';
import * as logs from '../store/logs.js';
import * as setAside from '../store/set-aside.js';
import { reindex } from '../store/log-index.js';
import type { Backend } from '../timeline/backend.js';
import { keysOf } from '../timeline/content.js';
import { updateDevices, type LockedDevice } from '../state/locked-device.js';
import { expand } from '../timeline/expand.js';
import { Reader } from '../timeline/reader.js';
import { logClassFor } from '../store/log-class.js';
import { doubtOf } from '../timeline/time.js';
import { hullOf, wearingsOf } from '../timeline/wearings.js';

const LOGS_PER_STEP = 200;

/** Returns how many entries went. The row stays, so that a repeat of its record is still known for one. */
async function eraseFrom(reader: Reader, row: logs.LogRow, patient: string): Promise<number> {
  const log = await reader.open(row);
  const { entries } = expand(log, Infinity);
  const items = log.content.items.filter((_, at) => entries[at]!.patient !== patient);
  if (items.length === entries.length) return 0;
  const logClass =
    items.length > 0 ? logClassFor(row.kind, row.span, keysOf(items, log.source.capabilities), doubtOf(row)) : null;
  await rewrite(reader.sql, row, JSON.stringify({ ...log.content, items }), logClass);
  return entries.length - items.length;
}

async function forgetWearer(locked: LockedDevice, patient: string): Promise<void> {
  const { device, transaction } = locked;
  const { assignments } = await locked.load();
  for (const { from, to } of wearingsOf(assignments).filter((wearing) => wearing.patient === patient)) {
    await setAside.removeReceived(transaction.sql, device, Math.max(from, 0), Math.min(to, Number.MAX_SAFE_INTEGER));
  }
  const theirs = assignments.filter((assignment) => assignment.patient === patient);
  const placeholder = `erased ${theirs[0]?.rev}`;
  for (const assignment of theirs) Object.assign(assignment, { patient: placeholder, erased: true });
  await devices.removeWearer(transaction.sql, patient, device);
  locked.revised = true;
}

/** The last step also removes the wearing, so an erasure that is interrupted can be run again. */
async function eraseStep(
  { cache }: Backend,
  locked: LockedDevice,
  patient: string,
  after: number,
): Promise<{ erased: number; reached?: number }> {
  const reader = new Reader(locked.transaction.sql, cache);
  const worn = hullOf(wearingsOf((await locked.load()).assignments), [patient]);
  const range = { ...worn, device: locked.device, after, upTo: Number.MAX_SAFE_INTEGER };
  const kinds = [...logs.ROUTINE_KINDS, ...logs.URGENT_KINDS];
  const rows = worn ? await logs.inOrder(reader.sql, range, kinds, false, LOGS_PER_STEP) : [];
  let erased = 0;
  for (const row of new Map(rows.map((row) => [`${row.bootIndex} ${row.seq}`, row])).values()) {
    erased += await eraseFrom(reader, row, patient);
  }
  if (erased > 0) await reindex(locked.transaction.sql, locked.device, rows[0]!.rev, rows.at(-1)!.rev);
  if (rows.length === LOGS_PER_STEP) return { erased, reached: rows.at(-1)!.rev };
  await forgetWearer(locked, patient);
  return { erased };
}

export async function erase(backend: Backend, patient: string, rest: () => Promise<unknown>): Promise<number> {
  const { database } = backend;
  let total = 0;
  for (const { device } of await devices.select(database, { patients: [patient] })) {
    for (let after: number | undefined = 0; after !== undefined; await rest()) {
      const from: number = after;
      const step = await updateDevices(backend, [device], (open) =>
        eraseStep(backend, open.get(device)!, patient, from),
      );
      total += step.erased;
      after = step.reached;
    }
  }
  await documents.removeFor(database, patient);
  await database.scrub();
  return total;
}
