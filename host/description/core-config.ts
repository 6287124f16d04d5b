// Writes assembly/config.ts for one device: its sizes as constants, and its tables as the core's structs.
import {
  columnsOf,
  componentPaths,
  PRIORITIES,
  watchedColumn,
  waveformsOf,
  type Alert,
  type Capabilities,
} from '../model/capabilities.js';
import { FhirwickError } from '../model/errors.js';
import { LIMITS } from '../model/limits.js';
import { paceOf } from '../model/links.js';
import { settingTag, tagOf } from '../wire/ack.js';
import { encodeCapabilities } from '../wire/capabilities.js';
import { ENVELOPE_BYTES, signalConstants } from './core-config-signals.js';
import { bytes, constant, NONE, table } from './core-constants.js';

export const WRITE_UNITS = [4, 8, 16, 32] as const;
export type WriteUnit = (typeof WRITE_UNITS)[number];

export interface CoreOptions {
  /** The largest datagram that the board's link carries. */
  mtu: number;
  hardwareAes?: boolean;
  /** The bytes that the flash programs at a time, once between erases. 4 unless it is given. */
  writeUnit?: WriteUnit;
  /** Whether it can carry updates, as a core built with `--trust` does. */
  updates?: boolean;
}

const SMALLEST_PAGE_BYTES = 1024;
/** An entry's head, cell and checksum. */
const FRAME_BYTES = 20;
const CELL_BYTES = 12;
/** A block of the capabilities, and the longest that its record and any other of an introduction can be. */
const BLOCK_BYTES = 56;
const BLOCK_RECORD_BYTES = 88;
const SHORT_RECORD_BYTES = 28;
const ALERT_RECORD_BYTES = 48;
/** The life, the boot number, the capabilities' hash and the floors. */
const FIXED_CELL_TAGS = [1, 2, 3, 4, 5, 6];

/** The flash that a record takes, with its mark. */
const entryBytes = (recordBytes: number, unit: number): number =>
  Math.ceil((recordBytes + FRAME_BYTES) / unit) * unit + unit;

/** The longest record that fits the smallest page. */
const pageRecordBytes = (unit: number): number => SMALLEST_PAGE_BYTES - Math.max(8, unit) - FRAME_BYTES - unit;

/** The longest record that fits an urgent page, after its checkpoint. */
function urgentRecordBytes({ settings, alerts }: Capabilities, unit: number): number {
  const cells = FIXED_CELL_TAGS.length + settings.length + alerts.length;
  return pageRecordBytes(unit) - entryBytes((cells - 1) * CELL_BYTES, unit);
}

/** The flash that the journal must plan for, in whole pages of the smallest size. */
function flashConstants(capabilities: Capabilities, documentBytes: number, unit: number): string[] {
  const { settings, alerts } = capabilities;
  const entries = (count: number, recordBytes: number) => count * entryBytes(recordBytes, unit);
  const usable = entries(1, urgentRecordBytes(capabilities, unit)) - entries(1, BLOCK_RECORD_BYTES);
  const urgentPages = (total: number) => Math.ceil(total / usable);
  // The boot, clock, settings and capabilities records must all wait in flash together.
  const introduction =
    entries(Math.ceil(documentBytes / BLOCK_BYTES), BLOCK_RECORD_BYTES) +
    entries(settings.length + 3, SHORT_RECORD_BYTES);
  // One call can change every alert and setting, and either introduce the device again or close all that is open.
  const events = entries(2 * alerts.length + settings.length + 1, ALERT_RECORD_BYTES);
  const open = waveformsOf(capabilities).length + Math.min(1, columnsOf(capabilities).length);
  const burst = Math.max(urgentPages(introduction + events), open + urgentPages(events));
  return [
    constant('WRITE_UNIT', 'u32', unit),
    constant('INTRODUCTION_BYTES', 'u32', urgentPages(introduction) * SMALLEST_PAGE_BYTES),
    constant('BURST_BYTES', 'u32', burst * SMALLEST_PAGE_BYTES),
  ];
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

/** For each column its range, how many of its values mean "no reading", and those. Nothing where no column has any. */
function sensorConstants(capabilities: Capabilities): string[] {
  const specs = columnsOf(capabilities).map(({ spec }) => (spec.type === 'Quantity' ? spec : undefined));
  const most = Math.max(0, ...specs.map((spec) => spec?.missing?.length ?? 0));
  const rows = specs.map((spec) => {
    const { range = [-(2 ** 31), 2 ** 31 - 1], missing = [] } = spec ?? {};
    return [...range, missing.length, ...missing, ...Array<number>(most - missing.length).fill(0)];
  });
  const isUsed = specs.some((spec) => spec?.range ?? spec?.missing);
  return [
    constant('SENSOR_BYTES', 'u32', isUsed ? 4 * rows[0]!.length : 0),
    table('SENSORS', 'i32', isUsed ? rows.flat() : []),
  ];
}

/** Laid out as a checkpoint, with room for its head and checksum. */
function cellWords({ settings, alerts }: Capabilities, unit: number): number[] {
  const cells = [
    ...FIXED_CELL_TAGS.map((tag) => [tag, 0, 0]),
    ...settings.map((setting) => [settingTag(setting), setting.initial, 0]),
    ...alerts.map(({ key }) => [tagOf(`alert|${key}`), 0, 0]),
  ];
  if (new Set(cells.map(([tag]) => tag)).size < cells.length) {
    throw new FhirwickError('input', 'Two settings or alerts have keys with the same hash. Rename one.');
  }
  const words = (entryBytes((cells.length - 1) * CELL_BYTES, unit) - unit) / 4;
  return [0, ...cells.flat(), ...Array<number>(words - 1 - 3 * cells.length).fill(0)];
}

export function coreConfigSource(capabilities: Capabilities, options: CoreOptions): string {
  const { mtu, hardwareAes = false, writeUnit = 4, updates = false } = options;
  if (!WRITE_UNITS.includes(writeUnit))
    throw new FhirwickError('input', 'The write unit must be 4, 8, 16 or 32 bytes.');
  if (!Number.isInteger(mtu) || mtu < LIMITS.minMtuBytes) {
    throw new FhirwickError('input', `The MTU must be a whole number of bytes, from ${LIMITS.minMtuBytes}.`);
  }
  const datagramBytes = Math.min(mtu, LIMITS.datagramBytes);
  const recordBytes = Math.min(datagramBytes - ENVELOPE_BYTES, pageRecordBytes(writeUnit));
  const { report, settings, alerts, hash } = capabilities;
  // A limit alert may cite any batch, which then goes to an urgent page.
  const mostBatchBytes = alerts.some(({ limit }) => limit)
    ? urgentRecordBytes(capabilities, writeUnit)
    : pageRecordBytes(writeUnit);
  const document = encodeCapabilities(capabilities);
  const settingWords = settings.flatMap(({ min, max, initial, spec }) => {
    return [min, max, initial, spec.type === 'alarmStatus' ? spec.pauseMs : 0, 0, 0];
  });
  return [
    '// Generated. A build replaces this file with the one for its device; this one is for examples/oximeter.yaml.',
    constant('MTU', 'u32', datagramBytes),
    constant('RECORD_BYTES', 'u32', recordBytes),
    constant('SENDABLE_BYTES', 'u32', datagramBytes - ENVELOPE_BYTES),
    ...flashConstants(capabilities, document.length, writeUnit),
    constant('MAX_RECORDS_IN_FLIGHT', 'u32', Math.ceil(datagramBytes / 14)),
    constant('HARDWARE_AES', 'bool', hardwareAes),
    constant('UPDATES', 'bool', updates),
    constant('REPORT_EVERY_MS', 'u32', report.everyMs),
    constant('REPORT_SETTING', 'i32', report.setting ?? NONE),
    constant('CHECK_IN_MS', 'u32', report.checkInMs),
    constant('ALERT_CHECK_IN_MS', 'u32', paceOf(capabilities).alertCheckInMs),
    constant('FIRST_TIMEOUT_MS', 'u32', paceOf(capabilities).firstTimeoutMs),
    constant('COMPONENT_COUNT', 'u32', componentPaths(capabilities).length),
    constant('SETTING_COUNT', 'u32', settings.length),
    constant('ALERT_COUNT', 'u32', alerts.length),
    constant('CAPABILITIES_BYTES', 'u32', document.length),
    table('CAPABILITIES_HASH', 'u8', [...Buffer.from(hash, 'hex')]),
    table('CAPABILITIES_DOCUMENT', 'u8', [...document]),
    ...signalConstants(capabilities, recordBytes, mostBatchBytes),
    ...sensorConstants(capabilities),
    table('SETTINGS', 'i32', settingWords),
    table(
      'ALERTS',
      'i32',
      alerts.flatMap((alert) => alertWords(alert, capabilities)),
    ),
    table('CELL_ENTRY', 'i32', cellWords(capabilities, writeUnit)),
    '',
  ].join('\n');
}
