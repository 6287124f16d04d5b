// What any message may add to a wearer's record: identifiers, the visit and the place.
import type { AdmissionEvent } from '../model/admissions.js';
import { systemOf } from '../model/names.js';
import type { PatientRecord, Visit } from '../store/patients.js';
import type { Draft } from './draft.js';

const MAX_IDENTIFIERS = 16;

/** An identifier that a message leaves out stays, as not every sender knows them all. */
export function learnIdentifiers(
  draft: Draft,
  record: PatientRecord,
  { identifiers, recordedAt }: AdmissionEvent,
): void {
  if (recordedAt < (record.identifiedAt ?? -Infinity)) return;
  record.identifiedAt = recordedAt;
  const isFormer = (name: string): boolean => record.former.some(({ identifier }) => identifier === name);
  const fresh = identifiers.filter(
    (each) => systemOf(each) !== systemOf(record.patient) && draft.isFree(each) && !isFormer(each),
  );
  const staying = record.identifiers.filter((each) => !fresh.map(systemOf).includes(systemOf(each)));
  record.identifiers = [...staying, ...fresh].slice(0, MAX_IDENTIFIERS);
}

export function currentVisit({ visits }: PatientRecord): Visit | undefined {
  return visits.at(-1)?.to === undefined ? visits.at(-1) : undefined;
}

/**
 * Opens the event's visit, which `displaces` an open one if the word on it is newer. Returns whether the event is
 * about the patient's present stay, and not a past or parallel one.
 */
export function enterVisit(record: PatientRecord, event: AdmissionEvent, at: number, displaces: boolean): boolean {
  const { visit, admittedAt = at, recordedAt } = event;
  if (!visit) return true;
  const current = currentVisit(record);
  const known = record.visits.find(({ number }) => number === visit.number);
  if (known) {
    known.from = Math.min(known.from, admittedAt);
    known.authority ??= visit.authority;
    return known === current;
  }
  const isOver =
    record.voided.some((each) => each.visit === visit.number && each.recordedAt >= recordedAt) ||
    record.discharges.some((each) => each.visit === visit.number && each.at !== undefined);
  if (isOver || (current && !displaces) || recordedAt < (record.visits.at(-1)?.recordedAt ?? -Infinity)) return false;
  record.visits.push({ ...visit, from: admittedAt, recordedAt });
  return true;
}

/** Moves the patient, unless a later message has, and with them what they wear now. */
export function move(draft: Draft, record: PatientRecord, place: string[] | undefined, recordedAt: number): void {
  if (!place || recordedAt < (record.placedAt ?? -Infinity)) return;
  Object.assign(record, { place, placedAt: recordedAt });
  for (const device of draft.devicesOn(record)) device.place = place;
}
