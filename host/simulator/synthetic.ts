// A synthetic signal for any device: plausible to the eye, and of no clinical meaning.
import { columnsOf, waveformsOf, type Capabilities, type Column, type WaveformSpec } from '../model/capabilities.js';
import { fromUnits } from '../model/decimal.js';
import { seededRandom, type Random } from './random.js';
import { MAX_RUN_SAMPLES, type SensorEvent } from '../model/signal.js';

export interface SyntheticOptions {
  /** Unix milliseconds. Without `end` it never ends. */
  start: number;
  end?: number;
  seed?: number;
}

/** A resting value and how far it wanders, by what the MDC reference id and the unit say. */
const RESTING: [pattern: RegExp, value: number, spread: number][] = [
  [/SAT_O2/, 97, 2],
  [/PULS_RATE|HEART_RATE/, 72, 8],
  [/TIME_PD_RR\w* ms$/, 833, 60],
  [/\{steps\}/, 40, 40],
  [/RESP_RATE/, 15, 3],
  [/degF/, 98.2, 0.5],
  [/TEMP_SKIN/, 33.2, 0.6],
  [/Cel$/, 36.8, 0.3],
  [/_SYS /, 121, 9],
  [/_DIA /, 78, 6],
  [/mm\[Hg\]/, 92, 6],
  [/mmol\/L/, 6.2, 1.5],
  [/mg\/dL/, 112, 28],
  [/BATT/, 85, 2],
  [/ kg$/, 72, 0.5],
];
/** Between the readings of a metric with no period. */
export const EPISODE_MS = 5 * 60_000;
const BEAT_MS = 833;
const RUN_MS = 100;

/** Each is a bell curve: where in the beat, how wide and how high. */
const ECG_WAVES = [
  [0.16, 0.025, 0.14],
  [0.285, 0.008, -0.12],
  [0.31, 0.01, 1.1],
  [0.335, 0.009, -0.25],
  [0.6, 0.05, 0.3],
];
const PULSE_WAVES = [
  [0.3, 0.09, 1],
  [0.58, 0.12, 0.45],
];

function valuesOf({ spec, metric, code }: Column, random: Random): () => number | string {
  if (spec.type === 'string') return () => 'synthetic'.slice(0, spec.maxBytes);
  if (spec.type === 'Coding') {
    let position = 0;
    return () => (position = random() < 0.1 ? Math.floor(random() * spec.codes.length) : position);
  }
  const [, resting = 50, spread = 5] = RESTING.find(([pattern]) => pattern.test(`${code.display} ${spec.unit}`)) ?? [];
  const unitsEach = 10 ** spec.decimals / Number(spec.scale ?? 1);
  const step = Math.min(1, Math.sqrt((metric.periodMs ?? EPISODE_MS) / 60_000));
  let wander = 0;
  return () => {
    wander = Math.max(-1, Math.min(1, wander * (1 - step / 4) + (random() - 0.5) * step));
    return Math.round((resting + wander * spread) * unitsEach) | 0;
  };
}

function* columnEvents(column: Column, start: number, random: Random): Generator<SensorEvent> {
  const nextValue = valuesOf(column, random);
  const { spec, code, metric } = column;
  const isBeat = spec.type === 'Quantity' && spec.unit === 'ms' && /TIME_PD_RR/.test(code.display ?? '');
  for (let time = start, value = nextValue(); ;) {
    yield { time, column: column.index, value, status: 0 };
    value = nextValue();
    // A beat interval is known at the beat that ends it.
    const beatMs = isBeat ? Math.max(1, Math.round(Number(fromUnits(value as number, spec)))) : undefined;
    time += metric.periodMs ?? beatMs ?? EPISODE_MS;
  }
}

function* waveformEvents(spec: WaveformSpec, waveform: number, start: number, random: Random): Generator<SensorEvent> {
  const [rate, factor, origin] = [Number(spec.rate), Number(spec.factor), Number(spec.origin)];
  const unitsPerMillivolt = { V: 0.001, mV: 1, uV: 1000 }[spec.unit];
  const countAt = (sample: number): number => {
    const phase = (((sample * 1000) / rate) % BEAT_MS) / BEAT_MS;
    const height = (unitsPerMillivolt ? ECG_WAVES : PULSE_WAVES).reduce(
      (total, [centre = 0, width = 1, peak = 0]) => total + peak * Math.exp(-(((phase - centre) / width) ** 2) / 2),
      0,
    );
    const count = unitsPerMillivolt ? (height * unitsPerMillivolt - origin) / factor : 250 + height * 450;
    return Math.max(-(2 ** 23), Math.min(2 ** 23, Math.round(count + (random() - 0.5) * 4)));
  };
  const length = Math.max(1, Math.min(MAX_RUN_SAMPLES, Math.round((rate * RUN_MS) / 1000)));
  for (let first = 0; ; first += length) {
    const counts = Array.from({ length }, (_, at) => countAt(first + at));
    yield { time: start + Math.round((first * 1000) / rate), waveform, counts };
  }
}

export function* syntheticSignal(capabilities: Capabilities, options: SyntheticOptions): Generator<SensorEvent> {
  const { start, end = Infinity } = options;
  const random = seededRandom(options.seed ?? 1);
  const sources = [
    ...columnsOf(capabilities).map((column) => columnEvents(column, start, random)),
    ...waveformsOf(capabilities).map(({ spec }, waveform) => waveformEvents(spec, waveform, start, random)),
  ].map((events) => ({ events, next: events.next().value as SensorEvent }));
  while (sources.length > 0) {
    const first = sources.reduce((earliest, source) => (source.next.time < earliest.next.time ? source : earliest));
    if (first.next.time >= end) return;
    yield first.next;
    first.next = first.events.next().value as SensorEvent;
  }
}
