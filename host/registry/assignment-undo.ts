// An assignment that can be taken back. The way back is handed to the caller, so the store keeps no list of patients.
import type { Assignment, AssignmentUndo } from '../model/assignment.js';
import type { AlarmStatus } from '../model/capabilities.js';
import { FhirwickError } from '../model/errors.js';
import { checkPatient } from '../model/names.js';
import { initialText, roleOf, settingText } from '../model/setting-roles.js';
import type { Device, SettingState, SettingValue, Wearing } from '../model/timeline.js';
import { wearingAt } from '../model/wearings.js';
import { basisOf, type Services } from './assignment-preview.js';
import { deviceNamed } from './look-up.js';

/** The assignments that give these wearings again, from `from` on. */
function stepsRestoring(wearings: Wearing[], from: number): AssignmentUndo['steps'] {
  const changes = wearings.flatMap((wearing) => [wearing.from ?? from, wearing.to ?? from]);
  return [...new Set([from, ...changes.filter((time) => time > from)])].map((time) => ({
    patient: wearingAt(wearings, time)?.patient ?? null,
    from: time,
  }));
}

function requireBasis({ id, wearings }: Device, basis: string | undefined): void {
  if (basis === undefined || basis === basisOf(wearings)) return;
  throw new FhirwickError('stale', `Somebody else has assigned ${id} meanwhile. Look at its wearers, and start again.`);
}

const wanted = ({ pending, value }: SettingState): SettingValue => pending?.value ?? value;

/** A pause or an acknowledgement is for its moment. To ask for it again would silence an alarm anew. */
export const LASTING_STATUSES: AlarmStatus[] = ['enabled', 'audio-off', 'alarm-off'];

/** What has been chosen for the present wearer, and a hand-over resets. */
function chosenIn(states: SettingState[]): Pick<AssignmentUndo, 'limits' | 'alarms'> {
  const chosen: ReturnType<typeof chosenIn> = { limits: [], alarms: [] };
  for (const state of states) {
    const [{ setting, source }, value] = [state, wanted(state)];
    const { key } = setting;
    if (roleOf(setting, source.capabilities) === 'other' || settingText(value) === initialText(setting)) continue;
    if (value.type === 'Quantity') chosen.limits.push({ key, value: value.value, unit: value.unit });
    if (value.type === 'alarmStatus' && LASTING_STATUSES.includes(value.status))
      chosen.alarms.push({ key, status: value.status });
  }
  return chosen;
}

/** With `basis`, it is refused unless the wearings are still those that a preview saw. */
export async function assignUndoably(
  services: Services,
  id: string,
  { patient, from = Date.now(), keepSettings, basis }: Assignment & { basis?: string },
): Promise<AssignmentUndo> {
  const device = await deviceNamed(services.registry, id);
  requireBasis(device, basis);
  const chosen = chosenIn(await services.settings.list(id));
  await services.registry.assign(id, patient ?? undefined, from, { keepSettings });
  const { wearings } = await deviceNamed(services.registry, id);
  return { basis: basisOf(wearings), steps: stepsRestoring(device.wearings, from), ...chosen, place: device.place };
}

/** Restores the wearers and the bed, and asks again for their limits and for the alarms that were off. */
export async function undoAssignment(
  services: Services,
  id: string,
  { basis, steps, limits, alarms, place }: AssignmentUndo,
  by: string,
): Promise<void> {
  const device = await deviceNamed(services.registry, id);
  requireBasis(device, basis);
  for (const { patient } of steps) checkPatient(patient ?? undefined);
  // A location that has been typed since then stands.
  const isTyped = device.location !== undefined && !device.place;
  for (const step of steps) {
    const options = step === steps.at(-1) && !isTyped ? { place } : {};
    await services.registry.assign(id, step.patient ?? undefined, step.from, options);
  }
  if (device.revokedAt !== undefined) return;
  const states = await services.settings.list(id);
  async function restore(key: string, value: SettingValue): Promise<void> {
    const state = states.find(({ setting }) => setting.key === key);
    if (state && settingText(wanted(state)) !== settingText(value))
      await services.settings.request(id, key, value, { by });
  }
  for (const { key, ...quantity } of limits) await restore(key, { type: 'Quantity', ...quantity });
  for (const { key, status } of alarms) await restore(key, { type: 'alarmStatus', status });
}
