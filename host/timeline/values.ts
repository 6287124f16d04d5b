// Between a device's integers and the values that they stand for.
import { ALARM_STATUSES, type QuantitySpec, type ScalarSpec, type Setting } from '../model/capabilities.js';
import { fromUnits, parseDecimal, toUnits, type Decimal } from '../model/decimal.js';
import { FhirwickError } from '../model/errors.js';
import type { SettingValue, Value } from '../model/timeline.js';

export function valueOf(raw: number | string, spec: ScalarSpec): Value {
  if (spec.type === 'Quantity') return { type: 'Quantity', value: fromUnits(raw as number, spec), unit: spec.unit };
  if (spec.type === 'Coding') return { type: 'Coding', code: spec.codes[raw as number]! };
  return { type: 'string', text: raw as string };
}

/** Undefined for an integer that stands for nothing. */
export function settingValueOf(raw: number, { spec }: Setting): SettingValue | undefined {
  if (spec.type === 'Quantity') return { type: 'Quantity', value: fromUnits(raw, spec), unit: spec.unit };
  if (spec.type === 'boolean') return raw === 0 || raw === 1 ? { type: 'boolean', value: raw === 1 } : undefined;
  if (spec.type === 'Coding') return spec.codes[raw] && { type: 'Coding', code: spec.codes[raw] };
  return ALARM_STATUSES[raw] && { type: 'alarmStatus', status: ALARM_STATUSES[raw] };
}

function refuse(field: string, cause: string): never {
  throw new FhirwickError('input', cause, field);
}

function quantityUnits(value: Decimal, unit: string, { key, min, max }: Setting, spec: QuantitySpec): number {
  if (unit !== spec.unit) refuse('unit', `The unit of ${key} is "${spec.unit}".`);
  const decimal = parseDecimal(value) ?? refuse('value', `The value of ${key} must be a number.`);
  const [low, high] = [fromUnits(min, spec), fromUnits(max, spec)];
  if (Number(decimal) < Number(low) || Number(decimal) > Number(high)) {
    refuse('value', `The value of ${key} must be from ${low} to ${high}.`);
  }
  const step = `The value of ${key} has too many decimals: it goes in steps of ${fromUnits(1, spec)}.`;
  return toUnits(decimal, spec.decimals, spec.scale) ?? refuse('value', step);
}

/** Throws an `input` error, whose field is `value` or `unit`, for what the setting cannot take. */
export function settingUnits(value: SettingValue, setting: Setting): number {
  const { spec, key } = setting;
  const among = (names: readonly string[], name: string): number =>
    names.includes(name) ? names.indexOf(name) : refuse('value', `${key} takes one of: ${names.join(', ')}.`);
  if (spec.type === 'Quantity' && value.type === 'Quantity')
    return quantityUnits(value.value, value.unit, setting, spec);
  if (spec.type === 'boolean' && value.type === 'boolean') return Number(value.value);
  if (spec.type === 'alarmStatus' && value.type === 'alarmStatus') return among(ALARM_STATUSES, value.status);
  if (spec.type !== 'Coding' || value.type !== 'Coding') return refuse('value', `${key} takes a ${spec.type} value.`);
  const codes = spec.codes.map(({ code }) => code);
  const position = among(codes, value.code.code);
  const { system } = spec.codes[position]!;
  return value.code.system === system ? position : refuse('value', `The codes of ${key} are of the system ${system}.`);
}
