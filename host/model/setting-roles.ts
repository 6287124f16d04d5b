// What a setting is for, and what it holds, as plain text.
import { ALARM_STATUSES, type Alert, type Capabilities, type Setting } from './capabilities.js';
import { fromUnits } from './decimal.js';
import type { SettingValue } from './timeline.js';

/** The alerts that have this setting for their threshold. */
export function alertsLimitedBy({ index }: Setting, { alerts }: Capabilities): Alert[] {
  return alerts.filter(({ limit }) => limit && 'setting' in limit.threshold && limit.threshold.setting === index);
}

export function roleOf(setting: Setting, capabilities: Capabilities): 'limit' | 'alarm' | 'other' {
  if (setting.spec.type === 'alarmStatus') return 'alarm';
  return alertsLimitedBy(setting, capabilities).length > 0 ? 'limit' : 'other';
}

/** A decimal, a code, `true` or `false`. */
export function settingText(value: SettingValue): string {
  if (value.type === 'Coding') return value.code.code;
  return value.type === 'alarmStatus' ? value.status : String(value.value);
}

/** The default, as `settingText` would give it. */
export function initialText({ spec, initial }: Setting): string {
  if (spec.type === 'Quantity') return fromUnits(initial, spec);
  if (spec.type === 'Coding') return spec.codes[initial]!.code;
  return spec.type === 'boolean' ? String(initial === 1) : ALARM_STATUSES[initial]!;
}
