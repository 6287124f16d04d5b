// What the hospital's messages have said of the patients who wear a device, or once did. These shapes are stored.
import type { PatientRef, VisitNumber } from '../model/timeline.js';
import type { Sql } from './database.js';
import * as documents from './documents.js';

const PATIENTS = 'patients';
/** From each other or former identifier to its patient. */
const IDENTIFIERS = 'patient-identifiers';

/** A `recordedAt` is by the sender's clock. It orders the messages, whichever way they arrive. */
export interface PatientRecord {
  patient: PatientRef;
  /** The others. */
  identifiers: PatientRef[];
  /** A merged identifier names this patient for good, and a changed one in messages recorded `until` the change. */
  former: { identifier: PatientRef; until?: number }[];
  /** In the order recorded. One that has no end lasts until the next. */
  visits: Visit[];
  /** Visits that were cancelled or renumbered, so that a late message does not open them again. */
  voided: { visit: string; recordedAt: number }[];
  discharges: Discharge[];
  /** PV1-3. */
  place?: string[];
  /** When the message was recorded that last gave the patient's place, their other identifiers, and `patient`. */
  placedAt?: number;
  identifiedAt?: number;
  renamedAt?: number;
  /** Digests of the latest messages. */
  seen: string[];
}

export interface Visit extends VisitNumber {
  from: number;
  to?: number;
  recordedAt: number;
}

/** The last word on the end of one visit. */
export interface Discharge {
  visit?: string;
  recordedAt: number;
  /** Absent once it is cancelled. */
  at?: number;
  /** The patient stayed, on another visit. */
  endsNothing?: true;
}

export function blankRecord(patient: PatientRef): PatientRecord {
  return { patient, identifiers: [], former: [], visits: [], voided: [], discharges: [], seen: [] };
}

export async function recordsOf(sql: Sql, patients: PatientRef[]): Promise<Map<PatientRef, PatientRecord>> {
  return documents.getMany(sql, PATIENTS, patients);
}

/** The patient of each of these that is somebody's other or former identifier. */
export async function ownersOf(sql: Sql, identifiers: PatientRef[]): Promise<Map<PatientRef, PatientRef>> {
  return documents.getMany(sql, IDENTIFIERS, identifiers);
}

export const otherNamesIn = (record: PatientRecord | undefined): PatientRef[] =>
  record ? [...record.identifiers, ...record.former.map(({ identifier }) => identifier)] : [];

/** Without the identifiers that were changed, as those may be somebody else's. */
export function lastingNamesIn({ patient, identifiers, former }: PatientRecord): PatientRef[] {
  return [
    patient,
    ...identifiers,
    ...former.flatMap(({ identifier, until }) => (until === undefined ? identifier : [])),
  ];
}

export async function remove(sql: Sql, patient: PatientRef): Promise<void> {
  const names = otherNamesIn(await documents.get(sql, PATIENTS, patient));
  for (const [id, owner] of await ownersOf(sql, names)) {
    if (owner === patient) await documents.write(sql, { collection: IDENTIFIERS, id, body: undefined });
  }
  await documents.write(sql, { collection: PATIENTS, id: patient, body: undefined });
}

export async function save(sql: Sql, record: PatientRecord): Promise<void> {
  const { patient } = record;
  await remove(sql, patient);
  await documents.write(sql, { collection: PATIENTS, id: patient, patient, body: record });
  const [lasting, taken] = [lastingNamesIn(record), await ownersOf(sql, otherNamesIn(record))];
  for (const id of otherNamesIn(record).filter((name) => lasting.includes(name) || !taken.has(name))) {
    await documents.write(sql, { collection: IDENTIFIERS, id, patient, body: patient });
  }
}

/** Takes these from whoever has them among their former identifiers. */
export async function dropFormer(sql: Sql, identifiers: PatientRef[]): Promise<void> {
  const owners = await ownersOf(sql, identifiers);
  for (const record of (await recordsOf(sql, [...owners.values()])).values()) {
    await save(sql, { ...record, former: record.former.filter(({ identifier }) => !identifiers.includes(identifier)) });
  }
}
