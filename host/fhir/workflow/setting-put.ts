// Reads a DeviceSetting that a client sent back: the value may differ from what it got, and nothing else.
import { ALARM_STATUSES, type QuantitySpec, type Setting } from '../../model/capabilities.js';
import { FhirwickError } from '../../model/errors.js';
import type { SettingState, SettingValue } from '../../model/timeline.js';
import { UCUM_SYSTEM } from '../../model/units.js';
import type { Requested } from '../base.js';
import { Exact, isList, isObject, isPresent, type Json, type JsonObject } from '../json.js';
import { allowedCodes, deviceSetting, settingValue, STATE_FIELDS } from './setting.js';

function refuse(path: string, why: string): never {
  throw new FhirwickError('input', `${path} ${why}`, `DeviceSetting.${path}`);
}

/** The path of the first thing in `sent` that differs from `held`. What is left out does not differ. */
function difference(sent: Json | undefined, held: Json | undefined, path: string): string | undefined {
  if (!isPresent(sent)) return undefined;
  // Most clients' JSON turns 36.50 into 36.5 on the way back.
  if (sent instanceof Exact && held instanceof Exact) return Number(sent.text) === Number(held.text) ? undefined : path;
  if (isList(sent) && isList(held) && sent.length === held.length) {
    return sent.map((item, at) => difference(item, held[at], `${path}[${at}]`)).find(Boolean);
  }
  if (!isObject(sent) || !isObject(held)) return sent === held ? undefined : path;
  return Object.keys(sent)
    .map((name) => difference(sent[name], held[name], `${path}.${name}`))
    .find(Boolean);
}

function quantityIn(sent: Json, { unit }: QuantitySpec): SettingValue {
  if (!isObject(sent)) return refuse('valueQuantity', `must be an object such as {"value": 1, "unit": "${unit}"}.`);
  const { value, ...rest } = sent;
  const wrong = difference(rest, { unit, code: unit, system: UCUM_SYSTEM }, 'valueQuantity');
  if (wrong) refuse(wrong, `does not fit: give a plain value in the unit ${unit}.`);
  if (!(value instanceof Exact)) return refuse('valueQuantity.value', 'must be a number.');
  return { type: 'Quantity', value: value.text, unit };
}

function valueIn(sent: Json, setting: Setting): SettingValue {
  const { spec } = setting;
  if (spec.type === 'Quantity') return quantityIn(sent, spec);
  if (spec.type === 'boolean') {
    return typeof sent === 'boolean'
      ? { type: 'boolean', value: sent }
      : refuse('valueBoolean', 'must be true or false.');
  }
  const code = spec.type === 'Coding' && spec.codes.find((candidate) => candidate.code === sent);
  if (code) return { type: 'Coding', code };
  const status = spec.type === 'alarmStatus' && ALARM_STATUSES.find((candidate) => candidate === sent);
  return status
    ? { type: 'alarmStatus', status }
    : refuse('valueCode', `must be one of ${allowedCodes(setting).join(', ')}.`);
}

export function requestedValue(sent: JsonObject, versions: [SettingState, ...SettingState[]]): Requested {
  const [current] = versions;
  const [valueField = ''] = Object.keys(settingValue(current.value));
  for (const name of Object.keys(sent)) {
    if (name === valueField || name === 'meta') continue;
    // The state may have moved on since the client read it. Only If-Match makes that an error.
    const candidates = STATE_FIELDS.includes(name) ? versions : [current];
    const differs = (version: SettingState) => difference(sent[name], deviceSetting(version)[name], name);
    if (candidates.every(differs)) refuse(differs(current) ?? name, `cannot be changed. Only ${valueField} can.`);
  }
  const value = valueIn(sent[valueField] ?? refuse(valueField, 'is missing.'), current.setting);
  return { value, field: `DeviceSetting.${valueField}${value.type === 'Quantity' ? '.value' : ''}` };
}
