// A device's settings, in words.
import { settingId } from '../../fhir/ids.js';
import { CHANGES } from '../../fhir/r4/audit-event.js';
import { ALARM_STATUSES, type Setting } from '../../model/capabilities.js';
import { fromUnits } from '../../model/decimal.js';
import type { Timeline } from '../../model/services.js';
import { initialText, roleOf, settingText } from '../../model/setting-roles.js';
import type { SettingEvent, SettingState, When } from '../../model/timeline.js';
import { hasJustFailed } from '../../model/ward-rules.js';
import type { SettingCard } from '../../model/ward-views.js';
import { isGatewaysRequest } from '../../state/handed-over-settings.js';
import { settingLabel, unitWords } from './labels.js';

function choicesOf({ spec }: Setting): SettingCard['choices'] {
  if (spec.type === 'Coding') return spec.codes.map(({ code, display }) => ({ code, label: display ?? code }));
  if (spec.type === 'Quantity') return undefined;
  return (spec.type === 'boolean' ? ['true', 'false'] : ALARM_STATUSES).map((code) => ({ code, label: code }));
}

/** The page counts down by the gateway's clock. */
const byGateway = ({ gatewayTime, at }: When): number => gatewayTime?.latest ?? at;

function pauseOf({ setting: { spec }, value }: SettingState): number {
  return spec.type === 'alarmStatus' && settingText(value).endsWith('-paused') ? spec.pauseMs : 0;
}

function cardOf(state: SettingState, events: SettingEvent[]): SettingCard {
  const { source, setting, value, since, pending, change, version, lastUpdated } = state;
  const { spec, min, max, key } = setting;
  // Pausing again starts the pause over, and leaves `since` as it was.
  const renewed = events.find((event) => event.setting.key === key && ['remote', 'local'].includes(event.cause));
  return {
    ...{ id: settingId(source.id, key), version, type: value.type, value: settingText(value) },
    ...{ initial: initialText(setting), choices: choicesOf(setting) },
    label: settingLabel(setting, source.capabilities),
    role: roleOf(setting, source.capabilities),
    quantity:
      spec.type === 'Quantity'
        ? { unit: unitWords(spec.unit), ucum: spec.unit, low: fromUnits(min, spec), high: fromUnits(max, spec) }
        : undefined,
    endsAt:
      pauseOf(state) > 0
        ? Math.max(byGateway(since), renewed ? byGateway(renewed.when) : 0) + pauseOf(state)
        : undefined,
    pending: pending && {
      ...{ value: settingText(pending.value), by: pending.by },
      isReset: isGatewaysRequest(pending) || undefined,
    },
    lastChange: { text: CHANGES[change].text, at: lastUpdated, failed: CHANGES[change].failed ? true : undefined },
  };
}

export async function settingCards({ settings, entries }: Timeline, id: string): Promise<SettingCard[]> {
  const states = await settings.list(id);
  const events = states.some(pauseOf) ? await entries.latest({ devices: [id], kinds: ['setting'] }, 1) : [];
  return states.map((state) => cardOf(state, events as SettingEvent[]));
}

/** Whether a nurse should know of it without opening the device. */
export function isNotable(card: SettingCard, now: number): boolean {
  const { role, value, initial, pending } = card;
  if (pending || hasJustFailed(card, now)) return true;
  return role === 'alarm' ? value !== 'enabled' : role === 'limit' && value !== initial;
}
