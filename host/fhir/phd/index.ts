import type { Base, DeviceType, EntryType } from '../base.js';
import { partId } from '../ids.js';
import { partOf, type Component } from '../parts.js';
import { R4, R4_OBSERVATION } from '../r4/index.js';
import { VITAL_SIGNS_PROFILE, type Observed } from '../r4/observation.js';
import { DEVICE_PARAMETERS, IDENTIFIER, METRIC_PARAMETERS, OBSERVATION_PARAMETERS } from '../r4/parameters.js';
import { optional, SOURCE_DEVICE, type TokenParameter } from '../search/parameter.js';
import { rangeAt } from '../times.js';
import { device, devicesOf, identifiersOf as deviceIdentifiers, phdProfile } from './device.js';
import {
  categoriesOf,
  coincidentTimeStamp,
  DEVICE_CLOCK,
  identifiersOf,
  labelsOf,
  MEASUREMENT_PROFILES,
  observation,
  statusOf,
  type ClockPairing,
} from './observation.js';

function identifierParameter<Of>(of: (item: Of) => { system: string; value: string }[]): TokenParameter<Of> {
  return { type: 'token', of: (item) => of(item).map(({ system, value }) => ({ system, code: value })) };
}

const { definition, ...deviceParameters } = DEVICE_PARAMETERS;

const DEVICE: DeviceType<Component> = {
  type: 'Device',
  from: 'devices',
  // Every device gives the same gateway.
  shared: true,
  profiles: [phdProfile('PhdDevice'), phdProfile('PhgDevice')],
  items: devicesOf,
  parameters: { ...deviceParameters, identifier: identifierParameter(({ id }) => deviceIdentifiers(id)) },
  render: device,
};

const OBSERVATION: EntryType<Observed> = {
  ...R4_OBSERVATION,
  profiles: [
    ...Object.values(MEASUREMENT_PROFILES),
    phdProfile('PhdCoincidentTimeStampObservation'),
    VITAL_SIGNS_PROFILE,
  ],
  // The guide's identifier is computed from the time.
  templated: undefined,
  parameters: {
    ...OBSERVATION_PARAMETERS,
    category: { type: 'token', of: categoriesOf },
    code: { ...OBSERVATION_PARAMETERS.code, documentation: `${DEVICE_CLOCK.code} finds the coincident time stamps` },
    device: SOURCE_DEVICE,
    focus: { ...SOURCE_DEVICE, of: (entry) => (entry.kind === 'alert' ? SOURCE_DEVICE.of(entry) : []) },
    identifier: identifierParameter(identifiersOf),
    status: {
      type: 'token',
      of: (entry) => [{ system: 'http://hl7.org/fhir/observation-status', code: statusOf(entry) }],
    },
    _security: { type: 'token', of: labelsOf },
  },
  render: observation,
};

const COINCIDENT_TIME_STAMP: DeviceType<ClockPairing> = {
  type: 'Observation',
  from: 'devices',
  answers: (query) =>
    query
      .getAll('code')
      .some((code) => [DEVICE_CLOCK.code, `${DEVICE_CLOCK.system}|${DEVICE_CLOCK.code}`].includes(code)),
  items: (owner) => optional(owner.clock).map((clock) => ({ ...partOf(owner, partId(owner.id, 'clock')), ...clock })),
  parameters: {
    code: { type: 'token', of: () => [DEVICE_CLOCK] },
    date: { type: 'date', of: ({ gatewayTime }) => rangeAt(gatewayTime) },
    identifier: IDENTIFIER,
    subject: METRIC_PARAMETERS.source,
  },
  render: coincidentTimeStamp,
};

export const PHD: Base = {
  ...R4,
  name: 'phd',
  title: 'FHIR R4 under the Personal Health Device guide, 2.0',
  types: [DEVICE, OBSERVATION, COINCIDENT_TIME_STAMP],
};
