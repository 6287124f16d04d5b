import type { Base, DeviceType, EntryType } from '../base.js';
import { DEFINITION_PARAMETERS, DEFINITIONS, type ModelPart } from '../definitions/model.js';
import { objectsOf, type JsonObject } from '../json.js';
import type { Component, MetricPart } from '../parts.js';
import { R4_DEVICE, R4_DEVICE_METRIC, R4_OBSERVATION } from '../r4/index.js';
import {
  isPatientsVitalSign,
  observation as r4Observation,
  observationMeta,
  VITAL_SIGNS_PROFILE,
  type Observed,
} from '../r4/observation.js';
import { DEVICE_PARAMETERS, METRIC_PARAMETERS } from '../r4/parameters.js';
import { optional } from '../search/parameter.js';
import { FHIR_JSON, R4_SHAPES } from '../shapes.js';
import { R5_XML } from '../xml/dialects.js';
import { xmlFormat } from '../xml/write.js';
import { DEVICE_ASSOCIATION } from './association.js';
import { device, deviceDefinition, deviceMetric, specificationsOf } from './device.js';

const wholeModel = ({ path, capabilities }: ModelPart) => (path === '' ? [capabilities] : []);
const wholeDevice = ({ level, device: owner }: Component) => (level === 'mds' ? [owner] : []);

const DEVICE_DEFINITION: DeviceType<ModelPart> = {
  ...DEFINITIONS,
  // A whole refers to its parts here, so they come first.
  items: (owner) => DEFINITIONS.items(owner).reverse(),
  parameters: {
    ...DEFINITION_PARAMETERS,
    'device-name': { type: 'string', of: (part) => wholeModel(part).map(({ name }) => name) },
    specification: { type: 'token', of: (part) => wholeModel(part).flatMap(specificationsOf) },
  },
  render: deviceDefinition,
};

const { patient, ...deviceParameters } = DEVICE_PARAMETERS;

const DEVICE: DeviceType<Component> = {
  ...R4_DEVICE,
  profiles: undefined,
  parameters: {
    ...deviceParameters,
    code: deviceParameters.type,
    'serial-number': {
      type: 'string',
      of: (part) => wholeDevice(part).flatMap(({ serialNumber }) => optional(serialNumber)),
    },
    specification: {
      type: 'token',
      of: (part) => wholeDevice(part).flatMap(({ capabilities }) => optional(capabilities).flatMap(specificationsOf)),
    },
    version: { type: 'string', of: ({ details }) => details?.versions?.map(({ value }) => value) ?? [] },
  },
  render: device,
};

const { source, parent, ...metricParameters } = METRIC_PARAMETERS;

const DEVICE_METRIC: DeviceType<MetricPart> = {
  ...R4_DEVICE_METRIC,
  profiles: undefined,
  parameters: {
    ...metricParameters,
    device: { ...parent, documentation: 'The channel, or the top-level Device', also: source.of },
  },
  render: deviceMetric,
};

function observation(entry: Observed): JsonObject {
  const r4 = r4Observation(entry);
  const [valueSampledData] = objectsOf(r4.valueSampledData).map(({ period, ...samples }) => ({
    ...samples,
    interval: period,
    intervalUnit: 'ms',
  }));
  const meta = observationMeta(entry, isPatientsVitalSign(entry) ? [VITAL_SIGNS_PROFILE] : []);
  return { ...r4, meta, valueSampledData };
}

const OBSERVATION: EntryType<Observed> = { ...R4_OBSERVATION, profiles: [VITAL_SIGNS_PROFILE], render: observation };

export const R5: Base = {
  name: 'r5',
  title: 'FHIR R5, with DeviceAssociation',
  fhirVersion: '5.0.0',
  types: [DEVICE_DEFINITION, DEVICE, DEVICE_METRIC, DEVICE_ASSOCIATION, OBSERVATION],
  shapes: R4_SHAPES,
  formats: { json: FHIR_JSON, xml: xmlFormat(R5_XML) },
};
