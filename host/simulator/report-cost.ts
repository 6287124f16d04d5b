import { columnsOf, waveformsOf, type Capabilities } from '../model/capabilities.js';
import type { Signal } from '../model/signal.js';
import { BENCH_START } from './bench-peer.js';
import { countWakeUps } from './endurance.js';
import { measureUplink, type MeasuredDatagram } from './measure.js';
import { EPISODE_MS, syntheticSignal } from './synthetic.js';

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
  /** With no alert on. Datagrams that follow one another at once share a wake-up of the radio. */
  dayWakeUps: number;
  /** How often a metric with no period was read, if there is one. */
  episodeMs?: number;
}

const DAY_MS = 86_400_000;
const REPORTS = 12;
const MOST = { values: 300_000, datagrams: 2000 };

const total = (datagrams: MeasuredDatagram[]): number => datagrams.reduce((sum, { bytes }) => sum + bytes.length, 0);

/** Several reports and readings of the slowest metric, unless that would keep the user waiting. */
function lengthToMeasure(capabilities: Capabilities): number {
  const { everyMs, checkInMs } = capabilities.report;
  const periods = [
    ...columnsOf(capabilities).map(({ metric }) => metric.periodMs ?? EPISODE_MS),
    ...waveformsOf(capabilities).map(({ spec }) => 1000 / Number(spec.rate)),
  ];
  const valuesPerMs = periods.reduce((sum, period) => sum + 1 / period, 0);
  const datagramsPerMs = Math.min(1 / everyMs, valuesPerMs) + 1 / checkInMs;
  const ms = Math.min(
    REPORTS * Math.max(everyMs, ...periods),
    MOST.values / valuesPerMs,
    MOST.datagrams / datagramsPerMs,
  );
  return ms > everyMs ? Math.floor(ms / everyMs) * everyMs : Math.ceil(ms);
}

/** What the real core sends for a synthetic signal. */
export async function measureReportCost(capabilities: Capabilities, mtu?: number): Promise<ReportCost> {
  const measure = (signal: Signal) => measureUplink(capabilities, signal, { start: BENCH_START, mtu });
  const synthetic = (lengthMs: number) => [
    ...syntheticSignal(capabilities, { start: BENCH_START, end: BENCH_START + lengthMs }),
  ];

  const lengthMs = lengthToMeasure(capabilities);
  const signal = synthetic(lengthMs);
  const { introduction, datagrams } = await measure(signal);

  const withData = datagrams.filter(({ records }) => records.length > 0);
  const reports = Math.min(withData.length, lengthMs / capabilities.report.everyMs);
  const readings = signal.filter((event) => 'column' in event).length;
  const samples = signal.reduce((sum, event) => sum + ('counts' in event ? event.counts.length : 0), 0);
  const snapshot = synthetic(1).filter((event) => 'column' in event);
  return {
    introductionBytes: total(introduction),
    snapshotBytes: snapshot.length > 0 ? total((await measure(snapshot)).datagrams) : undefined,
    reportBytes: Math.round(total(withData) / reports),
    reportReadings: Math.round(readings / reports),
    reportSamples: Math.round(samples / reports),
    episodeMs: columnsOf(capabilities).some(({ metric }) => !metric.periodMs) ? EPISODE_MS : undefined,
    dayBytes: Math.round((total(datagrams) * DAY_MS) / lengthMs),
    dayWakeUps: Math.round(((await countWakeUps(capabilities, lengthMs, mtu)) * DAY_MS) / lengthMs),
    dayDatagrams: Math.round((datagrams.length * DAY_MS) / lengthMs),
  };
}
