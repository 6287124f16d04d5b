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
  /** Oldest first. */
  visits: (VisitNumber & { from: number; to?: number })[];
  discharges: Discharge[];
  /** When the message was recorded that last gave the patient's place, and likewise their identifiers. */
  placedAt?: number;
  identifiedAt?: number;
  /** Digests of the latest messages. */
  seen: string[];
}

/** The last word on the end of one visit. */
export interface Discharge {
  visit?: string;
  recordedAt: number;
  /** Absent once it is cancelled. */
  at?: number;
  /** The time that it took from each wearing. No `to`: it had no end. */
  taken: { device: string; from: number; to?: number }[];
}

export async function recordsOf(sql: Sql, patients: PatientRef[]): Promise<Map<PatientRef, PatientRecord>> {
  return documents.getMany(sql, PATIENTS, patients);
}

/** The patient of each of these that is somebody's other or former identifier. */
export async function ownersOf(sql: Sql, identifiers: PatientRef[]): Promise<Map<PatientRef, PatientRef>> {
  return documents.getMany(sql, IDENTIFIERS, identifiers);
}

const namesOf = (record: PatientRecord | undefined): PatientRef[] =>
  record ? [...record.identifiers, ...record.former.map(({ identifier }) => identifier)] : [];

export async function remove(sql: Sql, patient: PatientRef): Promise<void> {
  const names = namesOf(await documents.get(sql, PATIENTS, patient));
  for (const [id, owner] of await ownersOf(sql, names)) {
    if (owner === patient) await documents.write(sql, { collection: IDENTIFIERS, id, body: undefined });
  }
  await documents.write(sql, { collection: PATIENTS, id: patient, body: undefined });
}

export async function save(sql: Sql, record: PatientRecord): Promise<void> {
  const { patient } = record;
  await remove(sql, patient);
  await documents.write(sql, { collection: PATIENTS, id: patient, patient, body: record });
  for (const id of namesOf(record)) await documents.write(sql, { collection: IDENTIFIERS, id, patient, body: patient });
}
