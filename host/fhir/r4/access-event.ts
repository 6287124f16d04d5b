// The audit trail as AuditEvents in the shape of IHE's Basic Audit Log Patterns: one for each patient of a record.
import { isErased, type Activity, type Actor, type StoredAuditRecord } from '../../model/audit.js';
import type { PatientRef } from '../../model/timeline.js';
import { concept, hl7System, meta, ownSystem, patientReference } from '../elements.js';
import type { Item } from '../item.js';
import type { JsonObject } from '../json.js';
import { optional, PATIENT, type Parameters, type Token } from '../search/parameter.js';
import { instant, rangeAt } from '../times.js';

export type AccessEvent = Item & { record: StoredAuditRecord; patient?: PatientRef };

/** Each as FHIR's interaction, and its action. */
const INTERACTIONS: Record<Activity, [interaction: string, action: 'C' | 'R' | 'U' | 'D' | 'E']> = {
  read: ['read', 'R'],
  vread: ['vread', 'R'],
  view: ['read', 'R'],
  search: ['search', 'E'],
  history: ['history', 'E'],
  export: ['operation', 'E'],
  operation: ['operation', 'E'],
  create: ['create', 'C'],
  update: ['update', 'U'],
  delete: ['delete', 'D'],
  assign: ['update', 'U'],
  identify: ['update', 'U'],
  erase: ['delete', 'D'],
  'token-create': ['create', 'C'],
  'token-revoke': ['delete', 'D'],
};

const dicom = (code: string, display: string): Token & { system: string; display: string } => ({
  ...{ system: 'http://dicom.nema.org/resources/ontology/DCM', code, display },
});
const [SOURCE, DESTINATION] = [dicom('110153', 'Source Role ID'), dicom('110152', 'Destination Role ID')];
const APPLICATION = dicom('110150', 'Application');
const CUSTODIAN = { system: hl7System('provenance-participant-type'), code: 'custodian' };
const REST = { system: hl7System('audit-event-type'), code: 'rest' };
const GATEWAY = { display: 'fhirwick gateway' };
const NETWORK = { name: '1', address: '2', uri: '5' };

const entityType = (code: string): JsonObject => ({ system: hl7System('audit-entity-type'), code });
const role = (code: string): JsonObject => ({ system: hl7System('object-role'), code });
const actionOf = ({ record }: AccessEvent): string => INTERACTIONS[record.activity][1];
const outcomeOf = ({ record }: AccessEvent): string => (record.refused === undefined ? '0' : '4');

function subtypesOf({ record: { activity } }: AccessEvent): Required<Token>[] {
  return [
    { system: 'http://hl7.org/fhir/restful-interaction', code: INTERACTIONS[activity][0] },
    { system: ownSystem('activity'), code: activity },
  ];
}

export function accessEventsOf(record: StoredAuditRecord): AccessEvent[] {
  const patients = record.patients.length > 0 ? record.patients : [undefined];
  return patients.map((patient, at) => ({
    ...{ id: `${record.id}-${at}`, version: 1, lastUpdated: record.recordedAt, record, patient },
  }));
}

/** The id of the record that an event with this id comes from. */
export const recordIdOf = (id: string): string | undefined => /^([0-9a-z]{21})-\d{1,7}$/.exec(id)?.[1];

function userOf({ name, id, issuer }: Actor, action: string): JsonObject[] {
  if (name === undefined) return [];
  const code = 'RE'.includes(action) ? 'IRCP' : 'AUT';
  const identifier = id === undefined ? undefined : { system: issuer ?? ownSystem('token'), value: id };
  const type = concept({ system: hl7System('v3-ParticipationType'), code });
  return [{ type, who: { identifier, display: name }, name, requestor: true }];
}

/** The source is the end that the data comes from. */
function agentsOf(by: Actor, action: string, baseUrl: string): JsonObject[] {
  const { via, client, address } = by;
  const [ofClient, ofServer] =
    action === 'D' ? [APPLICATION, CUSTODIAN] : action === 'R' ? [DESTINATION, SOURCE] : [SOURCE, DESTINATION];
  const display =
    client ?? { http: 'HTTP client', hl7v2: 'HL7 v2 sender', local: 'command or program', device: 'device' }[via];
  const network = address ? { address, type: NETWORK.address } : { address: 'localhost', type: NETWORK.name };
  return [
    { type: concept(ofClient), who: { display }, requestor: by.name === undefined, network },
    { type: concept(ofServer), who: GATEWAY, requestor: false, network: { address: baseUrl, type: NETWORK.uri } },
    ...userOf(by, action),
  ];
}

function whoIs(patient: PatientRef): JsonObject {
  if (!isErased(patient)) return patientReference(patient);
  return { type: 'Patient', identifier: { system: ownSystem('erased-patient'), value: patient.slice(1) } };
}

function entitiesOf({ record: { activity, what, note, query }, patient }: AccessEvent): JsonObject[] {
  const isQuery = query !== undefined || activity === 'search' || activity === 'history';
  const asked = isQuery
    ? { role: role('24'), query: Buffer.from(query ?? note ?? activity).toString('base64') }
    : { role: role('4'), what: what === undefined ? { display: note ?? activity } : { reference: what } };
  return [
    ...optional(patient).map((each) => ({ what: whoIs(each), type: entityType('1'), role: role('1') })),
    { type: entityType('2'), ...asked, description: note },
  ];
}

export function accessEvent(event: AccessEvent, baseUrl: string): JsonObject {
  const { id, record } = event;
  return {
    resourceType: 'AuditEvent',
    id,
    meta: meta(event),
    type: REST,
    subtype: subtypesOf(event),
    action: actionOf(event),
    recorded: instant(record.recordedAt),
    outcome: outcomeOf(event),
    outcomeDesc: record.refused,
    agent: agentsOf(record.by, actionOf(event), baseUrl),
    source: { observer: GATEWAY, type: [{ system: hl7System('security-source-type'), code: '4' }] },
    entity: entitiesOf(event),
  };
}

export const ACCESS_EVENT_PARAMETERS: Parameters<AccessEvent> = {
  patient: { ...PATIENT, documentation: `Searches the trail of access. ${PATIENT.documentation}` },
  type: { type: 'token', documentation: '"rest" searches the trail of access', of: () => [REST] },
  action: {
    type: 'token',
    documentation: 'Searches the trail of access',
    of: (event) => [{ system: 'http://hl7.org/fhir/audit-event-action', code: actionOf(event) }],
  },
  subtype: { type: 'token', of: subtypesOf },
  outcome: {
    type: 'token',
    of: (event) => [{ system: 'http://hl7.org/fhir/audit-event-outcome', code: outcomeOf(event) }],
  },
  date: { type: 'date', index: 'updated', of: ({ lastUpdated }) => rangeAt(lastUpdated) },
  'agent-name': { type: 'string', of: ({ record }) => optional(record.by.name) },
  // Only a change of a setting has these two.
  agent: { type: 'reference', targets: ['Device'], of: () => [] },
  'entity-name': { type: 'string', of: () => [] },
  address: { type: 'string', of: ({ record }) => optional(record.by.address) },
  entity: {
    type: 'reference',
    targets: ['Device', 'Observation', 'DeviceSetting', 'Subscription'],
    of: ({ record }) => optional(record.what),
  },
};
