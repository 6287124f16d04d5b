// The guide's two Devices. It is flat: there are no virtual devices or channels.
import manifest from '../../../package.json';
import type { Code } from '../../model/capabilities.js';
import { mdc, phdSpecializations } from '../../model/mdc.js';
import { GATEWAY_ID, type Device } from '../../model/timeline.js';
import { UNKNOWN } from '../definitions/elements.js';
import { concept, hl7System, ID_SYSTEM, meta, namedConcept } from '../elements.js';
import type { JsonObject } from '../json.js';
import { componentsOf, type Component } from '../parts.js';
import { device as r4Device, VERSION_CODES, versionsOf } from '../r4/device.js';

const SYSTEM_ID = 'urn:oid:1.2.840.10004.1.1.1.0.0.1.0.0.1.2680';

export function phdProfile(name: string): string {
  return `http://hl7.org/fhir/uv/phd/StructureDefinition/${name}`;
}

/** The 16 hex digits of a device that was provisioned under its EUI-64. */
export function eui64Of(deviceId: string): string | undefined {
  return /^[0-9A-F]{2}(-[0-9A-F]{2}){7}$/i.test(deviceId) ? deviceId.replaceAll('-', '').toUpperCase() : undefined;
}

export function identifiersOf(id: string): (JsonObject & { system: string; value: string })[] {
  const type = concept({ system: hl7System('ContinuaDeviceIdentifiers'), code: 'SYSID' });
  return [
    { system: ID_SYSTEM, value: id },
    ...(eui64Of(id) ? [{ type, system: SYSTEM_ID, value: id.toUpperCase() }] : []),
  ];
}

/** The gateway, as a part that has nothing of the worn device's, and then the worn device. */
export function devicesOf(device: Device): Component[] {
  const { provisionedAt } = device;
  const gateway: Device = {
    ...{ id: GATEWAY_ID, provisionedAt, version: 1, lastUpdated: provisionedAt },
    ...{ formerCapabilities: [], wearings: [], statuses: {}, backlog: 0 },
  };
  const rootOf = (owner: Device, code: Code): Component[] =>
    componentsOf(owner)
      .slice(0, 1)
      .map((root) => ({ ...root, code }));
  return [...rootOf(gateway, mdc('MDC_MOC_VMS_MDS_AHD')), ...rootOf(device, mdc('MDC_MOC_VMS_MDS_SIMP'))];
}

/** Neither side speaks an IEEE 11073 specialization on the wire, so neither has a version of one to state. */
const specialization = (code: Code): JsonObject => ({ systemType: namedConcept(code), _version: UNKNOWN });

function gatewayDevice(part: Component): JsonObject {
  return {
    ...r4Device(part),
    meta: meta(part, { profile: [phdProfile('PhgDevice')] }),
    deviceName: [{ name: manifest.name, type: 'model-name' }],
    specialization: [specialization(mdc('MDC_DEV_SPEC_PROFILE_GENERIC'))],
    version: versionsOf({ versions: [{ type: 'software', value: manifest.version }] }),
  };
}

export function device(part: Component): JsonObject {
  if (part.id === GATEWAY_ID) return gatewayDevice(part);
  const { capabilities } = part.device;
  return {
    ...r4Device(part),
    // The guide needs a manufacturer and a model, which are unknown until the device has introduced itself.
    meta: meta(part, { profile: capabilities && [phdProfile('PhdDevice')] }),
    identifier: identifiersOf(part.id),
    definition: undefined,
    specialization: capabilities && phdSpecializations(capabilities).map(specialization),
    version: versionsOf(capabilities ?? {}) ?? [{ type: concept(VERSION_CODES.firmware), _value: UNKNOWN }],
  };
}
