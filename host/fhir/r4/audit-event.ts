// Each version of a setting as an AuditEvent: who asked for what, and when it took effect.
import type { SettingState, SettingValue } from '../../model/timeline.js';
import type { SettingType } from '../base.js';
import type { Item } from '../item.js';
import { coding, hl7System, ID_SYSTEM, meta, ownSystem, period, reference } from '../elements.js';
import { partId, settingId } from '../ids.js';
import type { Json, JsonObject } from '../json.js';
import { optional, SOURCE_DEVICE } from '../search/parameter.js';
import { instant, rangeAt, rangeOfWhen } from '../times.js';

export type SettingChange = Item & Pick<SettingState, 'source'> & { state: SettingState };

interface Meaning {
  text: string;
  /** The value in force changed, or was first stated. */
  applied?: true;
  failed?: true;
}

export const CHANGES: Record<SettingState['change'], Meaning> = {
  initial: { text: 'The device stated its value.', applied: true },
  requested: { text: 'A change was requested. It takes effect when the device confirms it.' },
  remote: { text: 'The device applied the request.', applied: true },
  local: { text: 'The value was changed on the device.', applied: true },
  lapsed: { text: 'A pause or an acknowledgement ran out.', applied: true },
  refused: { text: 'The device refused the request.', failed: true },
  conflict: { text: 'The request was not applied, because the value was changed on the device first.', failed: true },
  dropped: { text: 'The request was dropped: it was made for another wearer, or is no longer needed.', failed: true },
  expired: { text: 'The request expired before the device took it.', failed: true },
};

function valueText(value: SettingValue): string {
  if (value.type === 'Quantity') return `${value.value} ${value.unit}`;
  if (value.type === 'Coding') return value.code.code;
  return value.type === 'boolean' ? String(value.value) : value.status;
}

const subtypeOf = ({ change }: SettingState) => ({ system: ownSystem('setting-change'), code: change });
const outcomeOf = ({ change }: SettingState): string => (CHANGES[change].failed ? '4' : '0');

/** What the entity says besides which setting it is. */
export function auditedValues({ setting, value, request }: SettingState): JsonObject {
  const requested = optional(request && { type: 'requested', valueString: valueText(request.value) });
  return { name: setting.key, detail: [{ type: 'in-force', valueString: valueText(value) }, ...requested] };
}

/** The token that asked, if any did, and the device. */
export function agentsOf({ request }: SettingState, device: Json): JsonObject[] {
  return [...optional(request && { name: request.by, requestor: true }), { who: device, requestor: !request }];
}

export function auditEvent(change: SettingChange): JsonObject {
  const { id, source, state } = change;
  const { since, setting, lastUpdated } = state;
  const { text, applied } = CHANGES[state.change];
  return {
    resourceType: 'AuditEvent',
    id,
    meta: meta(change),
    type: coding({ system: hl7System('iso-21089-lifecycle'), code: 'amend' }),
    subtype: [subtypeOf(state)],
    action: 'U',
    period: applied && period(rangeOfWhen(since)),
    recorded: instant(lastUpdated),
    outcome: outcomeOf(state),
    outcomeDesc: text,
    agent: agentsOf(state, reference('Device', source.id)),
    source: { observer: { display: 'fhirwick gateway' } },
    entity: [
      {
        what: { identifier: { system: ID_SYSTEM, value: settingId(source.id, setting.key) } },
        ...auditedValues(state),
      },
    ],
  };
}

export const R4_AUDIT_EVENT: SettingType<SettingChange> = {
  type: 'AuditEvent',
  from: 'setting-changes',
  item(state) {
    const { source, setting, version, lastUpdated } = state;
    return { id: partId(source.id, setting.key, 'audit', version), version: 1, lastUpdated, source, state };
  },
  parameters: {
    agent: SOURCE_DEVICE,
    'agent-name': { type: 'string', of: ({ state }) => optional(state.request?.by) },
    'entity-name': { type: 'string', documentation: "The setting's key", of: ({ state }) => [state.setting.key] },
    subtype: { type: 'token', of: ({ state }) => [subtypeOf(state)] },
    outcome: {
      type: 'token',
      of: ({ state }) => [{ system: 'http://hl7.org/fhir/audit-event-outcome', code: outcomeOf(state) }],
    },
    date: { type: 'date', of: ({ lastUpdated }) => rangeAt(lastUpdated) },
  },
  render: auditEvent,
};
