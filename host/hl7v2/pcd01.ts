// PCD-01, Communicate PCD Data: readings, waveforms and gaps as ORU^R01.
import type { Code, Facet, Metric, WaveformSpec } from '../model/capabilities.js';
import { fromCount } from '../model/decimal.js';
import { remarkOn } from '../model/remarks.js';
import type { OutgoingEntry } from '../model/delivery.js';
import { mdc } from '../model/mdc.js';
import { boundOf, countedMs } from '../model/measured.js';
import type { StatusFlag } from '../model/status.js';
import type { Gap, Measured, Reading, Value, Waveform, When } from '../model/timeline.js';
import type { Zone } from '../model/zone.js';
import { segment, timestamp } from './encoding.js';
import { message, patientSegments, senderOf, shortId, TRANSACTIONS, type Envelope, type Place } from './header.js';
import {
  coded,
  exactTime,
  isMetric,
  labelled,
  lineage,
  attributeCode,
  note,
  numbered,
  resultStatus,
  timeNotes,
  unitOf,
  type Node,
  type Row,
} from './rows.js';

export type Observed = OutgoingEntry<Reading | Waveform | Gap>;
/** What goes under one OBR: one device's readings of one instant, or one waveform block, or one gap. */
export type Order<Item = Observed> = [Item, ...Item[]];

const MONITORING = ['182777000', 'monitoring of patient', 'SCT'];
const CONTINUOUS_WAVEFORM = attributeCode(69121, 'MDC_OBS_WAVE_CTS');
const SAMPLE_PERIOD = attributeCode(67981, 'MDC_ATTR_TIME_PD_SAMP');

const FLAGS: Partial<Record<StatusFlag, string>> = {
  invalid: 'INV',
  unavailable: 'NAV',
  ongoing: 'BUSY',
  under: '<',
  over: '>',
  questionable: 'QUES',
  calibrating: 'CAL',
  early: 'EARLY',
  test: 'TEST',
  demo: 'DEMO',
  alarm: 'ALACT',
  'alarm-off': 'ALINH',
};

const metricIndex = ({ entry }: Observed): number => (entry.kind === 'gap' ? -1 : entry.metric.index);

/** Groups one device's entries, oldest first. A path may stand once under an OBR, so a repeat starts another. */
export function ordersOf<Item extends Observed>(outgoingEntries: Item[]): Order<Item>[] {
  const orders: Order<Item>[] = [];
  for (const outgoing of outgoingEntries.toSorted(
    (a, b) => a.entry.when.at - b.entry.when.at || metricIndex(a) - metricIndex(b),
  )) {
    const { kind, when, source } = outgoing.entry;
    const order = orders.at(-1);
    const joins = ({ entry }: Observed): boolean =>
      kind === 'reading' &&
      entry.kind === 'reading' &&
      entry.when.at === when.at &&
      entry.when.basis === when.basis &&
      countedMs(entry) === countedMs(outgoing.entry) &&
      entry.source.capabilities.hash === source.capabilities.hash &&
      entry.metric.index !== metricIndex(outgoing);
    if (order?.every(joins)) order.push(outgoing);
    else orders.push([outgoing]);
  }
  return orders;
}

function valueFields(code: Code, value: Value | undefined): Row {
  if (value?.type === 'Quantity') return { 2: 'NM', 5: value.value, 6: unitOf(code, value.unit) };
  if (value?.type === 'Coding') return { 2: 'CWE', 5: coded(value.code) };
  return value ? { 2: 'ST', 5: value.text } : {};
}

const siteOf = ({ site }: Metric): string[] | undefined => site && coded(site);

/** The row of a reading, or of its facet at position `at`. */
function readingRow(outgoing: Observed, reading: Reading, at: number, { code, position }: Node): Row {
  const { when, metric } = reading;
  const part: Metric | Facet = metric.spec.type === 'compound' ? metric.spec.facets[at]! : metric;
  const measured: Measured = reading.facets?.[at] ?? reading;
  const { value, flags, pastLimit } = measured;
  const bound = boundOf(measured, part.spec);
  const isLow = pastLimit?.direction === 'below';
  // A row with no time of its own inherits OBR-7, which is then only a bound.
  const doubts: StatusFlag[] = when.basis === 'bounded' ? ['questionable'] : [];
  const said = [...new Set([...flags, ...doubts])].flatMap((flag) => FLAGS[flag] ?? []);
  return {
    ...valueFields(code, value),
    ...(bound && { 2: 'SN', 5: [bound.comparator, bound.value], 6: unitOf(code, bound.unit) }),
    3: labelled(part),
    4: position,
    7: pastLimit && `${isLow ? '>' : '<'}${pastLimit.value}`,
    8: { repeats: pastLimit ? [isLow ? 'L' : 'H', ...said] : said },
    11: resultStatus(outgoing, !value && !bound ? 'X' : flags.includes('validated') ? 'F' : 'R'),
    // A count has the period of its OBR.
    14: metric.over ? undefined : exactTime(when),
    20: siteOf(metric),
  };
}

/** Samples go as physical values, exactly, since the profile has no attribute for a waveform's origin. */
function waveformRows(outgoing: Observed, { metric, samples, when }: Waveform, position: string): Row[] {
  const spec = metric.spec as WaveformSpec;
  const { unit, rate } = spec;
  const values = new Map<number | null, string>([[null, '']]);
  for (const count of samples) {
    if (count !== null && !values.has(count)) values.set(count, fromCount(count, spec));
  }
  const periodMs = Number((1000 / Number(rate)).toFixed(9));
  const status = resultStatus(outgoing, 'R');
  const data = samples.map((count) => values.get(count));
  return [
    {
      2: 'NA',
      3: labelled(metric),
      4: position,
      5: data,
      6: unitOf(metric.code, unit),
      11: status,
      14: exactTime(when),
      20: siteOf(metric),
    },
    { 2: 'NM', 3: SAMPLE_PERIOD, 4: `${position}.1`, 5: periodMs, 6: coded(mdc('MDC_DIM_MILLI_SEC')), 11: status },
  ];
}

/** A row that is voided says which result it was, and nothing of what was measured: that is somebody else's. */
const voided = ({ 2: type, 3: code, 4: position, 11: status, 14: time }: Row): Row => ({
  2: type,
  3: code,
  4: position,
  11: status,
  14: time,
});

/** Each metric under its device rows, parents first and each once. */
function rowsOf(order: Order, envelope: Envelope): Row[] {
  const equipment = [order[0].entry.source.id, ...senderOf(envelope)];
  const rows = new Map<string, Row[]>();
  for (const outgoing of order) {
    const { entry } = outgoing;
    const nodes = lineage(entry.source.capabilities, entry.kind === 'gap' ? '' : entry.metric.path);
    for (const { position, code } of nodes.filter((node) => !isMetric(node))) {
      rows.set(position, [{ 3: coded(code), 4: position, 11: 'X' }]);
    }
    for (const [at, node] of nodes.filter(isMetric).entries()) {
      if (entry.kind === 'reading') rows.set(node.position, [readingRow(outgoing, entry, at, node)]);
      if (entry.kind === 'waveform') rows.set(node.position, waveformRows(outgoing, entry, node.position));
    }
  }
  const all = [...rows.values()].flat();
  return (order[0].withdrawn ? all.map(voided) : all).map((row, at) => (at === 0 ? { ...row, 18: equipment } : row));
}

/** OBR-7 and OBR-8. Where the time is only bounded, they are the bounds. A count's are its period. */
function spanOf(entry: Observed['entry']): [number | undefined, number | undefined] {
  const start = (when: When): number | undefined => (when.basis === 'bounded' ? when.earliest : when.at);
  const { when } = entry;
  if (entry.kind === 'gap') return [start(when), entry.until.latest];
  if (entry.kind === 'reading') {
    const [first, counted] = [start(when), countedMs(entry)];
    return [
      first === undefined ? undefined : first - counted,
      counted || when.basis === 'bounded' ? when.at : undefined,
    ];
  }
  const rate = Number((entry.metric.spec as WaveformSpec).rate);
  return [start(when), when.at + Math.round((entry.samples.length * 1000) / rate)];
}

function notesOf({ entry, withdrawn }: Observed, zone: Zone | undefined): string[] {
  if (entry.kind !== 'gap') return timeNotes(entry.when, zone);
  if (withdrawn) return [note('This gap was reported for the wrong patient.')];
  return [
    note(
      remarkOn(entry) ??
        `The device's memory was full. It dropped ${entry.readings} readings and ${entry.events} events.`,
    ),
  ];
}

/** One message. The orders are all of one device and one patient. */
export function renderPcd01(orders: [Order, ...Order[]], place: Place | undefined, envelope: Envelope): string {
  const { zone } = envelope;
  let rowCount = 0;
  const groups = orders.flatMap((order, at) => {
    const { entry } = order[0];
    const id = [shortId(entry.id), ...senderOf(envelope)];
    const [start, end] = spanOf(entry).map((time) => (time === undefined ? undefined : timestamp(time, zone)));
    const service = entry.kind === 'waveform' ? CONTINUOUS_WAVEFORM : MONITORING;
    const rows = numbered(rowsOf(order, envelope), rowCount + 1, zone);
    rowCount += rows.length;
    return [
      segment('OBR', { 1: at + 1, 2: id, 3: id, 4: service, 7: start, 8: end }),
      ...notesOf(order[0], zone),
      ...rows,
    ];
  });
  const [[{ entry, visit }]] = orders;
  const patient = entry.patient === undefined ? [] : patientSegments(entry.patient, place, envelope, visit);
  return message(TRANSACTIONS.pcd01, envelope, [...patient, ...groups]);
}
