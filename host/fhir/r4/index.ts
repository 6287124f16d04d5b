import { fromEntries, type Base, type DeviceType, type EntryType } from '../base.js';
import { componentsOf, metricsOf, type Component, type MetricPart } from '../parts.js';
import { FHIR_JSON, R4_SHAPES } from '../shapes.js';
import { R4_XML } from '../xml/dialects.js';
import { xmlFormat } from '../xml/write.js';
import { R4_AUDIT_EVENT } from './audit-event.js';
import { R4_DEVICE_DEFINITION } from './definition.js';
import { device, DEVICE_PROFILES, deviceMetric } from './device.js';
import { observation, VITAL_SIGNS_PROFILE, type Observed } from './observation.js';
import { DEVICE_PARAMETERS, METRIC_PARAMETERS, OBSERVATION_PARAMETERS } from './parameters.js';
import { pocdProfile } from './pocd.js';

const KINDS = ['Numeric', 'Enumeration', 'SampleArray'];

export const R4_DEVICE: DeviceType<Component> = {
  type: 'Device',
  from: 'devices',
  profiles: Object.values(DEVICE_PROFILES),
  items: componentsOf,
  parameters: DEVICE_PARAMETERS,
  render: device,
};

export const R4_DEVICE_METRIC: DeviceType<MetricPart> = {
  type: 'DeviceMetric',
  from: 'devices',
  profiles: KINDS.map((kind) => pocdProfile(`${kind}DeviceMetric`)),
  items: metricsOf,
  parameters: METRIC_PARAMETERS,
  render: deviceMetric,
};

export const R4_OBSERVATION: EntryType<Observed> = {
  type: 'Observation',
  ...fromEntries('reading', 'waveform', 'alert', 'gap'),
  profiles: [...[...KINDS, 'CompoundNumeric'].map((kind) => pocdProfile(`${kind}Observation`)), VITAL_SIGNS_PROFILE],
  parameters: OBSERVATION_PARAMETERS,
  render: observation,
  lastn: true,
  templated: true,
};

export const R4: Base = {
  name: 'r4',
  title: 'FHIR R4 under the Point-of-Care Device guide',
  fhirVersion: '4.0.1',
  types: [R4_DEVICE_DEFINITION, R4_DEVICE, R4_DEVICE_METRIC, R4_OBSERVATION, R4_AUDIT_EVENT],
  shapes: R4_SHAPES,
  formats: { json: FHIR_JSON, xml: xmlFormat(R4_XML) },
};
