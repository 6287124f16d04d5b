// The containment tree as R4 Devices and DeviceMetrics.
import type { Code, ComponentDetails, Metric, Version } from '../../model/capabilities.js';
import { formatDecimal } from '../../model/decimal.js';
import { mdc } from '../../model/mdc.js';
import { mdcUnit } from '../../model/units.js';
import { definitionOf } from '../definitions/model.js';
import {
  concept,
  hl7System,
  ID_SYSTEM,
  meta,
  metricConcept,
  namedConcept,
  patientReference,
  reference,
} from '../elements.js';
import { exact, type JsonObject } from '../json.js';
import type { Component, MetricPart, Part } from '../parts.js';
import { metricKind, pocdProfile } from './pocd.js';

export const DEVICE_PROFILES = {
  mds: pocdProfile('MdsDevice'),
  vmd: pocdProfile('VmdDevice'),
  channel: pocdProfile('ChannelDevice'),
};

export const VERSION_CODES: Record<Version['type'], Code> = {
  hardware: mdc(531974),
  software: mdc(531975),
  firmware: mdc(531976),
  protocol: mdc(531977),
};

export function versionsOf({ versions }: ComponentDetails): JsonObject[] | undefined {
  return versions?.map(({ type, value }) => ({ type: { ...concept(VERSION_CODES[type]), text: type }, value }));
}

export function deviceStatus({ device, current }: Part): 'active' | 'inactive' {
  return current && device.revokedAt === undefined ? 'active' : 'inactive';
}

/** What only the top-level Device has. */
function identityOf({ device }: Component): JsonObject {
  const { capabilities, serialNumber, patient, location } = device;
  return {
    udiCarrier: capabilities?.udi && [{ ...capabilities.udi }],
    manufacturer: capabilities?.manufacturer,
    serialNumber,
    deviceName: capabilities && [{ name: capabilities.name, type: 'user-friendly-name' }],
    modelNumber: capabilities?.model,
    patient: patient === undefined ? undefined : patientReference(patient),
    location: location === undefined ? undefined : { reference: location },
  };
}

export function device(component: Component): JsonObject {
  const { id, level, path, parentId, code, details } = component;
  const definition = definitionOf(component);
  const state = component.device.statuses[path];
  return {
    resourceType: 'Device',
    id,
    // The guide needs a type, which is unknown until the device has introduced itself.
    meta: meta(component, { profile: code && [DEVICE_PROFILES[level]] }),
    identifier: [{ system: ID_SYSTEM, value: id }],
    definition: definition && { reference: definition },
    status: deviceStatus(component),
    statusReason: state && [
      concept({ system: hl7System('device-status-reason'), code: state === 'on' ? 'online' : state }),
    ],
    type: code && namedConcept(code),
    ...(level === 'mds' && identityOf(component)),
    version: versionsOf(details ?? {}),
    parent: parentId === undefined ? undefined : reference('Device', parentId),
  };
}

/** The guide wants the MDC unit here. Where none is known, the UCUM code is given as text. */
function metricUnit({ code, spec }: Metric): JsonObject | undefined {
  if (!('unit' in spec) || spec.unit === undefined) return undefined;
  const unit = mdcUnit(code, spec.unit);
  return { ...(unit && concept(unit)), text: spec.unit };
}

function measurementPeriod({ spec, periodMs }: Metric): JsonObject | undefined {
  if (periodMs === undefined || spec.type === 'Array') return undefined;
  const seconds = periodMs % 1000 === 0 ? String(periodMs / 1000) : formatDecimal(periodMs, 3);
  return { repeat: { frequency: 1, period: exact(seconds), periodUnit: 's' } };
}

export function deviceMetric(part: MetricPart): JsonObject {
  const { id, metric, channelId } = part;
  return {
    resourceType: 'DeviceMetric',
    id,
    meta: meta(part, { profile: [pocdProfile(`${metricKind(metric)}DeviceMetric`)] }),
    identifier: [{ system: ID_SYSTEM, value: id }],
    type: metricConcept(metric),
    unit: metricUnit(metric),
    source: reference('Device', part.device.id),
    parent: reference('Device', channelId),
    operationalStatus: part.current ? undefined : 'off',
    category: 'measurement',
    measurementPeriod: measurementPeriod(metric),
  };
}
