// What the real core sends for the shared recordings: the figures behind the byte budgets and docs/bytes.md.
import { readFileSync } from 'node:fs';
import { parse } from 'csv-parse/sync';
import { parseDescription } from '../../host/description/load.js';
import { columnsOf, waveformsOf, type Capabilities } from '../../host/model/capabilities.js';
import { packagePath } from '../../host/package-root.js';
import { measureUplink, type MeasuredDatagram } from '../../host/simulator/measure.js';
import type { SensorEvent, SensorSamples, Signal } from '../../host/model/signal.js';
import { decodeColumns } from '../../host/wire/columns.js';
import { decodeLeads } from '../../host/wire/waveform.js';
import { sharedPath } from './shared.js';
import {
  deviceOf,
  readBeatIntervals,
  readPhoneHeartRate,
  readWearableWaveforms,
  strap,
  type TimedValues,
  type WaveformRecording,
} from './wearables.js';

export type Counts = (number | null)[];

export const START = Date.UTC(2026, 0, 1);
export const WAVEFORM_REPORT_S = 10;
export const OXIMETER_RECORDINGS = ['bidmc01', 'bidmc19', 'bidmc22', 'hypoxia_masimo', 'hypoxia_nellcor', 'smartcare'];
const WAVEFORM_RECORDINGS = [
  'ecg_a103l',
  'ecg_mitdb100',
  'ecg_polar_h10',
  'ppg_bidmc01',
  'ppg_polar_verity',
  'ppg_smartcare_ir',
];

export const total = (numbers: number[]): number => numbers.reduce((sum, number) => sum + number, 0);
export const mean = (numbers: number[]): number => total(numbers) / numbers.length;
export const bytesOf = (datagrams: MeasuredDatagram[]): number => total(datagrams.map(({ bytes }) => bytes.length));

/** The datagrams after the introduction, from a board that is switched on at START. */
export async function uplinkOf(device: Capabilities, signal: Signal, mtu?: number): Promise<MeasuredDatagram[]> {
  return (await measureUplink(device, signal, { start: START, mtu })).datagrams;
}

/** examples/oximeter.yaml, reporting as often as `every` says. */
export function oximeter({ every = '60s', alerts = true } = {}): Capabilities {
  const text = readFileSync(packagePath('examples', 'oximeter.yaml'), 'utf8').replace(/every: \w+/, `every: ${every}`);
  return parseDescription(alerts ? text : text.slice(0, text.indexOf('\nalerts:')), 'oximeter.yaml');
}

export interface Snapshot {
  second: number;
  /** SpO2 and pulse. */
  values: Counts;
}

/** Values are the device's integers, so a decimal is kept, as tenths. A row with neither reading is no snapshot. */
export function readSnapshots(name: string): Snapshot[] {
  const rows: Record<string, string>[] = parse(readFileSync(sharedPath('data', 'numerics', `${name}.csv`)), {
    columns: true,
  });
  return rows
    .map((row) => ({
      second: Number(row.t),
      values: [row.spo2, row.pulse].map((cell) => (cell ? Number(cell.replace('.', '')) : null)),
    }))
    .filter(({ values }) => values.some((value) => value !== null));
}

export function snapshotSignal(snapshots: Snapshot[]): SensorEvent[] {
  return snapshots.flatMap(({ second, values }) =>
    values.flatMap((value, column) =>
      value === null ? [] : { time: START + second * 1000, column, value, status: 0 },
    ),
  );
}

export function timedSignal(values: TimedValues, column: number): SensorEvent[] {
  return values.map(([ms, value]) => ({ time: START + ms, column, value, status: 0 }));
}

export function readWaveform(name: string): { name: string; rate: number; bits: number; counts: number[] } {
  const text = (extension: string) => readFileSync(sharedPath('data', 'waveforms', `${name}.${extension}`), 'utf8');
  const { rate, bits } = JSON.parse(text('json'));
  return { name, rate, bits, counts: text('csv').trim().split('\n').slice(1).map(Number) };
}

/** A device with only waveforms: a channel for each rate, or for each list of them. One core then serves many signals. */
export function waveformDevice(rates: (number | number[])[], every = `${WAVEFORM_REPORT_S}s`): Capabilities {
  let leads = 0;
  const lead = (rate: number) => ({ key: `lead${leads++}`, type: 'Array', unit: 'mV', rate, factor: 0.005, origin: 0 });
  return deviceOf(
    rates.map((channel) => [channel].flat().map(lead)),
    every,
  );
}

/** Counts as firmware hands them in: `perCall` at a time, stamped to the whole millisecond. */
export function sampleSignal(counts: Counts, rate: number, waveform = 0, perCall = 32): SensorSamples[] {
  return Array.from({ length: Math.ceil(counts.length / perCall) }, (_, call) => ({
    time: START + Math.floor((call * perCall * 1000) / rate),
    waveform,
    counts: counts.slice(call * perCall, (call + 1) * perCall),
  }));
}

export interface SentRun {
  /** Of the first sample, in milliseconds since START. */
  at: number;
  periodMs: number;
  samples: Counts;
  bytes: Uint8Array;
}

/** One waveform's records, decoded, in the order written. */
export function runsOf(device: Capabilities, datagrams: MeasuredDatagram[], waveform = 0): SentRun[] {
  const { key, spec } = waveformsOf(device)[waveform]!;
  const records = datagrams.flatMap(({ records }) => records).sort((a, b) => a.seq - b.seq);
  return records.flatMap((record) => {
    if (record.kind !== 'waveform') return [];
    const { offsetMs, rate = spec.rate, leads } = decodeLeads(record, device);
    const run = { at: record.tick + offsetMs, periodMs: 1000 / Number(rate), bytes: record.bytes };
    return leads.filter(({ metric }) => metric.key === key).map(({ samples }) => ({ ...run, samples }));
  });
}

/** Leads that are sampled together, from the waveform `first` on. Each call is stamped by `times` where there are any. */
export function leadsSignal(
  { leads, rate, times }: { leads: Counts[]; rate: number; times?: number[] },
  first = 0,
  perCall = 32,
): SensorSamples[] {
  return leads
    .flatMap((counts, lead) =>
      sampleSignal(counts, rate, first + lead, perCall).map((call, at) =>
        times ? { ...call, time: START + times[at * perCall]! } : call,
      ),
    )
    .sort((a, b) => a.time - b.time);
}

export const readClinicalWaveforms = () => WAVEFORM_RECORDINGS.map(readWaveform);

/** Every shared waveform, with the datagrams that carry it alone, from a device that has a channel for each. */
export async function sendWaveformRecordings() {
  const recordings: WaveformRecording[] = [
    ...readClinicalWaveforms().map(({ name, rate, counts }) => ({ name, rate, leads: [counts] })),
    ...readWearableWaveforms(),
  ];
  const device = waveformDevice(recordings.map(({ rate, leads }) => leads.map(() => rate)));
  const sent = [];
  let first = 0;
  for (const recording of recordings) {
    sent.push({ ...recording, device, first, datagrams: await uplinkOf(device, leadsSignal(recording, first)) });
    first += recording.leads.length;
  }
  return sent;
}

/** Each oximeter recording's snapshots, and the datagrams that the device sends for them. */
export async function sendOximeterRecordings(device: Capabilities) {
  const sent = [];
  for (const name of OXIMETER_RECORDINGS) {
    const snapshots = readSnapshots(name);
    const datagrams = await uplinkOf(device, snapshotSignal(snapshots));
    // Readings that an alert cites travel in the alert's datagram, all of which is counted as a report.
    const reports = datagrams.filter(({ records }) => records.some(({ kind }) => kind === 'readings'));
    sent.push({ name, snapshots, datagrams, reports });
  }
  return sent;
}

/** One column's readings, decoded, in the order written. */
export function valuesOf(device: Capabilities, datagrams: MeasuredDatagram[], column: number) {
  const records = datagrams.flatMap(({ records }) => records).sort((a, b) => a.seq - b.seq);
  return records.flatMap((record) => {
    const readings = record.kind === 'readings' ? decodeColumns(record.columns, columnsOf(device))[column]! : [];
    return readings.map(({ offsetMs, value }) => [record.tick + offsetMs, value]);
  });
}

/** A phone's heart rate and each recording of beat intervals, with the datagrams that carry it alone. */
export async function sendUnevenRecordings() {
  const device = strap();
  const sent = [];
  for (const [name, values] of Object.entries({ polar_sense_HR: readPhoneHeartRate(), ...readBeatIntervals() })) {
    const column = Number(name !== 'polar_sense_HR');
    const datagrams = await uplinkOf(device, timedSignal(values, column));
    sent.push({ name, values, datagrams, received: valuesOf(device, datagrams, column) });
  }
  return sent;
}
