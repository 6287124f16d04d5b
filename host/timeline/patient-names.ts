// The identifiers that stand for one patient.
import type { PatientRef } from '../model/timeline.js';
import type { Sql } from '../store/database.js';
import * as devices from '../store/devices.js';
import * as patients from '../store/patients.js';
import { wearingsOf } from './wearings.js';

async function isInUse(sql: Sql, identifier: PatientRef, formerOwner: PatientRef): Promise<boolean> {
  const rows = await devices.select(sql, { patients: [identifier] });
  if (rows.some(({ assignments }) => wearingsOf(assignments).some(({ patient }) => patient === identifier)))
    return true;
  return ![formerOwner, undefined].includes((await patients.ownersOf(sql, [identifier])).get(identifier));
}

/** `patient` first, then the others of that person: those merged in, and changed ones that nobody else has taken. */
export async function namesOf(sql: Sql, patient: PatientRef): Promise<PatientRef[]> {
  const owners = await patients.ownersOf(sql, [patient]);
  const names = [patient];
  for (const record of (await patients.recordsOf(sql, [patient, ...owners.values()])).values()) {
    if (!patients.lastingNamesIn(record).includes(patient)) continue;
    names.push(...patients.lastingNamesIn(record));
    for (const { identifier, until } of record.former) {
      if (until !== undefined && !(await isInUse(sql, identifier, record.patient))) names.push(identifier);
    }
  }
  return [...new Set(names)];
}
