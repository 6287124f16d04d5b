import { metricLoinc } from '../../model/mdc.js';
import type { Item } from '../item.js';
import { definitionOf } from '../definitions/model.js';
import { searchedRangeOf } from '../effective.js';
import { ID_SYSTEM } from '../elements.js';
import { componentId, mayNameMetric } from '../ids.js';
import { channelPathOf, type Component, type MetricPart, type Part } from '../parts.js';
import { optional, PATIENT, SUBJECT, type Parameters, type TokenParameter } from '../search/parameter.js';
import { QUANTITY_PARAMETERS } from './amounts.js';
import { deviceStatus } from './device.js';
import {
  CATEGORIES,
  categoriesOf,
  searchedCodesOf,
  componentCodesOf,
  deviceOf,
  focusOf,
  identifiersOf,
  metricCategory,
  type Observed,
} from './observation.js';
import { observationStatus, securityLabels, timeDoubts } from './statuses.js';

export const IDENTIFIER: TokenParameter<Item> = {
  type: 'token',
  index: 'id',
  of: ({ id }) => [{ system: ID_SYSTEM, code: id }],
};

/** The device, virtual device and channel that hold an entry's metric. */
function devicesAbove(entry: Observed): string[] {
  if (!('metric' in entry)) return [];
  const channel = channelPathOf(entry.metric);
  const paths = ['', channel.slice(0, channel.indexOf('/')), channel];
  return paths.map((path) => `Device/${componentId(entry.source.id, path)}`);
}

const { vitalSign, laboratory, activity, alert, gap } = CATEGORIES;
const CATEGORIES_OF_KINDS = {
  reading: [vitalSign, laboratory, activity],
  waveform: [laboratory, activity],
  alert: [alert],
  gap: [gap],
};

export const OBSERVATION_PARAMETERS = {
  patient: PATIENT,
  subject: SUBJECT,
  device: {
    type: 'reference',
    targets: ['Device', 'DeviceMetric'],
    index: 'device',
    documentation: 'A DeviceMetric, or any Device above it',
    of: (entry) => [deviceOf(entry)],
    also: devicesAbove,
    confine: (references) => ({
      metric: (metric) =>
        references.some((reference) => {
          const [type, id = ''] = reference.split('/');
          return type === 'Device' || mayNameMetric(id, metric);
        }),
    }),
  },
  code: {
    type: 'token',
    of: searchedCodesOf,
    confine: (isWanted) => ({ metric: (metric) => isWanted(metric.code) || metricLoinc(metric).some(isWanted) }),
  },
  'component-code': { type: 'token', of: componentCodesOf },
  ...QUANTITY_PARAMETERS,
  'combo-code': { type: 'token', of: (entry) => [...searchedCodesOf(entry), ...componentCodesOf(entry)] },
  category: {
    type: 'token',
    of: categoriesOf,
    confine: (isWanted) => ({
      kinds: (['reading', 'waveform', 'alert', 'gap'] as const).filter((kind) =>
        CATEGORIES_OF_KINDS[kind].some(isWanted),
      ),
      metric: (metric) => optional(metricCategory(metric)).some(isWanted),
    }),
  },
  date: { type: 'date', index: 'time', of: searchedRangeOf },
  status: {
    type: 'token',
    of: (entry) => [{ system: 'http://hl7.org/fhir/observation-status', code: observationStatus(entry) }],
  },
  identifier: {
    type: 'token',
    documentation: "The Observation's id, or an alert's episode",
    of: (entry) => identifiersOf(entry).map(({ system, value }) => ({ system, code: value })),
  },
  focus: {
    type: 'reference',
    targets: ['Device', 'DeviceMetric'],
    index: 'device',
    of: (entry) => (entry.kind === 'alert' ? [focusOf(entry)] : []),
  },
  'derived-from': {
    type: 'reference',
    targets: ['Observation'],
    of: (entry) => (entry.kind === 'alert' && entry.cause ? [`Observation/${entry.cause.readingId}`] : []),
  },
  _tag: { type: 'token', of: ({ when }) => timeDoubts(when).map(({ tag }) => tag) },
  _security: { type: 'token', of: securityLabels },
} satisfies Parameters<Observed>;

const ofTopLevel = (value: (component: Component) => string | undefined) => (component: Component) =>
  optional(component.level === 'mds' ? value(component) : undefined);

export const DEVICE_PARAMETERS = {
  identifier: IDENTIFIER,
  type: { type: 'token', of: ({ code }) => optional(code) },
  status: { type: 'token', of: (part) => [{ system: 'http://hl7.org/fhir/device-status', code: deviceStatus(part) }] },
  patient: { ...PATIENT, of: ofTopLevel(({ device }) => device.patient) },
  definition: { type: 'reference', targets: ['DeviceDefinition'], of: (part) => optional(definitionOf(part)) },
  location: { type: 'reference', targets: ['Location'], of: ofTopLevel(({ device }) => device.location) },
  manufacturer: { type: 'string', of: ofTopLevel(({ device }) => device.capabilities?.manufacturer) },
  model: { type: 'string', of: ofTopLevel(({ device }) => device.capabilities?.model) },
  'device-name': { type: 'string', of: ofTopLevel(({ device }) => device.capabilities?.name) },
  'udi-di': { type: 'string', of: ofTopLevel(({ device }) => device.capabilities?.udi?.deviceIdentifier) },
  parent: {
    type: 'reference',
    targets: ['Device'],
    index: 'device',
    of: ({ parentId }) => optional(parentId && `Device/${parentId}`),
  },
} satisfies Parameters<Component>;

export const METRIC_PARAMETERS = {
  identifier: IDENTIFIER,
  type: { type: 'token', of: ({ metric }) => [metric.code] },
  category: { type: 'token', of: () => [{ system: 'http://hl7.org/fhir/metric-category', code: 'measurement' }] },
  source: {
    type: 'reference',
    targets: ['Device'],
    index: 'device',
    of: ({ device }: Part) => [`Device/${device.id}`],
  },
  parent: { type: 'reference', targets: ['Device'], index: 'device', of: ({ channelId }) => [`Device/${channelId}`] },
} satisfies Parameters<MetricPart>;
