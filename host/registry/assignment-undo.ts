// An assignment that can be taken back. The way back is handed to the caller, so the store keeps no list of patients.
import type { Assignment, AssignmentUndo } from '../model/assignment.js';
import { FhirwickError } from '../model/errors.js';
import { checkPatient } from '../model/names.js';
import { initialText, roleOf, settingText } from '../model/setting-roles.js';
import type { Device, SettingState, Wearing } from '../model/timeline.js';
import { basisOf, deviceNamed, type Services } from './assignment-preview.js';

/** The assignments that give these wearings again, from `from` on. */
export function stepsRestoring(wearings: Wearing[], from: number): AssignmentUndo['steps'] {
  const changes = wearings.flatMap((wearing) => [wearing.from ?? from, wearing.to ?? from]);
  return [...new Set([from, ...changes.filter((time) => time > from)])].map((time) => ({
    patient: wearings.find(({ from = -Infinity, to = Infinity }) => from <= time && time < to)?.patient ?? null,
    from: time,
  }));
}

function requireBasis({ id, wearings }: Device, basis: string | undefined): void {
  if (basis === undefined || basis === basisOf(wearings)) return;
  throw new FhirwickError('stale', `Somebody else has assigned ${id} meanwhile. Look at its wearers, and start again.`);
}

const wanted = ({ pending, value }: SettingState): SettingState['value'] => pending?.value ?? value;

/** With `basis`, it is refused unless the wearings are still those that a preview saw. */
export async function assignUndoably(
  services: Services,
  id: string,
  { patient, from = Date.now(), keepSettings, basis }: Assignment & { basis?: string },
): Promise<AssignmentUndo> {
  const device = await deviceNamed(services, id);
  requireBasis(device, basis);
  const limits = (await services.settings.list(id)).flatMap((state) => {
    const [{ setting, source }, value] = [state, wanted(state)];
    const isOwn = roleOf(setting, source.capabilities) === 'limit' && settingText(value) !== initialText(setting);
    return isOwn && value.type === 'Quantity' ? { key: setting.key, value: value.value, unit: value.unit } : [];
  });
  await services.registry.assign(id, patient ?? undefined, from, { keepSettings });
  const { wearings } = await deviceNamed(services, id);
  return { basis: basisOf(wearings), steps: stepsRestoring(device.wearings, from), limits };
}

/** Restores the wearers, and asks for their limits again. An alarm that was switched back on stays on. */
export async function undoAssignment(
  services: Services,
  id: string,
  { basis, steps, limits }: AssignmentUndo,
  by: string,
): Promise<void> {
  const device = await deviceNamed(services, id);
  requireBasis(device, basis);
  for (const { patient } of steps) checkPatient(patient ?? undefined);
  for (const { patient, from } of steps) await services.registry.assign(id, patient ?? undefined, from);
  if (device.revokedAt !== undefined) return;
  const states = await services.settings.list(id);
  for (const { key, value, unit } of limits) {
    const state = states.find(({ setting }) => setting.key === key);
    if (state && settingText(wanted(state)) !== value)
      await services.settings.request(id, key, { type: 'Quantity', value, unit }, { by });
  }
}
