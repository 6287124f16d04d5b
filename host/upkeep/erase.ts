// Erases one patient. A log that also holds another's readings is rewritten with those alone, under the same ids.
import type { PatientRef } from '../model/timeline.js';
import * as associations from '../store/associations.js';
import { rewrite } from '../store/corrections.js';
import type { Transaction } from '../store/database.js';
import * as devices from '../store/devices.js';
import * as documents from '../store/documents.js';
import * as logs from '../store/logs.js';
import * as patients from '../store/patients.js';
import type { Assignment } from '../store/state.js';
import * as setAside from '../store/set-aside.js';
import { reindex } from '../store/log-index.js';
import type { Backend } from '../timeline/backend.js';
import { keysOf } from '../timeline/content.js';
import { showAlertsAgain } from '../state/alerts.js';
import type { LockedDevice } from '../state/locked-device.js';
import { updateDevices } from '../state/update-devices.js';
import { expand } from '../timeline/expand.js';
import { namesOf } from '../timeline/patient-names.js';
import { Reader } from '../timeline/reader.js';
import { logClassFor } from '../store/log-class.js';
import { doubtOf } from '../timeline/time.js';
import { hullOf, wearingOver, wearingsOf } from '../timeline/wearings.js';
import { keepWithdrawals } from '../timeline/withdrawn.js';
import { removeMentions } from './mentions.js';

const LOGS_PER_STEP = 200;

/** Returns how many entries went. The row stays, so that a repeat of its record is still known for one. */
async function eraseFrom(reader: Reader, row: logs.LogRow, names: (PatientRef | undefined)[]): Promise<number> {
  const log = await reader.open(row);
  const { entries } = expand(log, Infinity);
  const items = log.content.items.filter((_, at) => !names.includes(entries[at]!.patient));
  if (items.length === entries.length) return 0;
  await keepWithdrawals(reader.sql, log, names);
  const logClass =
    items.length > 0 ? logClassFor(row.kind, row.span, keysOf(items, log.source.capabilities), doubtOf(row)) : null;
  await rewrite(reader.sql, row, JSON.stringify({ ...log.content, items }), logClass);
  return entries.length - items.length;
}

/**
 * Puts a placeholder for each of the patient's names, so that every wearing and version stays where it was. Before a
 * change of identifier the old one was theirs too, whoever has it now.
 */
function withoutNames(assignments: Assignment[], names: PatientRef[]): Assignment[] {
  const theirs = new Set(names);
  const said = assignments.flatMap(({ patient, renames }) => [patient, renames]);
  const placeholder = (name: PatientRef): string => `erased ${said.indexOf(name)}`;
  const redacted = assignments.toReversed().map((assignment): Assignment => {
    const { patient, renames } = assignment;
    const isTheirs = patient !== undefined && theirs.has(patient);
    if (isTheirs && renames) theirs.add(renames);
    return {
      ...assignment,
      ...(isTheirs && { patient: placeholder(patient), erased: true }),
      ...(renames && theirs.has(renames) && { renames: placeholder(renames) }),
    };
  });
  return redacted.reverse();
}

async function forgetWearer(locked: LockedDevice, names: PatientRef[]): Promise<void> {
  const { device, transaction } = locked;
  const row = await locked.load();
  const before = row.assignments;
  for (const { from, to } of wearingsOf(before).filter(({ patient }) => names.includes(patient))) {
    await setAside.removeReceived(transaction.sql, device, Math.max(from, 0), Math.min(to, Number.MAX_SAFE_INTEGER));
  }
  const { now } = transaction;
  if (names.includes(wearingOver(wearingsOf(before), now, now)?.patient ?? '')) await showAlertsAgain(locked);
  row.assignments = withoutNames(before, names);
  const left = new Set(row.assignments.map(({ patient }) => patient));
  for (const name of new Set([...names, ...before.flatMap(({ patient }) => patient ?? [])])) {
    if (!left.has(name)) await devices.removeWearer(transaction.sql, name, device);
  }
  locked.revised = true;
}

/** The last step also removes the wearing, so an erasure that is interrupted can be run again. */
async function eraseStep(
  { cache }: Backend,
  locked: LockedDevice,
  names: PatientRef[],
  after: number,
): Promise<{ erased: number; reached?: number }> {
  const reader = new Reader(locked.transaction.sql, cache);
  const worn = hullOf(wearingsOf((await locked.load()).assignments), names);
  const range = { ...worn, device: locked.device, after, upTo: Number.MAX_SAFE_INTEGER };
  const kinds = [...logs.ROUTINE_KINDS, ...logs.URGENT_KINDS];
  const rows = worn ? await logs.inOrder(reader.sql, range, kinds, false, LOGS_PER_STEP) : [];
  let erased = 0;
  for (const row of new Map(rows.map((row) => [`${row.bootIndex} ${row.seq}`, row])).values()) {
    erased += await eraseFrom(reader, row, names);
  }
  if (erased > 0) await reindex(locked.transaction.sql, locked.device, rows[0]!.rev, rows.at(-1)!.rev);
  if (rows.length === LOGS_PER_STEP) return { erased, reached: rows.at(-1)!.rev };
  await forgetWearer(locked, names);
  return { erased };
}

/** The patient's record goes last, as a second try needs the names in it. */
async function forgetNames(sql: Transaction, names: PatientRef[], now: number): Promise<void> {
  await associations.lockAdmissions(sql);
  await removeMentions(sql, names, now);
  for (const name of names) {
    await associations.forget(sql, name);
    await documents.removeFor(sql, name);
  }
  await patients.dropFormer(sql, names);
}

/** For what the layers above keep of a patient. `patients` are all the identifiers that are being erased. */
export interface ErasureHook {
  /** Ahead of any change. */
  before(patients: PatientRef[], deviceIds: string[]): Promise<void>;
  /** Once their entries and wearings are gone. */
  after(patients: PatientRef[]): Promise<void>;
}

export async function erase(
  backend: Backend,
  patient: PatientRef,
  rest: () => Promise<unknown>,
  hook?: ErasureHook,
): Promise<number> {
  const { database } = backend;
  const names = await namesOf(database, patient);
  const worn = await devices.select(database, { patients: names });
  await hook?.before(
    names,
    worn.map(({ id }) => id),
  );
  let total = 0;
  for (const { device } of worn) {
    for (let after: number | undefined = 0; after !== undefined; await rest()) {
      const from: number = after;
      const step = await updateDevices(backend, [device], (open) => eraseStep(backend, open.get(device)!, names, from));
      total += step.erased;
      after = step.reached;
    }
  }
  await hook?.after(names);
  await database.transaction((sql) => forgetNames(sql, names, backend.now()));
  await database.scrub();
  return total;
}
