// Patients, values, alerts and settings, as a ward says them.
import type { AlarmStatus } from '../model/capabilities.js';
import type { AlertCard, AlertSubject, SettingCard, Shown, ValueCard } from '../model/ward-views.js';
import { ago, measure, span } from './locale.js';

const ALARM_WORDS: Record<AlarmStatus, string> = {
  enabled: 'on',
  'audio-paused': 'sound paused',
  'audio-off': 'sound off',
  'alarm-paused': 'paused',
  'alarm-off': 'off',
  acknowledged: 'acknowledged',
};

/** Beside an alert, a bare "off" would say that the alert is over. */
export const alarmState = (status: AlarmStatus): string =>
  `${status.startsWith('alarm') ? 'alarm ' : ''}${ALARM_WORDS[status]}`;

export const capitalised = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1);
export const withUnit = (text: string, unit = ''): string => (unit ? `${text} ${unit}` : text);
export const listed = (...parts: (string | false | undefined)[]): string => parts.filter(Boolean).join(' · ');
export const locationName = (location: string): string => location.replace(/^Location\//, '');

/** An identifier keeps its system, as two systems may each have a patient 7. */
export function patientName(patient: string | undefined): string {
  if (patient === undefined) return 'No patient';
  const [, system, value] = /^([^|]+)\|(.*)$/.exec(patient) ?? [];
  return system ? `Patient ${value} (${system})` : patient.replace('/', ' ');
}

export function shownText({ number, beyond, text }: Shown): string {
  if (number === undefined) return text ?? (beyond ? `${beyond} range` : '—');
  return (beyond === 'below' ? '<' : beyond === 'above' ? '>' : '') + measure(number);
}

export function valueText({ parts, isPressure }: ValueCard): string {
  const texts = parts.map(shownText);
  if (isPressure) return `${texts[0]}/${texts[1]}${texts[2] ? ` (${texts[2]})` : ''}`;
  return parts.length === 1 ? texts[0]! : parts.map(({ label }, at) => `${label} ${texts[at]}`).join('; ');
}

const amount = (value: Shown, unit: string): string => withUnit(shownText(value), value.number && unit);

/** Such as `SpO₂ below 90 %`. */
export function subjectText({ label, limit }: AlertSubject): string {
  if (!limit) return label;
  const { direction, threshold, unit } = limit;
  return `${label} ${direction} ${threshold === undefined ? 'its limit' : withUnit(measure(threshold), unit)}`;
}

export function startValueText({ limit }: AlertSubject): string | undefined {
  return limit?.value && `${amount(limit.value, limit.unit)} at the start`;
}

/** Such as `SpO₂ 85 %, below 90, for 4 min`. */
export function alertText(alert: AlertCard, now: number): string {
  const { label, limit, since, isCurrent, latchedAt } = alert;
  if (latchedAt !== undefined)
    return `${subjectText(alert)} until ${ago(latchedAt, now)}, and waits to be acknowledged`;
  const lasting = since === undefined ? 'since a time that is in doubt' : `for ${span(now - since)}`;
  if (isCurrent && limit?.value && limit.threshold !== undefined)
    return `${label} ${amount(limit.value, limit.unit)}, ${limit.direction} ${measure(limit.threshold)}, ${lasting}`;
  const first = startValueText(alert);
  return `${subjectText(alert)}, ${lasting}${first ? ` (${first})` : ''}`;
}

export function settingValueText({ type, quantity, choices }: SettingCard, value: string): string {
  if (quantity) return withUnit(measure(value), quantity.unit);
  if (type === 'alarmStatus') return ALARM_WORDS[value as AlarmStatus];
  if (type === 'boolean') return value === 'true' ? 'on' : 'off';
  return choices?.find(({ code }) => code === value)?.label ?? value;
}
