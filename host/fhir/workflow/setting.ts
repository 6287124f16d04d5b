import { ALARM_STATUSES, type Setting } from '../../model/capabilities.js';
import { fromUnits } from '../../model/decimal.js';
import type { SettingRequest, SettingState, SettingValue } from '../../model/timeline.js';
import type { Item } from '../item.js';
import { coding, meta, ownSystem } from '../elements.js';
import { settingId } from '../ids.js';
import type { JsonObject } from '../json.js';
import { CHANGES } from '../r4/audit-event.js';
import type { Token } from '../search/parameter.js';
import { instant } from '../times.js';
import { amount, timeOf } from './elements.js';

export type SettingItem = SettingState & Item;

export function settingItem(state: SettingState): SettingItem {
  return { ...state, id: settingId(state.source.id, state.setting.key) };
}

export function settingName({ key }: Setting): Token {
  return { system: ownSystem('setting'), code: key };
}

export function settingValue(value: SettingValue): JsonObject {
  if (value.type === 'Quantity') return { valueQuantity: amount(value.value, value.unit) };
  if (value.type === 'boolean') return { valueBoolean: value.value };
  return { valueCode: value.type === 'Coding' ? value.code.code : value.status };
}

export function allowedCodes({ spec }: Setting): readonly string[] {
  if (spec.type === 'Coding') return spec.codes.map(({ code }) => code);
  return spec.type === 'alarmStatus' ? ALARM_STATUSES : [];
}

function allowedRange(setting: Setting): JsonObject | undefined {
  const { spec } = setting;
  if (spec.type !== 'Quantity') return undefined;
  const [low, high] = [fromUnits(setting.min, spec), fromUnits(setting.max, spec)];
  return { low: amount(low, spec.unit), high: amount(high, spec.unit) };
}

function requestOf({ value, by, requestedAt }: SettingRequest): JsonObject {
  return { ...settingValue(value), requestedBy: by, requestedAt: instant(requestedAt) };
}

/** What the gateway says of the value. These differ from one version to the next. */
export const STATE_FIELDS = ['since', 'pending', 'lastChange'];

export function deviceSetting(state: SettingState): JsonObject {
  const item = settingItem(state);
  const { id, source, setting, value, since, pending, change, request } = item;
  return {
    resourceType: 'DeviceSetting',
    id,
    meta: meta(item),
    device: `Device/${source.id}`,
    component: setting.component || undefined,
    name: { ...settingName(setting) },
    code: setting.code && coding(setting.code),
    allowedValueRange: allowedRange(setting),
    allowedCodes: allowedCodes(setting),
    codeSystem: setting.spec.type === 'Coding' ? setting.spec.system : undefined,
    ...settingValue(value),
    since: timeOf(since),
    pending: pending && { ...requestOf(pending), expiresAt: instant(pending.expiresAt) },
    lastChange: { type: change, text: CHANGES[change].text, request: request && requestOf(request) },
  };
}
