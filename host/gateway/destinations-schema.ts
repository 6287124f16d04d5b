// The shape of the file that `--destinations` names: docs/delivery.md.
import type { Parties } from '../hl7v2/header.js';
import { MODERN_BASES } from '../model/delivery.js';
import type { Auth, Secret } from '../deliver/fhir/credentials.js';
import { BUNDLE_MODES, PATIENT_LINKS, type FhirServer, type IdMode } from '../deliver/fhir/session.js';

export interface TlsEntry {
  ca?: string;
  cert?: string;
  key?: string;
  serverName?: string;
}

/** Numbers are text here, as they were written. */
export interface ExchangeEntry {
  batch?: string;
  timeout?: string;
  warnAfter?: string;
  zone?: string;
  patientSystem?: string;
  hl7?: Omit<Parties, 'zone'>;
  tls?: boolean | TlsEntry;
}

export const KINDS = { readings: ['reading', 'gap'], waveforms: ['waveform', 'gap'], alerts: ['alert'] } as const;
type Lists = Partial<Record<'patients' | 'devices' | 'locations' | 'codes', string[]>>;
export type FilterEntry = Lists & { kinds?: (keyof typeof KINDS)[]; interval?: string };

export type AuthEntry = { bearer?: Secret } & {
  [Type in 'oauth2' | 'smart']?: Omit<Extract<Auth, { type: Type }>, 'type'>;
};

export interface DestinationEntry extends ExchangeEntry, Pick<FhirServer, 'bundle' | 'patientLink'> {
  name: string;
  push?: string;
  mllp?: string;
  base?: string;
  ids?: IdMode;
  auth?: AuthEntry;
  from?: 'start' | 'now';
  filter?: FilterEntry;
}

export interface DestinationsFile {
  version?: string;
  destinations?: DestinationEntry[];
  allowEndpoints?: string[];
  pcd02?: ExchangeEntry & { host?: string; port: string; peers: string[] };
}

const text = { type: ['string', 'number'] };
const list = (items: object): object => ({ type: 'array', items, minItems: 1 });
const fields = (properties: object, ...required: string[]): object => ({
  type: 'object',
  properties,
  required,
  additionalProperties: false,
});
const oneField = (properties: object): object => ({ ...fields(properties), minProperties: 1, maxProperties: 1 });

const secret = oneField({ env: text, file: text });
const client = { tokenUrl: text, clientId: text, scope: text };
const exchange = {
  batch: { type: 'integer', minimum: 1, maximum: 1000 },
  timeout: text,
  warnAfter: text,
  zone: text,
  patientSystem: text,
  hl7: fields({
    sendingApplication: text,
    sendingFacility: text,
    receivingApplication: text,
    receivingFacility: text,
    authorities: { type: 'object', additionalProperties: text },
    locations: { type: 'object', additionalProperties: text },
    processingId: { enum: ['P', 'T', 'D'] },
  }),
  tls: { ...fields({ ca: text, cert: text, key: text, serverName: text }), type: ['boolean', 'object'] },
};

const destination = {
  name: text,
  push: text,
  mllp: text,
  base: { enum: MODERN_BASES },
  ids: { enum: ['put', 'conditional'] },
  bundle: { enum: BUNDLE_MODES },
  patientLink: { enum: PATIENT_LINKS },
  auth: oneField({
    bearer: secret,
    oauth2: fields(
      { ...client, clientSecret: secret, secretIn: { enum: ['header', 'body'] } },
      'tokenUrl',
      'clientId',
      'clientSecret',
    ),
    smart: fields({ ...client, privateKey: secret, keyId: text }, 'tokenUrl', 'clientId', 'privateKey', 'keyId'),
  }),
  from: { enum: ['start', 'now'] },
  filter: fields({
    patients: list(text),
    devices: list(text),
    locations: list(text),
    codes: list(text),
    kinds: list({ enum: Object.keys(KINDS) }),
    interval: text,
  }),
  ...exchange,
};

export const DESTINATIONS_SCHEMA = fields({
  version: text,
  destinations: { type: 'array', items: fields(destination, 'name') },
  allowEndpoints: list(text),
  pcd02: fields(
    { host: text, port: { type: 'integer', minimum: 0, maximum: 65_535 }, peers: list(text), ...exchange },
    'port',
    'peers',
  ),
});
