// What every message of ours begins with: who sends it, and about whom.
import { createHash } from 'node:crypto';
import type { PatientRef, VisitNumber } from '../model/timeline.js';
import type { Zone } from '../model/zone.js';
import { segment, timestamp, type Component } from './encoding.js';

/** How the two ends are named. Each of the first four is an HD, such as `LAB^1.2.3^ISO`. */
export interface Parties {
  sendingApplication?: string;
  sendingFacility?: string;
  receivingApplication?: string;
  receivingFacility?: string;
  /** PID-3's assigning authority, by identifier system. The key `Patient` stands for references like `Patient/123`. */
  authorities?: Record<string, string>;
  /** PV1-3, such as `W5^12^B`, by location. */
  locations?: Record<string, string>;
  /** MSH-11: production, training or debugging. */
  processingId?: 'P' | 'T' | 'D';
  /** Whose offset the times carry. */
  zone?: Zone;
}

export interface Envelope extends Parties {
  /** MSH-10, of at most 20 characters. */
  controlId: string;
  now: number;
}

export const TRANSACTIONS = {
  pcd01: { type: ['ORU', 'R01', 'ORU_R01'], profile: ['IHE_PCD_001', '1.3.6.1.4.1.19376.1.6.1.1.1'] },
  pcd02Ack: { type: ['ACK', 'Z02', 'ACK'], profile: ['IHE_PCD_002', '1.3.6.1.4.1.19376.1.6.1.2.1'] },
  pcd04: { type: ['ORU', 'R40', 'ORU_R40'], profile: ['IHE_PCD_ACM_001', '1.3.6.1.4.1.19376.1.6.1.4.1'] },
};
type Transaction = (typeof TRANSACTIONS)['pcd01'];

const PRODUCT = 'fhirwick';
export const senderOf = (parties: Parties): string[] => (parties.sendingApplication ?? PRODUCT).split('^');

/** 16 characters, the most that older receivers take for an entity's id. They hold 80 bits of the text's hash. */
export function shortId(text: string): string {
  const bits = BigInt(`0x${createHash('sha256').update(text).digest('hex').slice(0, 20)}`);
  return bits.toString(32).toUpperCase().padStart(16, '0');
}

export function message({ type, profile: [name, oid] }: Transaction, envelope: Envelope, segments: string[]): string {
  const msh = {
    3: senderOf(envelope),
    4: envelope.sendingFacility?.split('^'),
    5: envelope.receivingApplication?.split('^'),
    6: envelope.receivingFacility?.split('^'),
    7: timestamp(envelope.now, envelope.zone),
    9: type,
    10: envelope.controlId,
    11: envelope.processingId ?? 'P',
    12: '2.6',
    15: type[0] === 'ACK' ? 'NE' : 'AL',
    16: 'NE',
    21: [name, 'IHE PCD', oid, 'ISO'],
  };
  const isAscii = !/[\u0080-\uffff]/.test(segment('MSH', msh) + segments.join(''));
  return `${[segment('MSH', { ...msh, 18: isAscii ? undefined : 'UNICODE UTF-8' }), ...segments].join('\r')}\r`;
}

const REFERENCE = 'Patient';
const OID = 'urn:oid:';

function identifierOf(patient: PatientRef, { authorities = {} }: Parties): Component[] {
  const bar = patient.indexOf('|');
  const system = bar < 0 ? REFERENCE : patient.slice(0, bar);
  const id = patient.slice(system.length + 1);
  const name = Object.hasOwn(authorities, system) ? authorities[system] : undefined;
  if (system === REFERENCE) return [id, '', '', (name ?? PRODUCT).split('^'), 'PI'];
  // No name is made up for a system: a receiver that reads the name alone would take two systems' patients for one.
  const universal = system.startsWith(OID) ? [system.slice(OID.length), 'ISO'] : [system, 'URI'];
  return [id, '', '', name?.includes('^') ? name.split('^') : [name, ...universal], 'PI'];
}

/** The patient that a CX names: the reverse of PID-3. Undefined for an authority that is not known. */
export function patientOf(cx: string[][], { authorities = {} }: Parties): PatientRef | undefined {
  const id = cx[0]?.[0];
  const [name, universal, type] = cx[3] ?? [];
  const named = Object.entries({ [REFERENCE]: PRODUCT, ...authorities }).find(([, hd]) => {
    const [itsName, itsUniversal] = hd.split('^');
    // Two sites may use one name, so the universal ids decide where there are two.
    return universal && itsUniversal ? universal === itsUniversal : !!name && name === itsName;
  });
  const unnamed = universal ? `${type === 'ISO' ? OID : ''}${universal}` : name ? undefined : REFERENCE;
  const system = named?.[0] ?? unnamed;
  if (!id || !system) return undefined;
  return system === REFERENCE ? `${REFERENCE}/${id}` : `${system}|${id}`;
}

/** A device's location, or the components of PV1-3: point of care, room, bed and so on. */
export type Place = string | Component[];

function placeField(place: Place | undefined, { locations = {} }: Parties): Component[] | undefined {
  if (typeof place !== 'string') return place;
  const id = place.replace(/^Location\//, '');
  const key = [place, id].find((each) => Object.hasOwn(locations, each));
  return key ? locations[key]!.split('^').map((component) => component.split('&')) : [id];
}

/** PID and PV1, each where there is something to say. The gateway knows no names, and says so with name type U. */
export function patientSegments(
  patient: PatientRef | undefined,
  place: Place | undefined,
  parties: Parties,
  visit?: VisitNumber,
): string[] {
  const pid = segment('PID', { 3: patient && identifierOf(patient, parties), 5: ['', '', '', '', '', '', 'U'] });
  const number = visit && [visit.number, '', '', visit.authority, 'VN'];
  // A strict parser refuses a PV1 with no PID before it, so a place with no patient gets a PID that names nobody.
  if (place ?? visit) return [pid, segment('PV1', { 2: 'U', 3: placeField(place, parties), 19: number })];
  return patient === undefined ? [] : [pid];
}
