// In the workflow's shapes a reference is a plain string, and a quantity has only a value and a unit.
import type { Decimal } from '../../model/decimal.js';
import type { PatientRef, Source, When } from '../../model/timeline.js';
import { coding, patientIdentifier, period } from '../elements.js';
import { settingId } from '../ids.js';
import { exact, type JsonObject } from '../json.js';
import { timeDoubts } from '../r4/statuses.js';
import { instant, rangeOfWhen } from '../times.js';

export function amount(value: Decimal, unit: string): JsonObject {
  return { value: exact(value), unit };
}

/** A patient known by identifier gets a conditional reference, which resolves as a search. */
export function patientLink(patient: PatientRef): string {
  if (!patientIdentifier(patient)) return patient;
  const escaped = patient.replace(/(?<=\|.*)\||[\\,$]/g, '\\$&');
  return `Patient?identifier=${encodeURIComponent(escaped)}`;
}

export function subjectLink({ source, patient }: { source: Source; patient?: PatientRef }): string {
  return patient === undefined ? `Device/${source.id}` : patientLink(patient);
}

export function settingLink({ id, capabilities }: Source, position: number | undefined): string | undefined {
  const setting = position === undefined ? undefined : capabilities.settings[position];
  return setting && `DeviceSetting/${settingId(id, setting.key)}`;
}

/** A time that is only bounded is never given as an instant. */
export function timeOf(when: When): JsonObject {
  return when.basis === 'bounded' ? { period: period(rangeOfWhen(when)) } : { instant: instant(when.at) };
}

export function timeTags(when: When): JsonObject {
  return { tag: timeDoubts(when).map(({ tag }) => coding(tag)) };
}
