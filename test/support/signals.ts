// Synthetic signals of every kind that the coders treat differently, and one device that takes them all.
import fc from 'fast-check';
import type { Capabilities } from '../../host/model/capabilities.js';
import type { SensorEvent } from '../../host/model/signal.js';
import { seededRandom } from '../../host/simulator/random.js';
import { MAX_COUNT, MIN_COUNT } from '../../host/wire/waveform-stream.js';
import { leadsSignal, readWaveform, START, type Counts } from './uplink.js';
import { deviceOf } from './wearables.js';

export function noise(length: number, bits: number, lowest = 0, seed = bits): number[] {
  const random = seededRandom(seed);
  return Array.from({ length }, () => lowest + Math.floor(random() * 2 ** bits));
}

export const wave = (length: number, height = 900): number[] =>
  noise(length, 2).map((jitter, at) => jitter + Math.round(height * Math.sin(at / 23) ** 9));

/** Noise through six low-pass poles, in 21 bits: as smooth as a watch's filtered ECG. */
export function smooth(length: number, seed = 1): number[] {
  const poles = Array<number>(6).fill(0);
  return noise(length, 22, -(2 ** 21), seed).map(
    (input) => Math.round(poles.reduce((value, pole, at) => (poles[at] = pole + (value - pole) / 6), input)) + 0,
  );
}

/** Stretches of noise, waves, flat lines, lead-off, smooth swells and full-scale swings, of any width. */
export const anySignal = fc
  .array(fc.tuple(fc.nat(6), fc.integer({ min: 1, max: 24 }), fc.integer({ min: 1, max: 500 }), fc.nat()), {
    minLength: 1,
    maxLength: 6,
  })
  .map((stretches) =>
    stretches.flatMap(([kind, bits, length, seed]): Counts => {
      const half = 2 ** (bits - 1);
      if (kind < 2) return noise(length, bits, kind ? -half : 0, seed);
      if (kind === 2) return wave(length).map((count) => count * 2 ** (bits >> 1));
      if (kind === 3) return Array(length).fill(seed % 2 ? null : half);
      if (kind === 4) return noise(length, 1, 0, seed).map((high) => (high ? MAX_COUNT : MIN_COUNT));
      if (kind === 5) return smooth(3 * length, seed);
      return noise(length, bits, 0, seed).map((count) => (count % 7 === 0 ? null : count));
    }),
  );

/** The columns and the groups of `mixedDevice`. */
export const [HEART_RATE, BEAT_MS, BEAT_MICROS, WEIGHT, NOTE] = [0, 1, 2, 3, 4];
export const LONE = { first: 0, rate: 360 };
export const AXES = { first: 1, rate: 52 };
export const LEADS = { first: 4, rate: 250 };

const MIXED_CHANNELS = [
  [
    { key: 'hr', unit: '/min', period: '1s' },
    { key: 'rr', unit: 'ms' },
    { key: 'ibi', unit: 's', decimals: 6 },
    { key: 'weight', unit: 'kg', decimals: 1 },
    { key: 'note', type: 'string' },
    ...Object.entries({ ecg: LONE, x: AXES, y: AXES, z: AXES, i: LEADS, ii: LEADS, iii: LEADS }).map(
      ([key, { rate }]) => ({ key, type: 'Array', unit: 'mV', rate, factor: 1, origin: 0 }),
    ),
  ],
];

export const mixedDevice = (): Capabilities => deviceOf(MIXED_CHANNELS, '10s');

export const inOrder = (...signals: SensorEvent[][]): SensorEvent[] => signals.flat().sort((a, b) => a.time - b.time);

/** Each sample's time, in whole ms, from a sensor that runs at `rate`. */
export const timesAt = (rate: number, length: number): number[] =>
  Array.from({ length }, (_, at) => Math.floor((at * 1000) / rate));

/** Twenty seconds for `mixedDevice` that reach every part of both streams. Golden records were made from it. */
export function mixedSignal(): SensorEvent[] {
  const random = seededRandom(2);
  const reading = (ms: number, column: number, value: number | string, status = 0): SensorEvent => {
    return { time: START + Math.round(ms), column, value, status };
  };
  const events = [
    reading(2500, NOTE, 'Übung'),
    ...[3000, 4000, 5000].map((ms) => reading(ms, WEIGHT, -(2 ** 31) + ms)),
  ];
  for (let second = 0; second < 20; second++) {
    events.push(reading(second * 1000 + random() * 40, HEART_RATE, 70 + (second >> 2), second % 9 === 4 ? 2 : 0));
  }
  for (let ms = 0, beat = 0; ms < 19_000; beat++) {
    const interval = beat < 12 ? (48 + Math.floor(random() * 8)) * 15.625 : 700 + random() * 200;
    events.push(reading(ms, BEAT_MICROS, Math.round(interval * 1000)));
    events.push(reading((ms += interval), BEAT_MS, Math.round(interval)));
  }
  const lone = [
    ...smooth(1500),
    ...Array(40).fill(null),
    MAX_COUNT,
    MIN_COUNT,
    ...Array(40).fill(7),
    ...noise(500, 12),
  ];
  const [one, two] = [wave(700), wave(700, -300).reverse()];
  const limbs = [one, two, two.map((count, at) => (at >> 5 === 9 ? null : count - one[at]!))];
  const axes = [noise(900, 3, 990), noise(900, 4).map((count) => count * 16), noise(900, 2)];
  return inOrder(
    events,
    leadsSignal({ ...LONE, leads: [lone] }),
    leadsSignal({ ...AXES, leads: axes, times: timesAt(51.7, 900) }, AXES.first),
    leadsSignal({ ...LEADS, leads: limbs }, LEADS.first),
    // The second lead is left out of these.
    [0, 2].flatMap((lead) => [{ time: START + 15_000, waveform: LEADS.first + lead, counts: Array(32).fill(lead) }]),
  );
}

/** A stand-in for 30 s of a watch's ECG at 512 Hz: a Holter's counts in 0.001 µV, through a 40 Hz Butterworth filter. */
export function watchEcg(): number[] {
  const angle = (2 * Math.PI * 40) / 512;
  const section = (input: number[], damping: number): number[] => {
    const [alpha, cosine] = [Math.sin(angle) * damping, Math.cos(angle)];
    let [x1, x2, y1, y2] = [0, 0, 0, 0];
    return input.map((x) => {
      const y = (((1 - cosine) / 2) * (x + 2 * x1 + x2) + 2 * cosine * y1 - (1 - alpha) * y2) / (1 + alpha);
      [x2, x1, y2, y1] = [x1, x, y1, y];
      return y;
    });
  };
  const counts = readWaveform('ecg_mitdb100').counts.slice(0, 30 * 512);
  const raw = counts.map((count) => (count - counts[0]!) * 5000);
  return [1, 3]
    .map((pole) => Math.sin((pole * Math.PI) / 8))
    .reduce(section, raw)
    .map((value) => Math.round(value) + 0);
}
