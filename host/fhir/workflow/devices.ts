// Device and DeviceSystem, and the little that the gateway knows of the patients and locations they refer to.
import { createHash } from 'node:crypto';
import type { Metric } from '../../model/capabilities.js';
import type { Device, PatientRef } from '../../model/timeline.js';
import type { DeviceType } from '../base.js';
import type { Item } from '../item.js';
import { coding, ID_SYSTEM, meta, ownSystem, patientIdentifier } from '../elements.js';
import type { JsonObject } from '../json.js';
import { componentsOf, partOf, type Component, type Part } from '../parts.js';
import { deviceStatus } from '../r4/device.js';
import { DEVICE_PARAMETERS } from '../r4/parameters.js';
import { optional, type ReferenceParameter, type Token } from '../search/parameter.js';
import { patientLink } from './elements.js';

const ITS_DEVICE = {
  type: 'reference',
  targets: ['Device'],
  index: 'device',
  of: ({ device }) => [`Device/${device.id}`],
} satisfies ReferenceParameter<Part>;

/** The serial number if there is one, and then the id. */
function identifiersOf({ id, serialNumber }: Device): [Token, ...Token[]] {
  const own = { system: ID_SYSTEM, code: id };
  return serialNumber === undefined ? [own] : [{ system: ownSystem('serial-number'), code: serialNumber }, own];
}

const { type, status, patient, location, manufacturer, model } = DEVICE_PARAMETERS;

export const DEVICE: DeviceType<Component> = {
  type: 'Device',
  from: 'devices',
  items: (device) => componentsOf(device).slice(0, 1),
  parameters: {
    device: ITS_DEVICE,
    identifier: {
      type: 'token',
      documentation: 'The serial number or the id',
      of: ({ device }) => identifiersOf(device),
    },
    ...{ type, status, patient, location, manufacturer, model },
  },
  render(component) {
    const { id, device } = component;
    const { capabilities } = device;
    const [{ system, code }] = identifiersOf(device);
    return {
      resourceType: 'Device',
      id,
      meta: meta(component),
      type: capabilities && { code: [coding(capabilities.type)] },
      identifier: { system, value: code },
      location: device.location,
      status: deviceStatus(component),
      name: capabilities?.name,
      manufacturer: capabilities?.manufacturer,
      model: capabilities?.model,
      patient: device.patient && patientLink(device.patient),
    };
  },
};

function metricNode({ path, code, spec }: Metric): JsonObject {
  return { identifier: path, code: coding(code), unit: 'unit' in spec ? spec.unit : undefined };
}

export const DEVICE_SYSTEM: DeviceType<Part> = {
  type: 'DeviceSystem',
  from: 'devices',
  items: (device) => (device.capabilities ? [partOf(device, device.id)] : []),
  parameters: { device: ITS_DEVICE },
  render: (part) => ({
    resourceType: 'DeviceSystem',
    id: part.id,
    meta: meta(part),
    device: `Device/${part.id}`,
    virtualDevice: part.device.capabilities?.virtualDevices.map(({ id, code, channels }) => ({
      identifier: id,
      code: coding(code),
      channel: channels.map((channel) => ({
        identifier: channel.path,
        code: coding(channel.code),
        metric: channel.metrics.map(metricNode),
      })),
    })),
  }),
};

/** It holds nothing that could change, so it has one version. */
function stub(device: Device, id: string): Item {
  return { id, version: 1, lastUpdated: device.provisionedAt };
}

const idIn = (reference: string): string => reference.slice(reference.indexOf('/') + 1);

function patientItem(device: Device, wearer: PatientRef): Item & { identifier?: { system: string; value: string } } {
  const identifier = patientIdentifier(wearer);
  return { ...stub(device, identifier ? createHash('sha256').update(wearer).digest('hex') : idIn(wearer)), identifier };
}

export const PATIENT_STUB: DeviceType<ReturnType<typeof patientItem>> = {
  type: 'Patient',
  from: 'devices',
  shared: true,
  items: (device) => device.wearings.map((wearing) => patientItem(device, wearing.patient)),
  parameters: {
    identifier: {
      type: 'token',
      of: ({ identifier }) => optional(identifier && { system: identifier.system, code: identifier.value }),
    },
  },
  render: ({ id, identifier }) => ({ resourceType: 'Patient', id, identifier: optional(identifier) }),
};

export const LOCATION_STUB: DeviceType = {
  type: 'Location',
  from: 'devices',
  shared: true,
  items: (device) => optional(device.location).map((place) => stub(device, idIn(place))),
  parameters: {},
  render: ({ id }) => ({ resourceType: 'Location', id }),
};
