// PID, MRG and PV1: who a message is about, on which visit and where. Names and the like are never read.
import type { AdmissionEvent } from '../../model/admissions.js';
import { isPatientRef, systemOf } from '../../model/names.js';
import type { PatientRef } from '../../model/timeline.js';
import { patientOf } from '../header.js';
import { Refusal, type Conventions, type Segment } from './received.js';
import type { Times } from './times.js';

const MAX_IDENTIFIERS = 16;
const MAX_TEXT = 200;
/** Of HL7 table 0203: an account, a visit and an insurance policy may each be several people's. */
const NOT_A_PERSON = ['AN', 'VN', 'MB', 'SN'];

type Cx = string[][];
const typeOf = (cx: Cx): string => cx[4]?.[0] ?? '';
const hasAuthority = (cx: Cx): boolean => cx[3]?.some(Boolean) ?? false;

/** One for each system, the medical record number first. Those of an unknown authority are passed over. */
export function identifiersOf(segment: Segment, field: number, conventions: Conventions): PatientRef[] {
  const name = `${segment.name}-${field}`;
  const given = segment.repeats(field).filter((cx) => cx[0]?.[0] && !NOT_A_PERSON.includes(typeOf(cx)));
  if (given.length === 0) throw new Refusal('missing', `${name}, the patient's identifier, is missing`);
  // A bare number beside others could be anything, and must not be taken for a Patient's id.
  const usable = given.length === 1 ? given : given.filter((cx) => hasAuthority(cx) || typeOf(cx) === 'MR');
  const bySystem = new Map<string, PatientRef>();
  for (const cx of usable.toSorted((a, b) => Number(typeOf(b) === 'MR') - Number(typeOf(a) === 'MR'))) {
    const patient = patientOf(cx, conventions);
    if (patient && isPatientRef(patient) && !bySystem.has(systemOf(patient))) bySystem.set(systemOf(patient), patient);
  }
  if (bySystem.size > 0) return [...bySystem.values()].slice(0, MAX_IDENTIFIERS);
  const advice = 'Send an OID or a URI as its assigning authority, or name the authority with --adt-authority';
  throw new Refusal('unlisted', `${name} has no valid identifier of a known system. ${advice}`);
}

function checked(parts: string[], name: string): string[] {
  if (parts.some((part) => part.length > MAX_TEXT || /[\p{Cc}\p{Cs}]/u.test(part))) {
    throw new Refusal('invalid', `${name} must be plain text of up to ${MAX_TEXT} characters`);
  }
  return parts.slice(0, parts.findLastIndex(Boolean) + 1);
}

export function visitNumberOf(segment: Segment | undefined, field: number): AdmissionEvent['visit'] {
  const [cx = []] = segment?.repeats(field) ?? [];
  const [number, ...authority] = checked([cx[0]?.[0] ?? '', ...(cx[3] ?? []).slice(0, 3)], `${segment?.name}-${field}`);
  return number ? { number, ...(authority.length > 0 && { authority }) } : undefined;
}

export function stayOf(pv1: Segment | undefined, times: Times): Pick<AdmissionEvent, 'visit' | 'admittedAt' | 'place'> {
  const place = checked(pv1?.components(3).slice(0, 4) ?? [], 'PV1-3');
  return {
    visit: visitNumberOf(pv1, 19),
    admittedAt: times.ifReadable(pv1, 44),
    place: place.length > 0 ? place : undefined,
  };
}
