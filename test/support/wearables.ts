// The shared recordings with uneven times or several channels, as a device's integers.
import { readFileSync } from 'node:fs';
import { parseDescription } from '../../host/description/load.js';
import type { Capabilities } from '../../host/model/capabilities.js';
import { sharedPath } from './shared.js';

/** Milliseconds since the first, and a value. */
export type TimedValues = [ms: number, value: number][];

function rowsOf(folder: string, file: string, headLines: number): string[][] {
  const lines = readFileSync(sharedPath('data', folder, file), 'utf8')
    .trim()
    .split(/\r?\n/);
  return lines.slice(headLines).map((line) => line.split(/[,;]/));
}

function timed(rows: string[][], msOf: (cell: string) => number, scale = 1): TimedValues {
  const times = rows.map(([time]) => Math.round(msOf(time!)));
  return rows.map(([, value], at) => [times[at]! - times[0]!, Math.round(Number(value) * scale)]);
}

const phoneTime = (cell: string): number => Date.parse(`${cell}Z`);

export const readPhoneHeartRate = (): TimedValues => timed(rowsOf('exports', 'polar_sense_HR.txt', 1), phoneTime);

/** In whole milliseconds. */
export const readBeatIntervals = (): Record<string, TimedValues> => ({
  rr_mitdb100: timed(rowsOf('wearables', 'rr_mitdb100.csv', 1), Number),
  empatica_IBI: timed(rowsOf('wearables', 'empatica_IBI.csv', 1), (cell) => Number(cell) * 1000, 1000),
  polar_sense_PPI: timed(rowsOf('wearables', 'polar_sense_PPI.txt', 1), phoneTime),
});

export interface WaveformRecording {
  name: string;
  /** As its device describes it. */
  rate: number;
  leads: number[][];
  /** Each row's, in milliseconds since the first, where the file has them. */
  times?: number[];
}

const columnsIn = (rows: string[][], first: number, scale = 1): number[][] =>
  rows[0]!.slice(first).map((_, at) => rows.map((row) => Math.round(Number(row[first + at]) * scale) + 0));

export function readWearableWaveforms(): WaveformRecording[] {
  const polar = rowsOf('wearables', 'polar_sense_ACC.txt', 1);
  const times = polar.map(([time]) => phoneTime(time!) - phoneTime(polar[0]![0]!));
  return [
    { name: 'empatica_BVP', rate: 64, leads: columnsIn(rowsOf('wearables', 'empatica_BVP.csv', 2), 0, 100) },
    { name: 'empatica_ACC', rate: 32, leads: columnsIn(rowsOf('wearables', 'empatica_ACC.csv', 2), 0) },
    { name: 'polar_sense_ACC', rate: 52, leads: columnsIn(polar, 2), times },
    { name: 'ecg_ptb_12lead', rate: 1000, leads: columnsIn(rowsOf('wearables', 'ecg_ptb_12lead.csv', 1), 0) },
  ];
}

/** A device with these channels of metrics, which need no code. */
export function descriptionOf(metricsByChannel: object[][], every: string): string {
  let code = 131_329;
  const channels = metricsByChannel.map((metrics, at) => {
    return { id: `ch${at}`, code: 'MDC_DEV_ECG_CHAN', metrics: metrics.map((metric) => ({ code: code++, ...metric })) };
  });
  const virtualDevices = [{ id: 'vd1', code: 'MDC_DEV_ECG_VMD', channels }];
  const description = { name: 'Leads', manufacturer: 'Example Medical', model: 'L', type: 'MDC_DEV_ECG_MDS' };
  return JSON.stringify({ ...description, report: { every }, virtualDevices });
}

export const deviceOf = (metricsByChannel: object[][], every: string): Capabilities =>
  parseDescription(descriptionOf(metricsByChannel, every), 'leads.yaml');

/** A heart rate each second in column 0, and beat intervals in column 1. */
export const strap = (): Capabilities =>
  deviceOf(
    [
      [
        { key: 'hr', unit: '/min', period: '1s' },
        { key: 'rr', unit: 'ms' },
      ],
    ],
    '60s',
  );
