// ADT messages, as events.
import type { AdmissionEvent } from '../../model/admissions.js';
import { identifiersOf, stayOf, visitNumberOf } from './patient.js';
import { Refusal, shown, type Conventions, type Received, type Segment } from './received.js';
import type { Times } from './times.js';

type Kind = Exclude<AdmissionEvent['kind'], 'associate' | 'disassociate'>;

const TRIGGERS: Record<Kind, string[]> = {
  admit: ['A01'],
  register: ['A04'],
  update: ['A08', 'A31'],
  // Each of these gives, in PV1-3, the place where the patient now is.
  transfer: ['A02', 'A06', 'A07', 'A12', 'A17'],
  discharge: ['A03'],
  'cancel-admit': ['A11'],
  'cancel-discharge': ['A13'],
  merge: ['A18', 'A34', 'A36', 'A40'],
  change: ['A46', 'A47'],
  renumber: ['A42', 'A50'],
  'move-records': ['A43', 'A44', 'A45'],
};
const DEFINED = /^A(0[1-9]|[1-5]\d|6[0-2])$/;
const MAX_PATIENTS = 16;

type Group = { PID: Segment; PV1?: Segment; MRG?: Segment };

/** A swap of beds has two patients, and a merge may have several. */
function groupsOf(received: Received): Group[] {
  const groups: Group[] = [];
  for (const segment of received.segments('PID', 'PV1', 'MRG')) {
    const last = groups.at(-1);
    if (segment.name === 'PID') groups.push({ PID: segment });
    else if (last) last[segment.name as 'PV1' | 'MRG'] ??= segment;
  }
  if (groups.length === 0) throw new Refusal('sequence', 'The PID segment is missing');
  if (groups.length > MAX_PATIENTS) throw new Refusal('sequence', `There are over ${MAX_PATIENTS} PID segments`);
  return groups;
}

function eventOf(
  kind: Kind,
  group: Group,
  evn: Segment | undefined,
  times: Times,
  conventions: Conventions,
): AdmissionEvent {
  const { PID, PV1, MRG } = group;
  const said = {
    identifiers: identifiersOf(PID, 3, conventions),
    recordedAt: times.recordedAt(evn),
    ...stayOf(PV1, times),
  };
  if (kind === 'merge' || kind === 'change') {
    if (!MRG) throw new Refusal('sequence', 'The MRG segment is missing');
    return { ...said, kind, prior: identifiersOf(MRG, 1, conventions) };
  }
  if (kind === 'renumber') {
    const priorVisit = visitNumberOf(MRG, 5)?.number;
    if (!said.visit || !priorVisit) throw new Refusal('missing', 'MRG-5 and PV1-19 must give the two visit numbers');
    return { ...said, kind, visit: said.visit, priorVisit };
  }
  if (kind === 'transfer' && !said.place) throw new Refusal('missing', "PV1-3, the patient's place, is missing");
  if (kind === 'move-records' && MRG?.text(1)) said.identifiers.push(...identifiersOf(MRG, 1, conventions));
  if (kind === 'discharge')
    return { ...said, kind, at: times.ifFine(PV1, 45) ?? times.ifFine(evn, 6) ?? said.recordedAt };
  return { ...said, kind, at: times.ifReadable(evn, 6) ?? said.recordedAt, dischargedAt: times.ifReadable(PV1, 45) };
}

/** None for an event that HL7 defines and that says nothing of wearings. */
export function adtEvents(received: Received, times: Times, conventions: Conventions): AdmissionEvent[] {
  const [evn] = received.segments('EVN');
  const trigger = received.header.text(9, 2) || (evn?.text(1) ?? '');
  if (!DEFINED.test(trigger)) throw new Refusal('event', `"${shown(trigger, 8)}" is no ADT event`);
  const kind = (Object.keys(TRIGGERS) as Kind[]).find((each) => TRIGGERS[each].includes(trigger));
  return kind ? groupsOf(received).map((group) => eventOf(kind, group, evn, times, conventions)) : [];
}
