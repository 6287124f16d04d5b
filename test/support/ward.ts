// A gateway in this process with oximeters to feed it: the setting of the delivery tests.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { openDeliveries } from '../../host/deliver/deliveries.js';
import { buildCore } from '../../host/description/core-build.js';
import { startGateway, type Gateway } from '../../host/gateway/gateway.js';
import type { GatewayOptions } from '../../host/gateway/options.js';
import type { DeviceKey } from '../../host/model/access.js';
import type { DestinationStatus } from '../../host/model/delivery.js';
import { DEFAULT_MTU } from '../../host/model/limits.js';
import { simulate } from '../../host/simulator/simulate.js';
import type { Provisioning } from '../../host/model/services.js';
import { tempFolder } from './scratch.js';
import { oximeter, snapshotSignal, START, type Counts } from './uplink.js';
import { waitFor } from './wait.js';

export { START };
const OXIMETER = oximeter();
const open = new Set<Ward>();
/** Wards that start together would each compile the core, were it not yet in the cache. */
let cached: Promise<unknown> | undefined;

export async function closeWards(): Promise<void> {
  await Promise.all([...open].map((ward) => ward.stop()));
}

/** Synthetic SpO2 and pulse, one pair a second, with no alert. */
export const steady = (seconds: number): Counts[] =>
  Array.from({ length: seconds }, (_, at) => [95 + (at % 4), 60 + (at % 50)]);

/** 50 s in which the alert starts at second 25, and ends at second 35. */
export const dip = (): Counts[] => steady(50).map(([spo2, pulse], at) => [at >= 15 && at < 35 ? 85 : spo2!, pulse!]);

export const isAlert = (observation: any): boolean => observation.category?.[0].coding[0].code === 'alert';
export const secondOf = (observation: any): number => (Date.parse(observation.effectiveDateTime) - START) / 1000;

export class Ward {
  readonly folder = tempFolder();
  readonly data = join(this.folder, 'data');
  /** Every line that the gateway has logged. */
  readonly logged: string[] = [];
  gateway!: Gateway;
  token = '';
  private readonly keys = new Map<string, DeviceKey>();

  /** `file` is the destinations file. */
  static async open(file: object = {}, options: Partial<GatewayOptions> = {}): Promise<Ward> {
    const ward = new Ward();
    await ward.start(file, options);
    return ward;
  }

  async start(file: object = {}, options: Partial<GatewayOptions> = {}): Promise<void> {
    const destinations = join(this.folder, 'destinations.yaml');
    writeFileSync(destinations, JSON.stringify(file));
    const logger = pino({}, { write: (line) => this.logged.push(line) });
    this.gateway = await startGateway({ data: this.data, coapPort: 0, httpPort: 0, destinations, logger, ...options });
    open.add(this);
    this.token ||= (await this.gateway.timeline.tokens.create('admin')).token;
  }

  get pcd02Port(): number {
    return JSON.parse(this.logged.findLast((line) => line.includes('"listening"'))!).pcd02Port;
  }

  async stop(): Promise<void> {
    open.delete(this);
    await this.gateway.close();
  }

  async restart(file: object = {}, options: Partial<GatewayOptions> = {}): Promise<void> {
    await this.stop();
    await this.start(file, options);
  }

  /** Runs the real core on these rows until all are acknowledged. The device is provisioned on first use. */
  async feed(
    rows: Counts[],
    { from = 0, id = 'ox-1', ...details }: Partial<Provisioning> & { from?: number } = {},
  ): Promise<void> {
    if (!this.keys.has(id)) {
      const [key] = await this.gateway.timeline.registry.provision([{ id, patient: 'Patient/1', ...details }]);
      this.keys.set(id, key!);
    }
    const start = START + from * 1000;
    const signal = snapshotSignal(rows.map((values, at) => ({ second: from + at, values })));
    const setting = {
      capabilities: OXIMETER,
      key: this.keys.get(id)!,
      gateway: this.gateway.coapUrl,
      flashBytes: 128 * 1024,
    };
    await (cached ??= buildCore(OXIMETER, { mtu: DEFAULT_MTU }));
    await simulate({ ...setting, start, signal, speed: Infinity });
  }

  /** `path` may be a whole URL. */
  fetch(path: string, method = 'GET', body?: object, token = this.token): Promise<Response> {
    const headers = { authorization: `Bearer ${token}`, ...(body && { 'content-type': 'application/fhir+json' }) };
    return fetch(new URL(path, this.gateway.httpUrl), { method, headers, body: body && JSON.stringify(body) });
  }

  async json(path: string, method?: string, body?: object): Promise<any> {
    return (await this.fetch(path, method, body)).json();
  }

  statuses(): Promise<DestinationStatus[]> {
    return openDeliveries(this.gateway.timeline).statuses();
  }

  /** The first destination's status, once it passes `test`. */
  until(test: (status: DestinationStatus) => unknown): Promise<DestinationStatus> {
    return waitFor(`a destination where ${test}`, async () => (await this.statuses()).find(test), 60_000);
  }

  /** Waits until no destination has anything left to send. */
  settled(): Promise<DestinationStatus[]> {
    const isDone = ({ state, retrying }: DestinationStatus) => state === 'current' && retrying === 0;
    return waitFor(
      'every destination to catch up',
      async () => {
        const statuses = await this.statuses();
        return statuses.every(isDone) && statuses;
      },
      60_000,
    );
  }
}
