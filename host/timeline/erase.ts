// Erases one patient. A log that also holds another's readings is rewritten with those alone, under the same ids.
import { rewrite } from '../store/corrections.js';
import * as devices from '../store/devices.js';
import * as documents from '../store/documents.js';
import * as logs from '../store/logs.js';
import * as setAside from '../store/set-aside.js';
import { reshelve } from '../store/sheaves.js';
import type { Workplace } from './catalog.js';
import { keysOf } from './content.js';
import { amend, type Dossier } from './dossier.js';
import { expand } from './expand.js';
import { Reader } from './reader.js';
import { shelfFor } from './shelves.js';
import { hullOf, stretchesOf } from './wearers.js';

const LOGS_PER_STEP = 200;

/** Returns how many entries went. The row stays, so that a repeat of its record is still known for one. */
async function eraseFrom(reader: Reader, row: logs.LogRow, patient: string): Promise<number> {
  const log = await reader.open(row);
  const { entries } = expand(log, Infinity);
  const items = log.content.items.filter((_, at) => entries[at]!.patient !== patient);
  if (items.length === entries.length) return 0;
  const shelf = items.length > 0 ? shelfFor(row.kind, row.span, keysOf(items, log.source.capabilities)) : null;
  await rewrite(reader.sql, row, JSON.stringify({ ...log.content, items }), shelf);
  return entries.length - items.length;
}

async function forgetWearer(dossier: Dossier, patient: string): Promise<void> {
  const { device, sitting } = dossier;
  const { assignments } = await dossier.load();
  for (const { from, to } of stretchesOf(assignments).filter((stretch) => stretch.patient === patient)) {
    await setAside.removeReceived(sitting.sql, device, Math.max(from, 0), Math.min(to, Number.MAX_SAFE_INTEGER));
  }
  const theirs = assignments.filter((assignment) => assignment.patient === patient);
  const placeholder = `erased ${theirs[0]?.rev}`;
  for (const assignment of theirs) Object.assign(assignment, { patient: placeholder, erased: true });
  await devices.removeWearer(sitting.sql, patient, device);
  dossier.revised = true;
}

/** The last step also removes the wearing, so an erasure that is interrupted can be run again. */
async function eraseStep(
  { catalog }: Workplace,
  dossier: Dossier,
  patient: string,
  after: number,
): Promise<{ erased: number; reached?: number }> {
  const reader = new Reader(dossier.sitting.sql, catalog);
  const worn = hullOf(stretchesOf((await dossier.load()).assignments), [patient]);
  const range = { ...worn, device: dossier.device, after, upTo: Number.MAX_SAFE_INTEGER };
  const kinds = [...logs.ROUTINE_KINDS, ...logs.URGENT_KINDS];
  const rows = worn ? await logs.inOrder(reader.sql, range, kinds, false, LOGS_PER_STEP) : [];
  let erased = 0;
  for (const row of new Map(rows.map((row) => [`${row.run} ${row.seq}`, row])).values()) {
    erased += await eraseFrom(reader, row, patient);
  }
  if (erased > 0) await reshelve(dossier.sitting.sql, dossier.device, rows[0]!.rev, rows.at(-1)!.rev);
  if (rows.length === LOGS_PER_STEP) return { erased, reached: rows.at(-1)!.rev };
  await forgetWearer(dossier, patient);
  return { erased };
}

export async function erase(workplace: Workplace, patient: string, rest: () => Promise<unknown>): Promise<number> {
  const { database } = workplace;
  let total = 0;
  for (const { device } of await devices.select(database, { patients: [patient] })) {
    for (let after: number | undefined = 0; after !== undefined; await rest()) {
      const from: number = after;
      const step = await amend(workplace, [device], (open) => eraseStep(workplace, open.get(device)!, patient, from));
      total += step.erased;
      after = step.reached;
    }
  }
  await documents.removeFor(database, patient);
  await database.scrub();
  return total;
}
