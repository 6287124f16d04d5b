// The version-neutral timeline that every renderer reads. Times are Unix milliseconds.
import type {
  AlarmStatus,
  Alert,
  Capabilities,
  Code,
  Metric,
  OperationalStatus,
  Priority,
  Setting,
} from './capabilities.js';
import type { Decimal } from './decimal.js';
import type { StatusFlag } from './status.js';

/** The gateway's own id, where it is shown as a Device. */
export const GATEWAY_ID = 'fhirwick-gateway';

/** `Patient/123`, or an identifier as `system|value`. */
export type PatientRef = string;

export interface When {
  /**
   * `board`: the board's own clock. `gateway`: its ticks, tied to the gateway's clock.
   * `bounded`: only `earliest` and `latest` are known, so render a period, never `at`.
   */
  basis: 'board' | 'gateway' | 'bounded';
  /** The time to show and to sort by. When bounded, it equals `latest`. */
  at: number;
  /** The true time lies between these. `earliest` is absent where nothing bounds it. */
  earliest?: number;
  latest: number;
  /** The board's clock was ahead of the gateway's when this arrived. */
  future?: true;
  /** The board's clock was far from the gateway's, by which the time lies between these. */
  gatewayTime?: { earliest?: number; latest: number };
  /** The board's clock was far from the gateway's, and said this. The other times here are the gateway's. */
  boardTime?: number;
}

/** A device as one firmware described it. An entry points at the capabilities that it was written under. */
export interface Source {
  id: string;
  capabilities: Capabilities;
}

interface EntryBase {
  /** A FHIR id of at most 48 characters, derived from what the entry is. Renderers may add a suffix. */
  id: string;
  source: Source;
  when: When;
  /** Whoever wore the device for the whole of `when`, by both clocks where they differ. */
  patient?: PatientRef;
  /** From 1. A correction of the patient makes a new version. */
  version: number;
  lastUpdated: number;
}

export type Value =
  | { type: 'Quantity'; value: Decimal; unit: string }
  | { type: 'Coding'; code: Code }
  | { type: 'string'; text: string };

/** An alert's limit that a reading is past, as it stood when the reading was taken. */
export interface PastLimit {
  direction: 'below' | 'above';
  value: Decimal;
  unit: string;
}

/** `value` is absent exactly when `flags` says why. */
export interface Measured {
  value?: Value;
  flags: readonly StatusFlag[];
  pastLimit?: PastLimit;
}

/** A compound metric has no `value`, and one of `facets` for each facet in its spec. */
export interface Reading extends EntryBase, Measured {
  kind: 'reading';
  metric: Metric;
  facets?: Measured[];
}

/**
 * Evenly spaced samples, the first at `when`. A null is a sample that the sensor could not take. The rate in `metric`
 * is the sensor's true one, which may differ from that in the capabilities.
 */
export interface Waveform extends EntryBase {
  kind: 'waveform';
  metric: Metric;
  samples: (number | null)[];
}

export const ALERT_PHASES = ['start', 'end', 'escalate', 'deescalate', 'inactivate', 'update', 'latch'] as const;
export type AlertPhase = (typeof ALERT_PHASES)[number];

/** Why an episode began or ended where the device did not say so. */
export type AlertReason =
  'hand-over' | 'board-replaced' | 'revoked' | 'firmware-changed' | 'records-lost' | 'time-in-doubt' | 'resumed';

/** One change of one alert. The gateway's own alerts have a negative `alert.index`, and "device silent" has -1. */
export interface AlertEvent extends EntryBase {
  kind: 'alert';
  alert: Alert;
  /** The same on every event from `start` to `end`, and never shared by two wearings. A FHIR id. */
  episode: string;
  phase: AlertPhase;
  state: 'active' | 'latched' | 'inactive';
  priority: Priority;
  inactivation: AlarmStatus;
  /** The limit in force at that moment. */
  threshold?: Decimal;
  /** The reading that caused the change. It is stored, and in the same lane of changes, before this event. */
  cause?: { readingId: string; value: Decimal };
  reason?: AlertReason;
  /** It was stored after an event of its episode that comes later. */
  late?: true;
}

export type SettingValue = Exclude<Value, { type: 'string' }> | { type: 'boolean'; value: boolean } | AlarmValue;
export interface AlarmValue {
  type: 'alarmStatus';
  status: AlarmStatus;
}

/** Why a device reported a setting. With `refused` and `conflict`, the value is the one that stayed in force. */
export const SETTING_CAUSES = ['initial', 'remote', 'local', 'lapsed', 'refused', 'conflict'] as const;
export type SettingCause = (typeof SETTING_CAUSES)[number];

export interface SettingEvent extends EntryBase {
  kind: 'setting';
  setting: Setting;
  value: SettingValue;
  cause: SettingCause;
}

/** What was lost, from `when` to `until`. */
export interface Gap extends EntryBase {
  kind: 'gap';
  until: When;
  readings: number;
  events: number;
  /** Where the gateway found the loss itself: at least so many records. What they held is unknown, and counts as 0. */
  records?: number;
}

export interface StatusEvent extends EntryBase {
  kind: 'status';
  component: string;
  status: OperationalStatus;
}

export type Entry = Reading | Waveform | AlertEvent | SettingEvent | Gap | StatusEvent;
export type EntryKind = Entry['kind'];

/** PV1-19. */
export interface VisitNumber {
  number: string;
  /** Its assigning authority as it came: the parts of an HD, such as `['H', '1.2.3', 'ISO']`. */
  authority?: string[];
}

/** `from` is absent for "since ever". `to` is exclusive, and absent while it lasts. */
export interface Wearing {
  id: string;
  patient: PatientRef;
  from?: number;
  to?: number;
  /** The patient's other identifiers, where the hospital has sent any. */
  identifiers?: PatientRef[];
  /** Those that were merged into the patient's. They still name the patient, but are never sent. */
  mergedIdentifiers?: PatientRef[];
  visit?: VisitNumber;
}

export interface Device {
  id: string;
  serialNumber?: string;
  /** `Location/ward-5` */
  location?: string;
  /** Where the hospital's messages gave the location: PV1-3's point of care, room, bed and facility. */
  place?: string[];
  provisionedAt: number;
  revokedAt?: number;
  lastContact?: number;
  /** Absent until the device has introduced itself. */
  capabilities?: Capabilities;
  /** When the current capabilities took over. */
  describedAt?: number;
  /** Earlier firmwares' capabilities, newest first. Old entries still refer to their metrics. */
  formerCapabilities: Capabilities[];
  /** Oldest first. */
  wearings: Wearing[];
  /** The wearer now. */
  patient?: PatientRef;
  /** By component path, where the firmware has reported one. */
  statuses: Record<string, OperationalStatus>;
  /** The latest pairing of the board's own clock with the gateway's. */
  clock?: { boardTime: number; gatewayTime: number };
  /** An alarm status was last heard of as other than `enabled`. It spares asking a whole ward for its settings. */
  mayBeQuieted?: true;
  /** Records that the device is known to hold still. */
  backlog: number;
  version: number;
  lastUpdated: number;
}

export interface SettingRequest {
  id: number;
  value: SettingValue;
  /** The name of the token that asked. */
  by: string;
  requestedAt: number;
  expiresAt: number;
}

/** One version of a device's setting. */
export interface SettingState {
  source: Source;
  setting: Setting;
  /** What is really in force, and since when. */
  value: SettingValue;
  since: When;
  pending?: SettingRequest;
  /** What made this version, and the request that it concerns. */
  change: SettingCause | 'requested' | 'expired' | 'dropped';
  request?: SettingRequest;
  version: number;
  lastUpdated: number;
}
