import type { SettingCard } from '../model/ward-views.js';
import { call, Refusal, settingPath } from './client.js';
import { forTyping, typedNumber } from './locale.js';

type Target = Pick<SettingCard, 'id' | 'type' | 'quantity'>;

/** A number goes as it was typed, so that the gateway, and not this page, judges its decimals. */
function bodyOf({ type, quantity }: Target, typed: string): string {
  if (!quantity) return JSON.stringify(type === 'boolean' ? { valueBoolean: typed === 'true' } : { valueCode: typed });
  const value = typedNumber(typed);
  if (value === undefined) throw new Refusal(400, `Type a number, such as ${forTyping(quantity.high)}.`);
  return `{"valueQuantity":{"value":${value},"unit":${JSON.stringify(quantity.ucum)}}}`;
}

export async function requestSetting(setting: Target, typed: string, ifVersion?: number): Promise<void> {
  await call(settingPath(setting.id), { method: 'PUT', body: bodyOf(setting, typed), ifVersion });
}
