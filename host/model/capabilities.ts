// What a device says of itself. In each list of names here, a name's position is its number on the wire.
import type { Decimal } from './decimal.js';
import type { LinkKind } from './links.js';

export const MDC_SYSTEM = 'urn:iso:std:iso:11073:10101';
/** As v0.11 and DSTU1 spell it. */
export const EARLY_MDC_SYSTEM = 'urn:std:iso:11073:10101';

/** For an MDC code, `code` is the number and `display` the reference id, where that is known. */
export interface Code {
  system: string;
  code: string;
  display?: string;
}

/** The value is the device's integer × 10^-decimals × scale. */
export interface QuantitySpec {
  type: 'Quantity';
  unit: string;
  decimals: number;
  scale?: Decimal;
  /** Of a metric or facet, in the device's integers: what its sensor can measure, and what it gives for no reading. */
  range?: [lowest: number, highest: number];
  missing?: number[];
}
/** The device's integer is a position in `codes`. */
export interface CodingSpec {
  type: 'Coding';
  system: string;
  codes: Code[];
}
export interface TextSpec {
  type: 'string';
  maxBytes: number;
}
/** The physical value is origin + factor × count. */
export interface WaveformSpec {
  type: 'Array';
  unit: string;
  rate: Decimal;
  factor: Decimal;
  origin: Decimal;
}
export type ScalarSpec = QuantitySpec | CodingSpec | TextSpec;

export interface Facet {
  key: string;
  label?: string;
  code: Code;
  spec: ScalarSpec;
}
/** A metric with facets has no value of its own. */
export interface CompoundSpec {
  type: 'compound';
  unit?: string;
  facets: Facet[];
}

export interface Metric {
  /** Position in `Capabilities.metrics`. */
  index: number;
  /** Unique in the device. */
  key: string;
  /** `vd1/ch1/spo2` */
  path: string;
  code: Code;
  /** What people call it. */
  label?: string;
  periodMs?: number;
  /** Each reading is a count over the period that ended at its time. */
  over?: 'period';
  /** Where on the body it is measured. */
  site?: Code;
  spec: ScalarSpec | WaveformSpec | CompoundSpec;
}

export interface Version {
  type: 'hardware' | 'software' | 'firmware' | 'protocol';
  value: string;
}
/** What the device, a virtual device and a channel may each state. */
export interface ComponentDetails {
  versions?: Version[];
  /** A code of FHIR's measurement-principle system, such as `optical`. */
  measurementPrinciple?: string;
  parameterGroup?: Code;
}
export interface Channel extends ComponentDetails {
  id: string;
  /** `vd1/ch1` */
  path: string;
  code: Code;
  metrics: Metric[];
}
export interface VirtualDevice extends ComponentDetails {
  id: string;
  code: Code;
  channels: Channel[];
}

export const ALARM_STATUSES = [
  'enabled',
  'audio-paused',
  'audio-off',
  'alarm-paused',
  'alarm-off',
  'acknowledged',
] as const;
export type AlarmStatus = (typeof ALARM_STATUSES)[number];

export type SettingSpec = QuantitySpec | CodingSpec | { type: 'boolean' } | { type: 'alarmStatus'; pauseMs: number };

/** `min`, `max` and `initial` are the device's integers: scaled, a position in a list, or 0 and 1. */
export interface Setting {
  index: number;
  key: string;
  /** A path, or empty for the whole device. */
  component: string;
  code?: Code;
  spec: SettingSpec;
  min: number;
  max: number;
  initial: number;
}

export const PRIORITIES = ['none', 'low', 'medium', 'high'] as const;
export type Priority = (typeof PRIORITIES)[number];
export const ALERT_KINDS = ['physiological', 'technical', 'advisory'] as const;
export type AlertKind = (typeof ALERT_KINDS)[number];

/** Numbers here are in the integers of the watched value. A setting used as the threshold has its unit and decimals. */
export interface Limit {
  /** Position of the metric, and of its facet if it has any. */
  metric: number;
  facet?: number;
  direction: 'below' | 'above';
  threshold: { setting: number } | { constant: number };
  delayMs: number;
  hysteresis: number;
}
/** The priority becomes `to` after `afterMs` of the alert, or while the value is strictly past `beyond`. */
export interface Escalation {
  to: Priority;
  afterMs?: number;
  beyond?: number;
}
export interface Alert {
  index: number;
  key: string;
  component: string;
  /** The MDC event, or the maker's own code. */
  code: Code;
  kind: AlertKind;
  priority: Priority;
  latching: boolean;
  /** Absent where the firmware raises and clears the alert. */
  limit?: Limit;
  escalation?: Escalation;
  /** Position of an alarmStatus setting. */
  disableWith?: number;
}

export interface Capabilities extends ComponentDetails {
  /** 16 hex digits: the start of the SHA-256 of the encoded document. */
  hash: string;
  name: string;
  manufacturer: string;
  model: string;
  type: Code;
  udi?: { deviceIdentifier: string; issuer: string; jurisdiction?: string };
  /** BCP 47 */
  language?: string;
  /** `setting` is the position of a Quantity setting, in whole seconds, that overrides `everyMs`. */
  report: { everyMs: number; checkInMs: number; setting?: number; alertCheckInMs?: number };
  /** A board's clock that is far from the gateway's is put right. */
  clock?: 'corrected';
  link?: LinkKind;
  virtualDevices: VirtualDevice[];
  /** Every channel's metrics, in document order. */
  metrics: Metric[];
  settings: Setting[];
  alerts: Alert[];
}

export const OPERATIONAL_STATUSES = ['on', 'off', 'standby', 'not-ready', 'transduc-discon', 'hw-discon'] as const;
export type OperationalStatus = (typeof OPERATIONAL_STATUSES)[number];

/** The longest that a reading can wait for its report. */
export function longestReportMs({ report, settings }: Capabilities): number {
  return report.setting === undefined ? report.everyMs : settings[report.setting]!.max * 1000;
}

/** Paths by component number: the device itself (empty), then each virtual device followed by its channels. */
export function componentPaths(capabilities: Pick<Capabilities, 'virtualDevices'>): string[] {
  return ['', ...capabilities.virtualDevices.flatMap((vmd) => [vmd.id, ...vmd.channels.map(({ path }) => path)])];
}

/** One stream of scalar values: a plain metric, or one facet of a compound one. Waveforms have none. */
export interface Column {
  index: number;
  metric: Metric;
  /** Position among the metric's facets. */
  facet?: number;
  /** The metric's key, or `metric.facet`. */
  key: string;
  code: Code;
  spec: ScalarSpec;
}

export function columnsOf(capabilities: Pick<Capabilities, 'metrics'>): Column[] {
  const columns = capabilities.metrics.flatMap((metric): Omit<Column, 'index'>[] => {
    const { key, code, spec } = metric;
    if (spec.type === 'Array') return [];
    if (spec.type !== 'compound') return [{ metric, key, code, spec }];
    return spec.facets.map((facet, at) => ({
      code: facet.code,
      spec: facet.spec,
      metric,
      facet: at,
      key: `${key}.${facet.key}`,
    }));
  });
  return columns.map((column, index) => ({ ...column, index }));
}

/** The column that an alert's limit watches. Undefined for an alert that the firmware raises. */
export function watchedColumn(
  capabilities: Pick<Capabilities, 'metrics'>,
  limit: Limit | undefined,
): Column | undefined {
  return (
    limit && columnsOf(capabilities).find(({ metric, facet }) => metric.index === limit.metric && facet === limit.facet)
  );
}

/** The waveform metrics. A position here is the waveform's number in the core and on the wire. */
export function waveformsOf(capabilities: Capabilities): (Metric & { spec: WaveformSpec })[] {
  return capabilities.metrics.filter(
    (metric): metric is Metric & { spec: WaveformSpec } => metric.spec.type === 'Array',
  );
}
