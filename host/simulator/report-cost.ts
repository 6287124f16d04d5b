import { columnsOf, waveformsOf, type Capabilities } from '../model/capabilities.js';
import { measureUplink, type MeasuredDatagram } from './measure.js';
import type { Signal } from './signal.js';
import { syntheticSignal } from './synthetic.js';

/** Bytes of UDP payload on the uplink, with CoAP and OSCORE. */
export interface ReportCost {
  /** Once for each new board. */
  introductionBytes: number;
  /** One reading of every metric that is no waveform, sent alone. */
  snapshotBytes?: number;
  /** The mean of a report, which may take several datagrams. */
  reportBytes: number;
  reportReadings: number;
  reportSamples: number;
  dayBytes: number;
  dayDatagrams: number;
}

const START = Date.UTC(2025, 0);
const DAY_MS = 86_400_000;
const REPORTS = 12;
/** Keeps the measurement to about a second. */
const MOST_VALUES = 300_000;

const total = (datagrams: MeasuredDatagram[]): number => datagrams.reduce((sum, { bytes }) => sum + bytes.length, 0);

/** What the real core sends for a synthetic signal. */
export async function measureReportCost(capabilities: Capabilities, mtu?: number): Promise<ReportCost> {
  const { everyMs, checkInMs } = capabilities.report;
  const measure = (signal: Signal) => measureUplink(capabilities, signal, { start: START, mtu });
  const synthetic = (lengthMs: number) => [...syntheticSignal(capabilities, { start: START, end: START + lengthMs })];

  const valuesPerMs =
    columnsOf(capabilities).reduce((sum, { metric }) => sum + 1 / (metric.periodMs ?? Infinity), 0) +
    waveformsOf(capabilities).reduce((sum, { spec }) => sum + Number(spec.rate) / 1000, 0);
  const slowestMs = Math.max(everyMs, ...columnsOf(capabilities).map(({ metric }) => metric.periodMs ?? checkInMs));
  const affordableMs = Math.floor(MOST_VALUES / valuesPerMs);
  const lengthMs = Math.min(
    REPORTS * slowestMs,
    affordableMs - (affordableMs > everyMs ? affordableMs % everyMs : 0) || Infinity,
  );
  const signal = synthetic(lengthMs);
  const { introduction, datagrams } = await measure(signal);

  const withData = datagrams.filter(({ records }) => records.length > 0);
  const reports = Math.min(withData.length, lengthMs / everyMs);
  const readings = signal.filter((event) => 'column' in event).length;
  const samples = signal.reduce((sum, event) => sum + ('counts' in event ? event.counts.length : 0), 0);
  const snapshot = synthetic(1).filter((event) => 'column' in event);
  return {
    introductionBytes: total(introduction),
    snapshotBytes: snapshot.length > 0 ? total((await measure(snapshot)).datagrams) : undefined,
    reportBytes: Math.round(total(withData) / reports),
    reportReadings: Math.round(readings / reports),
    reportSamples: Math.round(samples / reports),
    dayBytes: Math.round((total(datagrams) * DAY_MS) / lengthMs),
    dayDatagrams: Math.round((datagrams.length * DAY_MS) / lengthMs),
  };
}
