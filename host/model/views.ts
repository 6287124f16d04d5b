// What the /fleet routes give, and the page shows. Times are Unix milliseconds.
import type { AlarmStatus, AlertKind, OperationalStatus, Priority } from './capabilities.js';
import type { PatientRef } from './timeline.js';

export interface AlertView {
  key: string;
  kind: AlertKind;
  priority: Priority;
  latched: boolean;
  inactivation: AlarmStatus;
  changedAt: number;
  /** Such as `85 is below 90`. */
  reason?: string;
  /** The id of the DeviceSetting that silences it. */
  silencedWith?: string;
}

export interface LatestValue {
  key: string;
  /** The value with its own decimals, or why there is none. */
  text: string;
  unit: string;
  at: number;
  /** When the next should have come. */
  staleAt: number;
  isBattery: boolean;
  /** Oldest first. */
  trend: (number | null)[];
}

/** What every view of a device begins with. */
export interface DeviceFacts {
  id: string;
  name?: string;
  patient?: PatientRef;
  location?: string;
  revoked: boolean;
  lastContact?: number;
  backlog: number;
}

export interface DeviceSummary extends DeviceFacts {
  alerts: AlertView[];
  /** Only of the present wearer. Absent where nothing has changed since the time asked for. */
  values?: LatestValue[];
}

export interface FleetPage {
  now: number;
  devices: DeviceSummary[];
  /** The `after` of the next page. */
  next?: string;
}

export interface TreeNode {
  label: string;
  code: string;
  status?: OperationalStatus;
  children: TreeNode[];
}

export interface DeviceDetail extends DeviceSummary {
  now: number;
  serialNumber?: string;
  tree?: TreeNode;
}

export interface Trace {
  key: string;
  unit: string;
  /** A null value stands in each gap. Over a long span, each interval gives its lowest and highest reading. */
  times: number[];
  values: (number | null)[];
  /** Each limit, as it changed. */
  limits: { alert: string; steps: { from: number; value: number }[] }[];
  episodes: { alert: string; from: number; to?: number }[];
}

export interface Traces {
  from: number;
  to: number;
  traces: Trace[];
  /** Readings that cannot be placed on a chart, as their time is only a period. */
  unplaced: number;
  /** What the device dropped from a full flash. */
  dropped: number;
}

export interface Strip {
  key: string;
  unit: string;
  reportMs: number;
  /** Evenly spaced runs of physical values, oldest first. */
  runs: { at: number; periodMs: number; values: (number | null)[] }[];
}

/** A run of a datagram's bytes, and what it means. */
export interface Part {
  label: string;
  hex: string;
  meaning: string;
  /** One line for each reading or waveform. */
  details?: string[];
  /** The plaintext, where these bytes are a ciphertext that could be opened. */
  parts?: Part[];
}

export interface WireView {
  /** False where this gateway did not receive it, and only the stored record is left. */
  wholeDatagram: boolean;
  bytes: number;
  parts: Part[];
  bases: { name: string; title: string }[];
  resources: number;
  /** Of all the resources, as JSON with no white space. */
  fhirBytes: number;
  /** The first few, indented. */
  fhir: string[];
}
