// Finds the device or the wearer that somebody has named.
import { FhirwickError } from '../model/errors.js';
import type { Registry } from '../model/services.js';
import type { Device, PatientRef } from '../model/timeline.js';

export async function deviceNamed(registry: Registry, id: string): Promise<Device> {
  const device = await registry.device(id);
  if (!device) throw new FhirwickError('not-found', `There is no device "${id}".`);
  return device;
}

/** The identifier that this patient's wearings are under. It is another after a merge, or where they have several. */
export async function wearerNamed(registry: Registry, patient: PatientRef): Promise<PatientRef> {
  const names = await registry.namesOf(patient);
  if (names.length === 1) return patient;
  for (const name of names) if ((await registry.devices({ patients: [name], limit: 1 })).length > 0) return name;
  return patient;
}

/** These identifiers first, and then the same patients' others. */
export async function everyNameOf(registry: Registry, patients: PatientRef[]): Promise<PatientRef[]> {
  const names = new Set(patients);
  for (const patient of [...names]) for (const name of await registry.namesOf(patient)) names.add(name);
  return [...names];
}
