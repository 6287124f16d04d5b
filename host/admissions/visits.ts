// ADT's events about a visit: admissions, transfers, discharges and their cancellations. Pure.
import type { RenumberEvent, VisitEvent } from '../model/admissions.js';
import type { Discharge, PatientRecord } from '../store/patients.js';
import type { WearingSpan } from '../timeline/wearings.js';
import type { Draft } from './draft.js';
import { currentVisit, enterVisit, move } from './stay.js';

/** A cancellation without a visit number is of no older discharge than this: one in between may not have been kept. */
const UNNUMBERED_WITHIN_MS = 86_400_000;

/** Each returns whether the patient's record is to be kept. */
type Handler<Event> = (draft: Draft, record: PatientRecord, event: Event) => boolean;

const concerns = (draft: Draft, record: PatientRecord, { at }: VisitEvent): boolean =>
  draft.wearsAfter(record, Math.min(draft.now, at));

function takeBack(draft: Draft, record: PatientRecord, discharge: Discharge): void {
  const { at, endsNothing } = discharge;
  delete discharge.at;
  delete discharge.endsNothing;
  delete record.visits.find(({ number }) => number === discharge.visit)?.to;
  if (at === undefined || endsNothing) return;
  for (const device of draft.devices) device.resume(draft.wearerOf(record), at);
}

const discharge: Handler<VisitEvent> = (draft, record, event) => {
  const { at, recordedAt } = event;
  const open = currentVisit(record);
  const visit = event.visit?.number ?? (open && open.from <= at ? open.number : undefined);
  const isSame = (other: Discharge): boolean => visit !== undefined && other.visit === visit;
  const mayCancel = (other: Discharge): boolean => other.at === undefined && (!other.visit || !event.visit);
  if (record.discharges.some((other) => (isSame(other) || mayCancel(other)) && other.recordedAt > recordedAt))
    return false;
  const earlier = record.discharges.find((other) => isSame(other) || (!event.visit && other.at === at));
  if (earlier?.at === at) return true;
  const known = record.visits.find(({ number }) => number === visit);
  if (!earlier && !known && !concerns(draft, record, event)) return false;

  if (earlier) takeBack(draft, record, earlier);
  // The end of another visit, such as the one in the emergency room, ends nothing that is worn on the present one.
  const present = currentVisit(record);
  const resumesAt = present && present.number !== visit ? present.from : undefined;
  const endsNothing = (resumesAt ?? Infinity) <= at || undefined;
  record.discharges = [
    ...record.discharges.filter((other) => other !== earlier),
    { visit, recordedAt, at, endsNothing },
  ];
  if (known) known.to = at;
  if (endsNothing) {
    if (!known) draft.notices.push('It ends no wearing, as the patient is here on another visit');
    return true;
  }
  const ended = draft.devices.filter((device) => device.end(draft.wearerOf(record), at, { resumesAt }));
  const beganSince = ({ from, to }: WearingSpan): boolean => from > at && from < recordedAt && to > draft.now;
  for (const device of resumesAt === undefined ? draft.devices : []) {
    if (!device.wearingsOf(record.patient).some(beganSince)) continue;
    draft.notices.push(`The patient still has ${device.row.id}, which was put on after the time of discharge`);
  }
  if (ended.length === 0) return true;
  draft.noteIfAhead(at);
  if (event.visit && !known && !present) {
    record.visits.push({ ...event.visit, from: Math.min(event.admittedAt ?? at, at - 1), to: at, recordedAt });
  }
  return true;
};

const cancelDischarge: Handler<VisitEvent> = (draft, record, event) => {
  const { recordedAt } = event;
  const visit = event.visit?.number;
  const isRecent = (other: Discharge): boolean => other.recordedAt > recordedAt - UNNUMBERED_WITHIN_MS;
  const cancelled =
    record.discharges.find((other) => visit !== undefined && other.visit === visit) ??
    record.discharges.findLast((other) => (!visit || !other.visit) && isRecent(other));
  if (cancelled ? cancelled.recordedAt > recordedAt : !concerns(draft, record, event)) return false;
  // It may have overtaken its discharge, which must then do nothing.
  if (!cancelled) record.discharges.push({ visit, recordedAt });
  else takeBack(draft, record, Object.assign(cancelled, { recordedAt }));
  if (enterVisit(record, event, event.at, false)) move(draft, record, event.place, recordedAt);
  return true;
};

const arrive: Handler<VisitEvent> = (draft, record, event) => {
  if (!concerns(draft, record, event)) return false;
  // A registration may be for a clinic that an inpatient will attend, so it moves nobody who has a bed.
  const isPhysical = event.kind !== 'register';
  if (enterVisit(record, event, event.at, isPhysical) && (isPhysical || !record.place)) {
    move(draft, record, event.place, event.recordedAt);
  }
  return true;
};

const update: Handler<VisitEvent> = (draft, record, event) => {
  const { visit, dischargedAt } = event;
  const corrects = record.discharges.some((each) => visit && each.visit === visit.number && each.at !== undefined);
  if (corrects && dischargedAt !== undefined) return discharge(draft, record, { ...event, at: dischargedAt });
  if (!concerns(draft, record, event)) return false;
  // One with a time of discharge is about a visit that is over.
  if (dischargedAt === undefined) enterVisit(record, event, event.at, false);
  return true;
};

/** The wearings stay: that the patient has the device was said by other means. */
const cancelAdmit: Handler<VisitEvent> = (draft, record, event) => {
  const { recordedAt } = event;
  const visit = event.visit?.number ?? currentVisit(record)?.number;
  const known = record.visits.find(({ number }) => number === visit);
  if (!visit || (known ? known.recordedAt > recordedAt : !concerns(draft, record, event))) return false;
  record.visits = record.visits.filter((each) => each !== known);
  record.voided.push({ visit, recordedAt });
  return true;
};

const moveRecords: Handler<VisitEvent> = (draft) => {
  draft.notices.push('It moves no readings, though it is about a wearer. Correct the association if they should move');
  return false;
};

export const renumberVisit: Handler<RenumberEvent> = (_, record, { visit, priorVisit, recordedAt }) => {
  const prior = record.visits.find(({ number }) => number === priorVisit);
  if (!prior || priorVisit === visit.number || prior.recordedAt > recordedAt) return false;
  record.visits = record.visits.filter(({ number }) => number !== visit.number);
  Object.assign(prior, { authority: undefined }, visit, { recordedAt });
  for (const each of record.discharges) if (each.visit === priorVisit) each.visit = visit.number;
  record.voided.push({ visit: priorVisit, recordedAt });
  return true;
};

export const VISIT_HANDLERS: Record<VisitEvent['kind'], Handler<VisitEvent>> = {
  ...{ admit: arrive, register: arrive, transfer: arrive, update, discharge },
  ...{ 'cancel-admit': cancelAdmit, 'cancel-discharge': cancelDischarge, 'move-records': moveRecords },
};
