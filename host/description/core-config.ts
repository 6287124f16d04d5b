// Writes assembly/config.ts for one device: its sizes as constants, and its tables as the core's structs.
import {
  columnsOf,
  componentPaths,
  PRIORITIES,
  watchedColumn,
  waveformsOf,
  type Alert,
  type Capabilities,
  type Column,
  type WaveformSpec,
} from '../model/capabilities.js';
import { FhirwickError } from '../model/errors.js';
import { LIMITS } from '../model/limits.js';
import { settingTag, tagOf } from '../wire/ack.js';
import { encodeCapabilities } from '../wire/capabilities.js';
import { samplePeriod } from '../wire/waveform.js';

export interface CoreOptions {
  /** The largest datagram that the board's link carries. */
  mtu: number;
  hardwareAes?: boolean;
}

/** CoAP and OSCORE around a payload, with the longest key id and sequence number. */
const ENVELOPE_BYTES = 28;
/** What fits the smallest flash page. */
const MAX_RECORD_BYTES = 992;
const SMALLEST_PAGE_BYTES = 1024;
/** What flash adds to a record, and what it takes for a cell. */
const ENTRY_BYTES = 24;
const CELL_BYTES = 12;
/** A block of the capabilities, and the most that it and any other record of an introduction take in flash. */
const BLOCK_BYTES = 56;
const BLOCK_ENTRY_BYTES = 112;
const SHORT_ENTRY_BYTES = 52;
const RECORD_HEAD_BYTES = 22;
/** The most that one reading adds to a stream, and to a record that held nothing. Text comes on top. */
const WORST_READING_BYTES = 28;
const WORST_FIRST_READING_BYTES = 14;
const TYPICAL_READING_BYTES = 1.5;
/** How many readings a metric with no period is given room for. More only close the batch sooner. */
const EPISODIC_READINGS = 16;
/** The life, the boot number, the capabilities' hash and the floors. */
const FIXED_CELL_TAGS = [1, 2, 3, 4, 5, 6];
/** A waveform record's number, phase and byte-string head. */
const WAVEFORM_HEAD_BYTES = 10;
/** What many waveforms' buffers share, so that the core stays within one page. */
const ALL_WAVEFORMS_BYTES = 32_768;
const NONE = -1;

const halves = (low: number, high: number): number => low | (high << 16);
const bytes = (...four: number[]): number => four.reduce((word, byte, at) => word | ((byte & 0xff) << (8 * at)), 0);
const textBytes = ({ spec }: Column): number => (spec.type === 'string' ? spec.maxBytes : 0);
const sum = (numbers: number[]): number => numbers.reduce((total, number) => total + number, 0);

function longestReportMs({ report, settings }: Capabilities): number {
  return report.setting === undefined ? report.everyMs : settings[report.setting]!.max * 1000;
}

/** The longest record that fits an urgent page, after its checkpoint. */
function urgentRecordBytes({ settings, alerts }: Capabilities): number {
  const cells = FIXED_CELL_TAGS.length + settings.length + alerts.length;
  return MAX_RECORD_BYTES - ENTRY_BYTES - (cells - 1) * CELL_BYTES;
}

/** The flash that the boot, clock, settings and capabilities records need, as they must all wait there together. */
function introductionBytes(capabilities: Capabilities, documentBytes: number): number {
  const blocks = Math.ceil(documentBytes / BLOCK_BYTES);
  const entries = blocks * BLOCK_ENTRY_BYTES + (capabilities.settings.length + 2) * SHORT_ENTRY_BYTES;
  const usable = urgentRecordBytes(capabilities) + ENTRY_BYTES - BLOCK_ENTRY_BYTES;
  return Math.ceil(entries / usable) * SMALLEST_PAGE_BYTES;
}

/** Room for a typical report in each column, within twice a record for all of them. */
function streamSizes(capabilities: Capabilities, columns: Column[], recordBytes: number): number[] {
  const typical = columns.map(({ metric: { periodMs } }) => {
    const readings = periodMs ? longestReportMs(capabilities) / periodMs : EPISODIC_READINGS;
    return Math.min(recordBytes, readings * TYPICAL_READING_BYTES);
  });
  const share = Math.min(1, (2 * recordBytes) / sum(typical));
  return columns.map((column, at) => Math.ceil(typical[at]! * share) + WORST_READING_BYTES + textBytes(column));
}

function columnWords(columns: Column[], sizes: number[], recordBytes: number, mostBytes: number): number[] {
  return columns.flatMap((column) => {
    const { metric, spec, index } = column;
    const facets = columns.filter((other) => other.metric === metric);
    const needed =
      RECORD_HEAD_BYTES + columns.length + sum(facets.map((facet) => WORST_FIRST_READING_BYTES + textBytes(facet)));
    if (needed > mostBytes) {
      const advice = 'It needs fewer facets or shorter text.';
      throw new FhirwickError('input', `One reading of ${metric.key} may not fit a page of flash. ${advice}`);
    }
    if (needed > recordBytes) {
      const advice = `It needs an MTU of ${needed + ENVELOPE_BYTES} B, fewer facets or shorter text.`;
      throw new FhirwickError('input', `One reading of ${metric.key} may not fit a datagram. ${advice}`);
    }
    const start = sum(sizes.slice(0, index));
    return [
      metric.periodMs ?? 0,
      spec.type === 'Coding' ? spec.codes.length - 1 : spec.type === 'string' ? spec.maxBytes : NONE,
      halves(start, start + sizes[index]!),
      halves(WORST_READING_BYTES + textBytes(column), Number(spec.type === 'string')),
      halves(facets[0]!.index, facets[0]!.index + facets.length),
    ];
  });
}

function alertWords(
  { limit, escalation, priority, latching, disableWith }: Alert,
  capabilities: Capabilities,
): number[] {
  const watched = watchedColumn(capabilities, limit);
  const isAbove = limit?.direction === 'above';
  const threshold = limit?.threshold ?? { constant: 0 };
  const unreachable = isAbove ? 2 ** 31 - 1 : -(2 ** 31);
  return [
    'constant' in threshold ? threshold.constant : 0,
    limit?.delayMs ?? 0,
    limit?.hysteresis ?? 0,
    escalation?.afterMs ?? 0,
    escalation?.beyond ?? unreachable,
    bytes(watched?.index ?? NONE, 'setting' in threshold ? threshold.setting : NONE, disableWith ?? NONE, +isAbove),
    bytes(PRIORITIES.indexOf(priority), PRIORITIES.indexOf(escalation?.to ?? priority), +latching),
    ...[0, 0, 0, 0],
  ];
}

function periodWords(spec: WaveformSpec): number[] {
  const { numerator, denominator } = samplePeriod(spec);
  const wholeMs = Math.floor(numerator / denominator);
  return [wholeMs, numerator % denominator, denominator, Math.max(1, wholeMs >> 1)];
}

function waveformStreamBytes(waveforms: number, recordBytes: number): number {
  return Math.min(recordBytes - RECORD_HEAD_BYTES - WAVEFORM_HEAD_BYTES, ALL_WAVEFORMS_BYTES / waveforms) & ~3;
}

function cellWords({ settings, alerts }: Capabilities): number[] {
  const cells = [
    ...FIXED_CELL_TAGS.map((tag) => [tag, 0, 0]),
    ...settings.map((setting) => [settingTag(setting), setting.initial, 0]),
    ...alerts.map(({ key }) => [tagOf(`alert|${key}`), 0, 0]),
  ];
  if (new Set(cells.map(([tag]) => tag)).size < cells.length) {
    throw new FhirwickError('input', 'Two settings or alerts have keys with the same hash. Rename one.');
  }
  return [0, ...cells.flat(), 0];
}

const constant = (name: string, type: string, value: number | boolean): string =>
  `export const ${name}: ${type} = ${value};`;

function table(name: string, type: 'i32' | 'u8', values: number[]): string {
  const address = values.length ? `memory.data<${type}>([${values.map((value) => value | 0).join(', ')}], 4)` : '0';
  return `export const ${name}: usize = ${address};`;
}

export function coreConfigSource(capabilities: Capabilities, { mtu, hardwareAes = false }: CoreOptions): string {
  if (!Number.isInteger(mtu) || mtu < LIMITS.minMtuBytes) {
    throw new FhirwickError('input', `The MTU must be a whole number of bytes, from ${LIMITS.minMtuBytes}.`);
  }
  const datagramBytes = Math.min(mtu, LIMITS.datagramBytes);
  const recordBytes = Math.min(datagramBytes - ENVELOPE_BYTES, MAX_RECORD_BYTES);
  const { report, settings, alerts, hash } = capabilities;
  // A limit alert may cite any batch, which then goes to an urgent page.
  const mostBatchBytes = alerts.some(({ limit }) => limit) ? urgentRecordBytes(capabilities) : MAX_RECORD_BYTES;
  const columns = columnsOf(capabilities);
  const sizes = streamSizes(capabilities, columns, recordBytes);
  const periods = waveformsOf(capabilities).map(({ spec }) => periodWords(spec));
  const document = encodeCapabilities(capabilities);
  const settingWords = settings.flatMap(({ min, max, initial, spec }) => {
    return [min, max, initial, spec.type === 'alarmStatus' ? spec.pauseMs : 0, 0, 0];
  });
  return [
    '// Generated. A build replaces this file with the one for its device; this one is for examples/oximeter.yaml.',
    constant('MTU', 'u32', datagramBytes),
    constant('RECORD_BYTES', 'u32', recordBytes),
    constant('BATCH_BYTES', 'u32', Math.min(recordBytes, mostBatchBytes)),
    constant('INTRODUCTION_BYTES', 'u32', introductionBytes(capabilities, document.length)),
    constant('MAX_RECORDS_IN_FLIGHT', 'u32', Math.ceil(datagramBytes / 14)),
    constant('MAX_READINGS', 'u32', LIMITS.readingsPerRecord),
    constant('HARDWARE_AES', 'bool', hardwareAes),
    constant('REPORT_EVERY_MS', 'u32', report.everyMs),
    constant('REPORT_SETTING', 'i32', report.setting ?? NONE),
    constant('CHECK_IN_MS', 'u32', report.checkInMs),
    constant('COMPONENT_COUNT', 'u32', componentPaths(capabilities).length),
    constant('COLUMN_COUNT', 'u32', columns.length),
    constant('COLUMN_STREAM_BYTES', 'u32', sum(sizes)),
    constant('SETTING_COUNT', 'u32', settings.length),
    constant('ALERT_COUNT', 'u32', alerts.length),
    constant('WAVEFORM_COUNT', 'u32', periods.length),
    constant('WAVEFORM_STREAM_BYTES', 'u32', waveformStreamBytes(periods.length, recordBytes)),
    constant('MAX_SAMPLES', 'u32', LIMITS.samplesPerRecord),
    constant('CAPABILITIES_BYTES', 'u32', document.length),
    table('CAPABILITIES_HASH', 'u8', [...Buffer.from(hash, 'hex')]),
    table('CAPABILITIES_DOCUMENT', 'u8', [...document]),
    table('COLUMNS', 'i32', columnWords(columns, sizes, recordBytes, mostBatchBytes)),
    table('WAVEFORM_PERIODS', 'i32', periods.flat()),
    table('SETTINGS', 'i32', settingWords),
    table(
      'ALERTS',
      'i32',
      alerts.flatMap((alert) => alertWords(alert, capabilities)),
    ),
    table('CELL_ENTRY', 'i32', cellWords(capabilities)),
    '',
  ].join('\n');
}
