// Runs one device of the demo's ward: its history as fast as can be, and then live.
import { loadDescription } from '../description/load.js';
import type { DeviceKey } from '../model/access.js';
import type { Registry, Settings } from '../model/services.js';
import type { SensorEvent } from '../model/signal.js';
import { packagePath } from '../package-root.js';
import { DEMO_DEVICES, type DemoDevice } from './demo-fleet.js';
import { simulate, type SimulateOptions } from './simulate.js';
import { syntheticSignal } from './synthetic.js';

const NURSE = 'Synthetic nurse';

export async function provisionDemo(registry: Registry, now: number): Promise<DeviceKey[]> {
  const keys = await registry.provision(
    DEMO_DEVICES.map(({ id, location, wearers }) => ({
      ...{ id, location, patient: wearers.find(({ from }) => from === undefined)?.patient },
    })),
  );
  for (const { id, wearers } of DEMO_DEVICES)
    for (const { patient, from } of wearers) if (from !== undefined) await registry.assign(id, patient, now + from);
  return keys;
}

interface Options extends Pick<SimulateOptions, 'gateway' | 'stop' | 'onDatagram'> {
  settings: Settings;
  /** The demo's start. */
  now: number;
}

/** Until `stop`. */
export async function runDemoDevice(
  device: DemoDevice,
  key: DeviceKey,
  { settings, now, ...options }: Options,
): Promise<void> {
  const { id, example, switchedOn, clockErrorMs, alter, requests = [] } = device;
  if (switchedOn === undefined) return;
  const capabilities = await loadDescription(packagePath('examples', `${example}.yaml`));
  const start = now + switchedOn;
  const [past, present] = [requests.filter(({ at }) => at < 0), requests.filter(({ at }) => at >= 0)];
  const ask = ({ key, value }: (typeof requests)[number]) => settings.request(id, key, value, { by: NURSE });

  async function* signal(): AsyncGenerator<SensorEvent> {
    for (const event of syntheticSignal(capabilities, { start, seed: DEMO_DEVICES.indexOf(device) })) {
      // A setting can be asked for only once the device has introduced itself.
      if (past[0] && event.time >= now + past[0].at && (await settings.list(id)).length > 0) await ask(past.shift()!);
      yield alter?.(event, event.time - now) ?? event;
    }
  }

  let caughtUp = (): void => undefined;
  const asking = new Promise<void>((resolve) => (caughtUp = resolve)).then(() => Promise.all(present.map(ask)));
  const running = simulate({
    ...{ ...options, capabilities, key, start, clockErrorMs, signal: signal() },
    ...{ speed: 1, live: true, flashBytes: 256 * 1024 },
    onProgress: ({ time, acknowledged }) => time >= now && acknowledged && caughtUp(),
  });
  await Promise.race([running, asking.then(() => running)]);
}
