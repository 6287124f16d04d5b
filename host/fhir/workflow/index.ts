// The resources of "Medical Device Workflows in FHIR", a design that no FHIR release adopted whole.
import type { Base, SettingType } from '../base.js';
import { agentsOf, auditedValues, auditEvent, R4_AUDIT_EVENT, type SettingChange } from '../r4/audit-event.js';
import { optional, SOURCE_DEVICE } from '../search/parameter.js';
import { FHIR_JSON, R4_SHAPES } from '../shapes.js';
import { R4_XML } from '../xml/dialects.js';
import { xmlFormat } from '../xml/write.js';
import { DEVICE, DEVICE_SYSTEM, LOCATION_STUB, PATIENT_STUB } from './devices.js';
import { ALERT_REPORT, OBSERVATION, OBSERVATION_REPORT } from './reports.js';
import { requestedValue } from './setting-put.js';
import { deviceSetting, settingItem, settingName, type SettingItem } from './setting.js';

const DEVICE_SETTING: SettingType<SettingItem> = {
  type: 'DeviceSetting',
  from: 'settings',
  item: settingItem,
  parameters: {
    device: SOURCE_DEVICE,
    name: { type: 'token', of: ({ setting }) => [settingName(setting)] },
    component: {
      type: 'token',
      of: ({ setting }) => optional(setting.component ? { code: setting.component } : undefined),
    },
    pending: { type: 'token', documentation: 'true or false', of: ({ pending }) => [{ code: String(!!pending) }] },
  },
  render: deviceSetting,
  requested: requestedValue,
};

const settingOf = ({ state }: SettingChange): string => `DeviceSetting/${settingItem(state).id}`;

const AUDIT_EVENT: SettingType<SettingChange> = {
  ...R4_AUDIT_EVENT,
  parameters: {
    ...R4_AUDIT_EVENT.parameters,
    device: SOURCE_DEVICE,
    entity: { type: 'reference', targets: ['DeviceSetting'], index: 'device', of: (change) => [settingOf(change)] },
  },
  render(change) {
    const { source, state } = change;
    const device = `Device/${source.id}`;
    return {
      ...auditEvent(change),
      device,
      agent: agentsOf(state, device),
      entity: [{ what: `${settingOf(change)}/_history/${state.version}`, ...auditedValues(state) }],
    };
  },
};

export const WORKFLOW: Base = {
  name: 'workflow',
  title: 'Device reports, alerts and settings, after "Medical Device Workflows in FHIR"',
  fhirVersion: '4.0.1',
  types: [
    PATIENT_STUB,
    LOCATION_STUB,
    DEVICE,
    DEVICE_SYSTEM,
    DEVICE_SETTING,
    OBSERVATION,
    OBSERVATION_REPORT,
    ALERT_REPORT,
    AUDIT_EVENT,
  ],
  shapes: R4_SHAPES,
  formats: { json: FHIR_JSON, xml: xmlFormat(R4_XML) },
};
