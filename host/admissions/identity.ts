// A merge or a changed identifier. Either is a correction: the same person's wearings take another name. Pure.
import type { IdentityEvent } from '../model/admissions.js';
import { systemOf } from '../model/names.js';
import type { PatientRef } from '../model/timeline.js';
import type { PatientRecord } from '../store/patients.js';
import type { Draft } from './draft.js';

const byRecording = (a: { recordedAt: number }, b: { recordedAt: number }): number => a.recordedAt - b.recordedAt;

function retire(record: PatientRecord, identifiers: PatientRef[], { kind, recordedAt }: IdentityEvent): void {
  const until = kind === 'change' ? recordedAt : undefined;
  const isNew = (name: PatientRef): boolean => !record.former.some(({ identifier }) => identifier === name);
  record.identifiers = record.identifiers.filter((each) => !identifiers.includes(each));
  record.former.push(...identifiers.filter(isNew).map((identifier) => ({ identifier, until })));
  record.former = record.former.filter(({ identifier }) => identifier !== record.patient);
}

function absorb(draft: Draft, survivor: PatientRecord, prior: PatientRecord, event: IdentityEvent): void {
  for (const device of draft.devices) device.rename(prior.patient, survivor.patient);
  const systems = [survivor.patient, ...survivor.identifiers].map(systemOf);
  const passing = prior.identifiers.filter((each) => !systems.includes(systemOf(each)));
  const outdone = prior.identifiers.filter((each) => !passing.includes(each) && !survivor.identifiers.includes(each));
  const isNewVisit = ({ number }: { number: string }): boolean => !survivor.visits.some((own) => own.number === number);
  survivor.identifiers.push(...passing);
  survivor.former.push(...prior.former);
  survivor.visits = [...survivor.visits, ...prior.visits.filter(isNewVisit)].sort(byRecording);
  survivor.discharges = [...survivor.discharges, ...prior.discharges].sort(byRecording);
  survivor.voided.push(...prior.voided);
  survivor.seen.push(...prior.seen);
  if ((prior.placedAt ?? -Infinity) > (survivor.placedAt ?? -Infinity)) {
    Object.assign(survivor, { place: prior.place, placedAt: prior.placedAt });
  }
  survivor.renamedAt = event.recordedAt;
  retire(survivor, [prior.patient, ...outdone], event);
  draft.drop(prior);
  draft.keep(survivor);
}

/** The record that `prior` becomes, which is itself where only another of its identifiers changes. */
function survivorFor(draft: Draft, prior: PatientRecord, event: IdentityEvent): PatientRecord {
  const { identifiers, kind, recordedAt } = event;
  const losesName = event.prior.includes(prior.patient) && !identifiers.includes(prior.patient);
  const named = draft.patientsNamed(identifiers, recordedAt);
  if (!losesName && (kind === 'change' || named.some(({ patient }) => patient === prior.patient))) return prior;
  const inSystem = identifiers.find((each) => systemOf(each) === systemOf(prior.patient));
  const others = named.filter(({ patient }) => patient !== prior.patient);
  const known = others.find(({ patient }) => patient === inSystem) ?? others[0];
  const name = inSystem ?? (losesName ? identifiers[0] : undefined);
  return known ?? (name ? draft.recordOf(name) : prior);
}

/** Returns the records that now stand for the patient. None where neither identifier is a wearer's. */
export function identify(draft: Draft, event: IdentityEvent): PatientRecord[] {
  const { identifiers, recordedAt } = event;
  const isStale = ({ renamedAt }: PatientRecord): boolean => recordedAt < (renamedAt ?? -Infinity);
  const priors = draft.patientsNamed(event.prior, recordedAt);
  const survivors = priors
    .filter((prior) => !isStale(prior))
    .map((prior) => {
      const survivor = survivorFor(draft, prior, event);
      if (survivor !== prior) absorb(draft, survivor, prior, event);
      return survivor;
    });
  // A late message under the old identifier must still find its patient.
  if (priors.length === 0) survivors.push(...draft.patientsNamed(identifiers, recordedAt).slice(0, 1));
  for (const survivor of survivors) {
    const isTheirs = (name: PatientRef): boolean => draft.isFree(name) || survivor.identifiers.includes(name);
    retire(
      survivor,
      event.prior.filter((each) => !identifiers.includes(each) && isTheirs(each)),
      event,
    );
    // A change can be changed back.
    survivor.former = survivor.former.filter(
      ({ identifier, until }) => until === undefined || !identifiers.includes(identifier),
    );
    for (const name of [survivor.patient, ...priors.map(({ patient }) => patient)]) draft.identified.add(name);
  }
  return [...new Set(survivors)];
}
