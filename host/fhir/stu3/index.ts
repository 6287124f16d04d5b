import type { Base, DeviceType, EntryType, Statement } from '../base.js';
import { objectsOf, type JsonObject } from '../json.js';
import { componentsOf, type Component, type MetricPart } from '../parts.js';
import { R4_DEVICE_METRIC, R4_OBSERVATION } from '../r4/index.js';
import { categoriesOf, type Observed } from '../r4/observation.js';
import { DEVICE_PARAMETERS, IDENTIFIER, METRIC_PARAMETERS, OBSERVATION_PARAMETERS } from '../r4/parameters.js';
import { securityLabels } from '../r4/statuses.js';
import { optional, type ReferenceParameter } from '../search/parameter.js';
import { FHIR_JSON, R4_SHAPES } from '../shapes.js';
import { STU3_XML } from '../xml/dialects.js';
import { xmlFormat } from '../xml/write.js';
import { device, deviceComponent, deviceMetric, typedComponentsOf, type TypedComponent } from './device.js';
import { stu3Token } from './elements.js';
import { observation } from './observation.js';

function parentParameter<Of>(parentIdOf: (item: Of) => string | undefined): ReferenceParameter<Of> {
  return {
    type: 'reference',
    targets: ['DeviceComponent'],
    index: 'device',
    of: (item) => optional(parentIdOf(item)).map((id) => `DeviceComponent/${id}`),
  };
}

const { identifier, type, status, patient, location, manufacturer, model } = DEVICE_PARAMETERS;

const DEVICE: DeviceType<Component> = {
  type: 'Device',
  from: 'devices',
  items: (owner) => componentsOf(owner).slice(0, 1),
  parameters: {
    identifier,
    type,
    status,
    patient,
    location,
    manufacturer,
    model,
    'udi-di': DEVICE_PARAMETERS['udi-di'],
  },
  render: device,
};

const DEVICE_COMPONENT: DeviceType<TypedComponent> = {
  type: 'DeviceComponent',
  from: 'devices',
  items: typedComponentsOf,
  parameters: {
    identifier: IDENTIFIER,
    parent: parentParameter(({ parentId }) => parentId),
    source: METRIC_PARAMETERS.source,
    type,
  },
  render: deviceComponent,
};

const DEVICE_METRIC: DeviceType<MetricPart> = {
  ...R4_DEVICE_METRIC,
  profiles: undefined,
  parameters: { ...METRIC_PARAMETERS, parent: parentParameter(({ channelId }) => channelId) },
  render: deviceMetric,
};

const { focus, 'derived-from': derivedFrom, ...observationParameters } = OBSERVATION_PARAMETERS;

const OBSERVATION: EntryType<Observed> = {
  ...R4_OBSERVATION,
  profiles: undefined,
  parameters: {
    ...observationParameters,
    category: { type: 'token', of: (entry) => categoriesOf(entry).map(stu3Token) },
    'related-target': derivedFrom,
    _security: { type: 'token', of: (entry) => securityLabels(entry).map(stu3Token) },
  },
  render: observation,
};

/** STU3 lists operations for the whole server only, and refers to their definitions. */
function conformance(statement: Statement): JsonObject {
  const { offers } = statement;
  const operations = [...statement.operations, ...offers.flatMap((offer) => offer.operations ?? [])];
  const r4 = R4_SHAPES.conformance({ ...statement, offers: offers.map((offer) => ({ ...offer, operations: [] })) });
  const operation = operations.map(({ name, definition }) => ({ name, definition: { reference: definition } }));
  return { ...r4, acceptUnknown: 'no', rest: objectsOf(r4.rest).map((rest) => ({ ...rest, operation })) };
}

export const STU3: Base = {
  name: 'stu3',
  title: 'FHIR STU3, with DeviceComponent',
  fhirVersion: '3.0.2',
  types: [DEVICE, DEVICE_COMPONENT, DEVICE_METRIC, OBSERVATION],
  shapes: {
    ...R4_SHAPES,
    // STU3's history entries may not have a response.
    bundle(listing) {
      const bundle = R4_SHAPES.bundle(listing);
      return { ...bundle, entry: objectsOf(bundle.entry).map((entry) => ({ ...entry, response: undefined })) };
    },
    conformance,
  },
  formats: { json: FHIR_JSON, xml: xmlFormat(STU3_XML) },
};
