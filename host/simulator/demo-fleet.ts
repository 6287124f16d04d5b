// The demo's synthetic ward: each example device, with a little history, and then live.
import { loadDescription } from '../description/load.js';
import type { DeviceKey } from '../model/access.js';
import { packagePath } from '../package-root.js';
import type { SensorEvent } from '../model/signal.js';
import { simulate, type SimulateOptions } from './simulate.js';
import { syntheticSignal } from './synthetic.js';

const MINUTE = 60_000;

export const DEMO_OXIMETER = 'oximeter-1';
export const DEMO_DEVICES = [
  { id: DEMO_OXIMETER, example: 'oximeter', patient: 'Patient/synthetic-1', historyMs: 120 * MINUTE },
  { id: 'ecg-1', example: 'ecg-patch', patient: 'Patient/synthetic-2', historyMs: MINUTE },
  { id: 'cuff-1', example: 'blood-pressure-cuff', patient: 'Patient/synthetic-2', historyMs: 120 * MINUTE },
  { id: 'thermometer-1', example: 'thermometer-patch', patient: 'Patient/synthetic-3', historyMs: 30 * MINUTE },
  { id: 'glucose-1', example: 'glucose-monitor', patient: 'Patient/synthetic-4', historyMs: 1440 * MINUTE },
];

/** SpO2 sinks for a few minutes of every twenty, and is already low at `now`. */
function* withDesaturations(signal: Iterable<SensorEvent>, now: number): Generator<SensorEvent> {
  const [cycle, length, slope, depth] = [20 * MINUTE, 6 * MINUTE, MINUTE / 2, 12];
  for (const event of signal) {
    const into = (((event.time - now + MINUTE) % cycle) + cycle) % cycle;
    const drop = Math.round(depth * Math.max(0, Math.min(1, into / slope, (length - into) / slope)));
    yield 'column' in event && event.column === 0 ? { ...event, value: Number(event.value) - drop } : event;
  }
}

/** Runs one of DEMO_DEVICES until `stop`. */
export async function runDemoDevice(
  key: DeviceKey,
  options: Pick<SimulateOptions, 'gateway' | 'stop' | 'onDatagram'>,
): Promise<void> {
  const seed = DEMO_DEVICES.findIndex(({ id }) => id === key.deviceId);
  const { example, historyMs } = DEMO_DEVICES[seed]!;
  const capabilities = await loadDescription(packagePath('examples', `${example}.yaml`));
  const now = Math.floor(Date.now() / 1000) * 1000;
  const start = now - historyMs;
  const plain = syntheticSignal(capabilities, { start, seed });
  const signal = key.deviceId === DEMO_OXIMETER ? withDesaturations(plain, now) : plain;
  await simulate({ ...options, capabilities, key, signal, start, speed: 1, live: true, flashBytes: 256 * 1024 });
}
