// The demo's synthetic ward: who wears what, and what has happened to each so far.
import type { SettingValue } from '../model/timeline.js';
import type { SensorEvent } from '../model/signal.js';

const [MINUTE, HOUR] = [60_000, 3_600_000];
const NO_READING = 0;

/** Its times are relative to the demo's start. */
export interface DemoDevice {
  id: string;
  /** A description in `examples/`. */
  example: string;
  location: string;
  wearers: { patient: string; from?: number }[];
  /** Absent for one that stays switched off. */
  switchedOn?: number;
  clockErrorMs?: number;
  /** Changes the synthetic signal. */
  alter?(event: SensorEvent, time: number): SensorEvent;
  /** What a nurse asks of it, in order. */
  requests?: { at: number; key: string; value: SettingValue }[];
}

const patient = (number: number): string => `Patient/synthetic-${number}`;
const [EAST, WEST] = ['Location/east-wing', 'Location/west-wing'];
const HAND_OVER = -70 * MINUTE;

const firstMetric =
  (change: (value: number, time: number) => number): DemoDevice['alter'] =>
  (event, time) =>
    'column' in event && event.column === 0
      ? { ...event, value: Math.round(change(Number(event.value), time)) }
      : event;

/** From 0 up to 1 and back, over `length`. */
const bump = (into: number, length: number, slope: number): number =>
  Math.max(0, Math.min(1, into / slope, (length - into) / slope));

/** SpO2 sinks for a few minutes of every twenty, and is already low at the start. */
const desaturations = firstMetric(
  (value, time) => value - 12 * bump((time + 4 * MINUTE + 24 * HOUR) % (20 * MINUTE), 10 * MINUTE, MINUTE / 2),
);
/** Glucose falls below the sensor's range, and is already there at the start. */
const hypoglycaemia = firstMetric(
  (value, time) => value - (value - 30) * bump(time + 70 * MINUTE, 150 * MINUTE, 55 * MINUTE),
);
const probeOff = firstMetric((value, time) => (time > -3 * MINUTE && time < 15 * MINUTE ? NO_READING : value));

/** Lead II is the sum of leads I and III. */
const threeLeads: DemoDevice['alter'] = (event) =>
  'counts' in event
    ? { ...event, counts: event.counts.map((count) => Math.round(count! * [0.6, 1, 0.4][event.waveform]!)) }
    : event;

const acknowledged = (at: number) =>
  ({ at, key: 'spo2_alarm', value: { type: 'alarmStatus', status: 'acknowledged' } }) as const;

export const DEMO_OXIMETER = 'oximeter-1';
export const DEMO_PATIENT = patient(1);
export const DEMO_DEVICES: DemoDevice[] = [
  {
    ...{ id: DEMO_OXIMETER, example: 'oximeter', location: EAST, switchedOn: HAND_OVER, alter: desaturations },
    wearers: [{ patient: DEMO_PATIENT, from: HAND_OVER }],
    requests: [-62, -43, -21].map((minutes) => acknowledged(minutes * MINUTE)),
  },
  {
    ...{ id: 'cuff-1', example: 'blood-pressure-cuff', location: EAST, switchedOn: -121 * MINUTE },
    wearers: [{ patient: DEMO_PATIENT }],
    requests: [{ at: 0, key: 'sys_high', value: { type: 'Quantity', value: '150', unit: 'mm[Hg]' } }],
  },
  {
    ...{ id: 'glucose-1', example: 'glucose-monitor', location: WEST, switchedOn: -24 * HOUR, alter: hypoglycaemia },
    wearers: [{ patient: patient(2) }],
  },
  {
    ...{ id: 'oximeter-2', example: 'oximeter', location: WEST, switchedOn: -2 * HOUR, alter: probeOff },
    wearers: [{ patient: DEMO_PATIENT }, { patient: patient(3), from: HAND_OVER }],
  },
  {
    ...{ id: 'thermometer-1', example: 'thermometer-patch', location: EAST, switchedOn: -31 * MINUTE },
    wearers: [{ patient: patient(4) }],
    requests: [
      { at: -24 * MINUTE, key: 'temp_high', value: { type: 'Quantity', value: '38.50', unit: 'Cel' } },
      { at: -14 * MINUTE, key: 'temp_alarm', value: { type: 'alarmStatus', status: 'alarm-paused' } },
    ],
  },
  {
    ...{ id: 'ecg-1', example: 'demo/three-lead-ecg', location: EAST, switchedOn: -MINUTE / 2, alter: threeLeads },
    wearers: [{ patient: patient(5) }],
  },
  {
    ...{ id: 'thermometer-2', example: 'thermometer-patch', location: WEST, switchedOn: -11 * MINUTE },
    ...{ wearers: [{ patient: patient(6) }], clockErrorMs: -4 * HOUR },
  },
  { id: 'oximeter-3', example: 'oximeter', location: WEST, wearers: [] },
];
