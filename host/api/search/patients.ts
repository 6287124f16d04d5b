// The Patient that a subject points to. It is no type of its base, so it is never pushed over a hospital's own.
import type { Base, DeviceType, ResourceType } from '../../fhir/base.js';
import type { Item } from '../../fhir/item.js';
import { PATIENT_STUB } from '../../fhir/workflow/devices.js';
import { MODERN_BASES } from '../../model/delivery.js';
import type { Timeline } from '../../model/services.js';
import type { Device, PatientRef } from '../../model/timeline.js';
import type { Finder } from './finder.js';
import { deviceFinder } from './registry-finder.js';

/** The id of a patient who is known by identifier. */
const DIGEST = /^[0-9a-f]{64}$/;

export function stubsOf({ name }: Base): DeviceType[] {
  return MODERN_BASES.includes(name) ? [PATIENT_STUB] : [];
}

/** Whom an item is about: its own patient, or its device's. */
export function patientOf({ type }: ResourceType, item: Item): PatientRef | undefined {
  if (type === 'Patient') {
    const { id, identifier } = item as Parameters<typeof PATIENT_STUB.render>[0];
    return identifier ? `${identifier.system}|${identifier.value}` : `Patient/${id}`;
  }
  const { patient, device } = item as { patient?: PatientRef; device?: Device };
  return patient ?? (type === 'Device' ? device?.patient : undefined);
}

/** A read by reference need not walk the fleet. */
export function patientFinder(timeline: Timeline, type: DeviceType): Finder {
  const finder = deviceFinder(timeline, type);
  return {
    ...finder,
    async read(id) {
      const [device] = await timeline.registry.devices({ patients: [`Patient/${id}`], limit: 1 });
      if (device) return type.items(device).find((item) => item.id === id);
      return DIGEST.test(id) ? finder.read(id) : undefined;
    },
  };
}
