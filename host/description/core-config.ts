// Writes assembly/config.ts for one device: its sizes as constants, and its tables as the core's structs.
import {
  columnsOf,
  componentPaths,
  PRIORITIES,
  watchedColumn,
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

export interface CoreOptions {
  /** The largest datagram that the board's link carries. */
  mtu: number;
  hardwareAes?: boolean;
}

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
/** The life, the boot number, the capabilities' hash and the floors. */
const FIXED_CELL_TAGS = [1, 2, 3, 4, 5, 6];

/** The longest record that fits an urgent page, after its checkpoint. */
function urgentRecordBytes({ settings, alerts }: Capabilities): number {
  const cells = FIXED_CELL_TAGS.length + settings.length + alerts.length;
  return MAX_RECORD_BYTES - ENTRY_BYTES - (cells - 1) * CELL_BYTES;
}

/** The flash that the boot, clock, settings and capabilities records need, as they must all wait there together. */
function introductionBytes(capabilities: Capabilities, documentBytes: number): number {
  const blocks = Math.ceil(documentBytes / BLOCK_BYTES);
  const entries = blocks * BLOCK_ENTRY_BYTES + (capabilities.settings.length + 3) * SHORT_ENTRY_BYTES;
  const usable = urgentRecordBytes(capabilities) + ENTRY_BYTES - BLOCK_ENTRY_BYTES;
  return Math.ceil(entries / usable) * SMALLEST_PAGE_BYTES;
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

export function coreConfigSource(capabilities: Capabilities, { mtu, hardwareAes = false }: CoreOptions): string {
  if (!Number.isInteger(mtu) || mtu < LIMITS.minMtuBytes) {
    throw new FhirwickError('input', `The MTU must be a whole number of bytes, from ${LIMITS.minMtuBytes}.`);
  }
  const datagramBytes = Math.min(mtu, LIMITS.datagramBytes);
  const recordBytes = Math.min(datagramBytes - ENVELOPE_BYTES, MAX_RECORD_BYTES);
  const { report, settings, alerts, hash } = capabilities;
  // A limit alert may cite any batch, which then goes to an urgent page.
  const mostBatchBytes = alerts.some(({ limit }) => limit) ? urgentRecordBytes(capabilities) : MAX_RECORD_BYTES;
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
    constant('HARDWARE_AES', 'bool', hardwareAes),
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
    table('CELL_ENTRY', 'i32', cellWords(capabilities)),
    '',
  ].join('\n');
}
