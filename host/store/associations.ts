// What PCIM has said of each device lately. It lets a repeated, late or correcting message find its place. Stored.
import { digest } from '../model/digest.js';
import type { PatientRef } from '../model/timeline.js';
import type { Sql, Transaction } from './database.js';
import * as documents from './documents.js';

const ASSOCIATIONS = 'associations';

export interface Association {
  /** A digest of its first OBR-3. */
  id?: string;
  /** `printOf` the patient. Absent once they are erased. */
  who?: string;
  /** `from` is absent where only its end has been heard of. */
  from?: number;
  to?: number;
  /** When the message was recorded that last changed it. */
  recordedAt: number;
  /** Of an assertion: when the message that confirmed it was recorded. Only a repeat of that one may use it again. */
  confirmedAt?: number;
  /** Absent for one that is validated. */
  status?: 'asserted' | 'corrected' | 'withdrawn';
}

export const printOf = (patient: PatientRef): string => digest(24, 'wearer', patient);

/** Keeps out every other change to patients' records and to associations, until the transaction ends. */
export const lockAdmissions = (transaction: Transaction): Promise<void> => transaction.exclude('admissions');

/** By device id, each in the order of arrival. */
export function ofDevices(sql: Sql, ids: string[]): Promise<Map<string, Association[]>> {
  return documents.getMany(sql, ASSOCIATIONS, ids);
}

export function save(sql: Sql, id: string, associations: Association[]): Promise<void> {
  return documents.write(sql, { collection: ASSOCIATIONS, id, body: associations });
}

/** The associations stay, without their patient, so that a repeat of one does not bring the patient back. */
export async function forget(sql: Sql, patient: PatientRef): Promise<void> {
  const print = printOf(patient);
  const text = 'SELECT id, body FROM documents WHERE collection = ? AND body LIKE ?';
  for (const { id, body } of await sql.all<{ id: string; body: string }>(text, [ASSOCIATIONS, `%${print}%`])) {
    const associations: Association[] = JSON.parse(body);
    for (const association of associations) if (association.who === print) delete association.who;
    await save(sql, id, associations);
  }
}
