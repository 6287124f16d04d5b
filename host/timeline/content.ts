// What a log holds, in the device's integers and ticks. As JSON it is part of the stored format: events are kept so,
// and so is what remains of a log once one patient's part of it has been erased.
import { columnsOf, type Capabilities, type Column, type WaveformSpec } from '../model/capabilities.js';
import type { Decimal } from '../model/decimal.js';
import type { AlertEvent, SettingEvent, StatusEvent, When } from '../model/timeline.js';
import type { LogRow } from '../store/logs.js';
import { decodeColumns, type RawReading } from '../wire/columns.js';
import { decodeRecord, type WireRecord } from '../wire/records.js';
import { decodeLeads, samplePeriod } from '../wire/waveform.js';
import type { Ticks } from './time.js';

export type ReadingItem = { kind: 'reading'; metric: number; position: number; cells: (RawReading | null)[] };
export interface AlertItem extends Pick<
  AlertEvent,
  'episode' | 'phase' | 'state' | 'priority' | 'inactivation' | 'threshold' | 'cause' | 'reason' | 'late'
> {
  kind: 'alert';
  alert: number;
  /** For an alert of the gateway's own that is about one metric. */
  component?: string;
  /** It is no wearer's, whoever wore the device at its time. */
  nobodys?: true;
  /** What corrections have made of it, each from its revision on. */
  moves?: ({ rev: number } & Pick<AlertItem, 'episode' | 'phase' | 'nobodys'>)[];
}
export interface GapItem {
  kind: 'gap';
  when: When;
  until: When;
  readings: number;
  events: number;
  records?: number;
  /** Where the loss began, and all that has been reported of it so far. */
  tally: { from: string; readings: number; events: number };
}
export type Item = { tick: number } & (
  | ReadingItem
  | { kind: 'waveform'; metric: number; samples: (number | null)[]; rate?: Decimal }
  | AlertItem
  | ({ kind: 'setting'; setting: number } & Pick<SettingEvent, 'value' | 'cause'>)
  | GapItem
  | ({ kind: 'status' } & Pick<StatusEvent, 'component' | 'status'>)
);

export interface Content extends Ticks {
  /** In order of tick, then of metric. */
  items: Item[];
  /** The capabilities, for an event of the gateway's own. */
  hash?: string;
}

type RecordOf<Kind> = Extract<WireRecord, { kind: Kind }>;

const columnLists = new WeakMap<Capabilities, Column[]>();

export function columnsFor(capabilities: Capabilities): Column[] {
  if (!columnLists.has(capabilities)) columnLists.set(capabilities, columnsOf(capabilities));
  return columnLists.get(capabilities)!;
}

function readingsContent(record: RecordOf<'readings'>, capabilities: Capabilities): Content {
  const columns = columnsFor(capabilities);
  const decoded = decodeColumns(record.columns, columns);
  const items: Item[] = [];
  for (const { index, metric, facet } of columns) {
    if (facet) continue;
    // Facets' readings with the same time belong together.
    const streams = decoded.slice(index, index + (metric.spec.type === 'compound' ? metric.spec.facets.length : 1));
    const taken = streams.map(() => 0);
    for (let position = 0; ; position++) {
      let offset = Infinity;
      for (let at = 0; at < streams.length; at++)
        offset = Math.min(offset, streams[at]![taken[at]!]?.offsetMs ?? offset);
      if (offset === Infinity) break;
      const cells = streams.map((stream, at) =>
        stream[taken[at]!]?.offsetMs === offset ? stream[taken[at]!++]! : null,
      );
      items.push({ kind: 'reading', tick: record.tick + offset, metric: metric.index, position, cells });
    }
  }
  items.sort((a, b) => a.tick - b.tick);
  return { first: items[0]?.tick ?? record.tick, last: items.at(-1)?.tick ?? record.tick, items };
}

/** From the first sample to the last, in whole milliseconds. */
export function waveformLength(spec: Pick<WaveformSpec, 'rate'>, samples: number): number {
  const { numerator, denominator } = samplePeriod(spec);
  return Math.ceil((Math.max(0, samples - 1) * numerator) / denominator);
}

export function waveformContent(record: RecordOf<'waveform'>, capabilities: Capabilities): Content {
  const { offsetMs, rate, leads } = decodeLeads(record, capabilities);
  const tick = record.tick + Math.round(offsetMs);
  const items = leads.map(({ metric, samples }): Item => ({
    kind: 'waveform',
    tick,
    metric: metric.index,
    samples,
    rate,
  }));
  const { metric, samples } = leads[0]!;
  return { first: tick, last: tick + waveformLength({ rate: rate ?? metric.spec.rate }, samples.length), items };
}

/** The keys of the metrics among `items`, in document order. */
export function keysOf(items: Item[], capabilities: Capabilities): string[] {
  const held = new Set(items.map((item) => ('metric' in item ? item.metric : -1)));
  return capabilities.metrics.filter(({ index }) => held.has(index)).map(({ key }) => key);
}

/** Intake has read the log once already, so this cannot fail. A log of the gateway's own needs no capabilities. */
export function contentOf({ content, bytes }: Pick<LogRow, 'content' | 'bytes'>, capabilities?: Capabilities): Content {
  if (content !== null) return JSON.parse(content);
  const record = decodeRecord(bytes!);
  if (record.kind === 'readings') return readingsContent(record, capabilities!);
  if (record.kind === 'waveform') return waveformContent(record, capabilities!);
  return { first: record.tick, last: record.tick, items: [] };
}
