import type { Capabilities } from '../../model/capabilities.js';
import type { Source } from '../../model/timeline.js';
import type { Base, DeviceType, EntryType, SnapshotType } from '../base.js';
import { versionText } from '../definitions/model.js';
import { codeParameter, earlyConcept } from '../early/elements.js';
import { earlyXmlFormat } from '../early/feed.js';
import { describedDevice, EARLY_DEVICE_PARAMETERS, SNAPSHOT_PARAMETERS } from '../early/parameters.js';
import { earlyShapes } from '../early/shapes.js';
import { withDatePrefixes } from '../early/urls.js';
import { searchedRangeOf } from '../effective.js';
import { ID_SYSTEM } from '../elements.js';
import type { JsonObject } from '../json.js';
import type { Component } from '../parts.js';
import { R4_OBSERVATION } from '../r4/index.js';
import { DEVICE_PARAMETERS, IDENTIFIER } from '../r4/parameters.js';
import { optional, PATIENT, SOURCE_DEVICE, SUBJECT, type TokenParameter } from '../search/parameter.js';
import { FHIR_JSON } from '../shapes.js';
import { DSTU1_XML } from '../xml/dialects.js';
import {
  entryIdOf,
  observation,
  observationParts,
  patientOf,
  reliability,
  statusOf,
  type ObservationPart,
} from './observation.js';
import { branchesOf, report } from './report.js';

type Root = Component & { capabilities: Capabilities };

function languageParameter<Of>(capabilitiesOf: (item: Of) => Capabilities): TokenParameter<Of> {
  return { type: 'token', of: (item) => optional(capabilitiesOf(item).language).map((code) => ({ code })) };
}
const LANGUAGE = languageParameter<{ source: Source }>(({ source }) => source.capabilities);

function device({ id, capabilities, device: { serialNumber, location, patient } }: Root): JsonObject {
  const { contained, subject } = patientOf(patient);
  return {
    resourceType: 'Device',
    language: capabilities.language,
    contained,
    identifier: [
      { system: ID_SYSTEM, value: id },
      ...optional(serialNumber).map((value) => ({ label: 'Serial number', value })),
    ],
    type: earlyConcept(capabilities.type),
    manufacturer: capabilities.manufacturer,
    model: capabilities.model,
    version: versionText(capabilities),
    udi: capabilities.udi?.deviceIdentifier,
    location: location === undefined ? undefined : { reference: location },
    patient: subject,
  };
}

const DEVICE: DeviceType<Root> = {
  type: 'Device',
  from: 'devices',
  items: describedDevice,
  parameters: {
    ...EARLY_DEVICE_PARAMETERS,
    _language: languageParameter(({ capabilities }) => capabilities),
    udi: DEVICE_PARAMETERS['udi-di'],
  },
  render: device,
};

const OBSERVATION: EntryType<ObservationPart> = {
  type: 'Observation',
  from: 'entries',
  kinds: R4_OBSERVATION.kinds,
  items: (entry) => R4_OBSERVATION.items(entry).flatMap(observationParts),
  entryId: entryIdOf,
  parameters: {
    _language: LANGUAGE,
    date: { type: 'date', index: 'time', of: ({ entry }) => searchedRangeOf(entry) },
    identifier: IDENTIFIER,
    name: codeParameter(({ codes }) => codes),
    patient: PATIENT,
    performer: SOURCE_DEVICE,
    reliability: { type: 'token', of: (part) => [{ code: reliability(part) }] },
    status: { type: 'token', of: (part) => [{ code: statusOf(part) }] },
    subject: SUBJECT,
  },
  render: observation,
};

const REPORT: SnapshotType = {
  type: 'DeviceObservationReport',
  from: 'snapshots',
  kinds: ['reading', 'waveform'],
  parameters: {
    ...SNAPSHOT_PARAMETERS,
    _language: LANGUAGE,
    channel: codeParameter((snapshot) =>
      branchesOf(snapshot).flatMap(({ channels }) => channels.map(({ channel }) => channel.code)),
    ),
    code: codeParameter((snapshot) => branchesOf(snapshot).map(({ vmd }) => vmd.code)),
    observation: {
      type: 'reference',
      targets: ['Observation'],
      index: 'entry',
      of: ({ entries }) => entries.map(({ id }) => `Observation/${id}`),
    },
    source: SOURCE_DEVICE,
  },
  render: report,
};

export const DSTU1: Base = {
  name: 'dstu1',
  title: 'FHIR DSTU1, with the nested DeviceObservationReport',
  fhirVersion: '0.0.82',
  types: [DEVICE, OBSERVATION, REPORT],
  shapes: earlyShapes({ pathOf: ({ type, id }) => `${type}/${id}`, search: 'search-type', statesCors: true }),
  rewriteUrl: withDatePrefixes,
  formats: {
    json: { ...FHIR_JSON, mediaType: () => 'application/json+fhir' },
    xml: earlyXmlFormat(DSTU1_XML, 'application/xml+fhir'),
  },
};
