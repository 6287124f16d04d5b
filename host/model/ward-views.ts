// What the /ward routes give. Times are Unix milliseconds, and numbers decimal text, for the page to put in its locale.
import type { AlarmStatus, AlertKind, Priority } from './capabilities.js';
import type { Decimal } from './decimal.js';
import type { PatientRef, SettingState, Wearing } from './timeline.js';
import type { DeviceFacts, Strip, Trace, Traces, TreeNode } from './views.js';

/** A reading, or one facet of it. With neither `number` nor `text`, the notes say why there is no value. */
export interface Shown {
  /** Of a facet. */
  label?: string;
  number?: Decimal;
  /** The true value is beyond the sensor's range, of which `number`, if there is one, is the end. */
  beyond?: 'below' | 'above';
  text?: string;
  notes?: string[];
}

export interface ValueCard {
  key: string;
  label: string;
  unit: string;
  parts: Shown[];
  /** The parts are systolic, diastolic and any mean, in that order. */
  isPressure?: true;
  isEpisodic?: true;
  isBattery?: true;
  at: number;
  /** When the next should have come. */
  staleAt: number;
  /** `doubtful`: `at` may be wrong. `corrected`: it is the gateway's time, as the board's was wrong. */
  time?: 'doubtful' | 'corrected';
  /** Oldest first. */
  trend: (number | null)[];
}

/** What an alert is about. */
export interface AlertSubject {
  /** What a limit watches, or else what has happened. */
  label: string;
  kind: AlertKind;
  priority: Priority;
  limit?: { direction: 'below' | 'above'; threshold?: Decimal; unit: string; value?: Shown };
}

export interface AlertCard extends AlertSubject {
  episode: string;
  /** Absent where that time is in doubt. */
  since?: number;
  /** `limit.value` is the latest reading. Otherwise it is the one that raised the alert. */
  isCurrent?: true;
  /** When its condition ended, where it waits to be acknowledged. */
  latchedAt?: number;
  inactivation: AlarmStatus;
  /** The id of the DeviceSetting that silences it. */
  silencedWith?: string;
  remark?: string;
}

export interface SettingCard {
  /** Of the DeviceSetting. */
  id: string;
  version: number;
  label: string;
  role: 'limit' | 'alarm' | 'other';
  type: SettingState['value']['type'];
  /** A decimal, a code, `true` or `false`. */
  value: string;
  initial: string;
  quantity?: { unit: string; ucum: string; low: Decimal; high: Decimal };
  choices?: { code: string; label: string }[];
  /** When a pause runs out. */
  endsAt?: number;
  pending?: { value: string; by: string; isReset?: true };
  lastChange: { text: string; at: number; failed?: true };
}

export interface DeviceCard extends DeviceFacts {
  /** These and the values are the present wearer's alone. */
  alerts: AlertCard[];
  values: ValueCard[];
  settings: SettingCard[];
  hasWaveforms?: true;
  /** `update` is the last one offered, in words. It is news while under way, and once it has failed. */
  firmware?: { running?: string; update?: string; isNews?: true; failed?: true };
}

/** One patient's devices, or one device that nobody wears. Its settings are only those worth a mention. */
export interface WardGroup {
  patient?: PatientRef;
  locations: string[];
  needsAttention: boolean;
  devices: DeviceCard[];
}

export interface WardPage {
  now: number;
  /** Of the whole ward, whatever the filter. */
  counts: { patients: number; devices: number; alerting: number; quieted: number; stale: number };
  /** How many groups match, and the position of the first one here. */
  matching: number;
  offset: number;
  /** Groups with an alert that the filter or the paging leaves out. */
  alertingElsewhere: number;
  /** `group` is left out where the client said that it holds this digest. */
  groups: { digest: string; group?: WardGroup }[];
}

export interface WardNotices {
  now: number;
  /** Patients, and devices that nobody wears, with an alert that needs somebody. */
  alerting: number;
  /** Wrong clocks: those whose times are in doubt, and those whose times are the gateway's instead. */
  clocks: Record<'doubtful' | 'corrected', { count: number; first: string[] }>;
  /** The hospital's messages that were refused or need a look, until they are dismissed. */
  refusedMessages?: { count: number; lastAt: number };
  /** Those that are failing, have been behind for long, or have refused something. */
  destinations: { name: string; trouble: 'failing' | 'behind' | 'refusing'; lagSeconds: number; refused: number }[];
}

export interface DevicePage extends DeviceCard {
  now: number;
  serialNumber?: string;
  tree?: TreeNode;
  /** Newest first. */
  wearings: Wearing[];
}

export interface PatientPage {
  now: number;
  /** The identifier that their wearings are under. After a merge it is not the one that was asked for. */
  patient: PatientRef;
  /** Those worn now. */
  devices: DeviceCard[];
  /** Newest first. */
  wearings: (Wearing & { device: string; name?: string })[];
}

export interface PastAlert extends AlertSubject {
  episode: string;
  device: string;
  /** Absent where its start is no longer stored, or lies before what was read. */
  from?: number;
  to?: number;
  remarks: string[];
  /** Each acknowledgement or silencing. `by` is a token's name, and absent where it was done on the device. */
  responses: { status: AlarmStatus; at: number; by?: string }[];
}

export interface AlertHistory {
  /** Newest first. */
  alerts: PastAlert[];
  hasMore: boolean;
}

export interface LabelledTrace extends Trace {
  device: string;
  label: string;
  unitLabel: string;
  facet?: string;
  decimals: number;
  isEpisodic: boolean;
  /** Readings beyond the sensor's range, each of which is a null in `values`. */
  beyond: { at: number; side: 'below' | 'above'; bound?: number }[];
  limits: { alert: string; steps: { from: number; to?: number; value: number }[] }[];
}

export interface LabelledTraces extends Traces {
  traces: LabelledTrace[];
  /** What the device dropped, or with `records`, how many at least never arrived. */
  gaps: { device: string; from: number; to: number; readings: number; events: number; records?: number }[];
  /** Readings that are drawn at a time that may be wrong. */
  doubtful: number;
}

export interface LabelledStrip extends Strip {
  label: string;
  unitLabel: string;
  /** Of an ECG lead: the millivolts in one of its units. */
  millivolts?: number;
}
