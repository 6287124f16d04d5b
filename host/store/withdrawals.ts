// The ids of erased entries that had once been another patient's, whose pollers are still to be told. These are stored.
import { patientDigest } from '../model/audit.js';
import type { EntryKind, PatientRef } from '../model/timeline.js';
import type { Sql } from './database.js';
import * as documents from './documents.js';

/** What one correction took from one patient. */
export interface KeptWithdrawal {
  rev: number;
  device: string;
  entries: [id: string, kind: EntryKind][];
}

const collectionOf = (patient: PatientRef): string => `withdrawals of ${patientDigest(patient)}`;
const idOf = (rev: number): string => String(rev).padStart(16, '0');

export async function add(sql: Sql, patient: PatientRef, withdrawal: KeptWithdrawal): Promise<void> {
  const [collection, id] = [collectionOf(patient), idOf(withdrawal.rev)];
  const earlier = (await documents.get<KeptWithdrawal>(sql, collection, id))?.entries ?? [];
  const body = { ...withdrawal, entries: [...earlier, ...withdrawal.entries] };
  await documents.write(sql, { collection, id, patient, body });
}

export async function after(sql: Sql, patient: PatientRef, rev: number): Promise<KeptWithdrawal[]> {
  return (await documents.list<KeptWithdrawal>(sql, collectionOf(patient), { after: idOf(rev) })).map(
    ({ body }) => body,
  );
}
