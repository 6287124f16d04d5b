import type { Capabilities } from '../../model/capabilities.js';
import type { Source } from '../../model/timeline.js';
import type { Base, DeviceType, SnapshotType } from '../base.js';
import { codeParameter } from '../early/elements.js';
import { earlyXmlFormat } from '../early/feed.js';
import { describedDevice, EARLY_DEVICE_PARAMETERS, SNAPSHOT_PARAMETERS } from '../early/parameters.js';
import { earlyShapes } from '../early/shapes.js';
import { fromV011Url } from '../early/urls.js';
import { firmwaresOf, partOf, type Component, type Part } from '../parts.js';
import { SOURCE_DEVICE } from '../search/parameter.js';
import { V011_XML } from '../xml/dialects.js';
import { V011_JSON } from './json.js';
import {
  capabilitiesId,
  device,
  deviceCapabilities,
  deviceLog,
  deviceObservation,
  metricOf,
  pathOf,
} from './render.js';

type Firmware = Part & { source: Source };

const described =
  <Value>(of: (capabilities: Capabilities) => Value[]) =>
  ({ source }: { source: Source }) =>
    of(source.capabilities);

const DEVICE: DeviceType<Component & { capabilities: Capabilities }> = {
  type: 'Device',
  from: 'devices',
  items: describedDevice,
  parameters: EARLY_DEVICE_PARAMETERS,
  render: (root) => device(root.device, root.capabilities),
};

const DEVICE_CAPABILITIES: DeviceType<Firmware> = {
  type: 'DeviceCapabilities',
  from: 'devices',
  items: (owner) =>
    firmwaresOf(owner).map((capabilities) => {
      const source = { id: owner.id, capabilities };
      return { ...partOf(owner, capabilitiesId(source)), source };
    }),
  parameters: {
    channel: codeParameter(
      described(({ virtualDevices }) => virtualDevices.flatMap(({ channels }) => channels.map(({ code }) => code))),
    ),
    code: codeParameter(described(({ virtualDevices }) => virtualDevices.map(({ code }) => code))),
    datatype: {
      type: 'token',
      of: described(({ metrics }) =>
        metrics.map(metricOf).flatMap((metric) => [metric, ...metric.facet].map(({ info }) => ({ code: info.type }))),
      ),
    },
    facet: codeParameter(
      described(({ metrics }) =>
        metrics.flatMap(({ spec }) => (spec.type === 'compound' ? spec.facets.map(({ code }) => code) : [])),
      ),
    ),
    identity: SOURCE_DEVICE,
    manufacturer: { type: 'string', of: described(({ manufacturer }) => [manufacturer]) },
    metric: codeParameter(described(({ metrics }) => metrics.map(({ code }) => code))),
    name: { type: 'string', of: described(({ name }) => [name]) },
    type: codeParameter(described(({ type }) => [type])),
  },
  render: ({ source }) => deviceCapabilities(source),
};

const DEVICE_LOG: SnapshotType = {
  type: 'DeviceLog',
  from: 'snapshots',
  kinds: ['reading', 'waveform'],
  parameters: {
    ...SNAPSHOT_PARAMETERS,
    instant: SNAPSHOT_PARAMETERS.date,
    capabilities: {
      type: 'reference',
      targets: ['DeviceCapabilities'],
      index: 'device',
      of: ({ source }) => [`DeviceCapabilities/${capabilitiesId(source)}`],
    },
  },
  render: deviceLog,
};

const DEVICE_OBSERVATION: SnapshotType = {
  type: 'DeviceObservation',
  from: 'snapshots',
  kinds: ['reading', 'waveform'],
  parameters: {
    ...SNAPSHOT_PARAMETERS,
    issued: SNAPSHOT_PARAMETERS.date,
    code: codeParameter(described(({ type }) => [type])),
  },
  render: deviceObservation,
};

export const V011: Base = {
  name: 'v0.11',
  title: 'FHIR v0.11: DeviceCapabilities, DeviceLog and DeviceObservation',
  fhirVersion: '0.11',
  types: [DEVICE, DEVICE_CAPABILITIES, DEVICE_LOG, DEVICE_OBSERVATION],
  shapes: earlyShapes({ pathOf: ({ type, id }) => pathOf(type, id), search: 'search', statesCors: false }),
  rewriteUrl: (url) => fromV011Url(url, [...V011.types.map(({ type }) => type), 'Patient', 'Location']),
  formats: { json: V011_JSON, xml: earlyXmlFormat(V011_XML, 'application/fhir+xml') },
};
