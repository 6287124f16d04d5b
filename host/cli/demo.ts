import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Command } from 'commander';
import type { Gateway } from '../gateway/gateway.js';
import { DEFAULTS } from '../gateway/options.js';
import { examples, port } from './options.js';
import { stopRequested } from './signals.js';

interface Flags {
  coapPort: number;
  httpPort: number;
}

async function runWard(gateway: Gateway): Promise<void> {
  const { DEMO_DEVICES, DEMO_OXIMETER, runDemoDevice } = await import('../simulator/demo-fleet.js');
  const { Tour } = await import('./demo-tour.js');
  const { registry, tokens } = gateway.timeline;
  const keys = await registry.provision(
    DEMO_DEVICES.map(({ id, patient }) => ({ id, patient, location: 'Location/demo-ward' })),
  );
  const tour = new Tour(gateway, (await tokens.create('admin', 'demo')).token, keys[0]!);
  const ending = new AbortController();
  void stopRequested().then(() => ending.abort());
  console.log(`A gateway is on ${gateway.httpUrl} and ${gateway.coapUrl}. Ctrl-C stops it and deletes its data.`);
  console.log(`Starting ${keys.length} devices with synthetic signals. The first start compiles a core for each.`);

  const devices = keys.map((key) =>
    runDemoDevice(key, {
      gateway: gateway.coapUrl,
      stop: ending.signal,
      onDatagram: key.deviceId === DEMO_OXIMETER ? (datagram, time) => tour.overhear(datagram, time) : undefined,
    }),
  );
  const parts = [...devices, tour.run(ending.signal)];
  await Promise.all(parts).finally(() => {
    ending.abort();
    return Promise.allSettled(parts);
  });
}

async function run({ coapPort, httpPort }: Flags): Promise<void> {
  const { startGateway } = await import('../gateway/gateway.js');
  const data = await mkdtemp(join(tmpdir(), 'fhirwick-demo-'));
  try {
    const gateway = await startGateway({ data, coapPort, httpPort, logLevel: 'error' });
    await runWard(gateway).finally(() => gateway.close());
  } finally {
    await rm(data, { recursive: true, force: true });
  }
}

export function register(program: Command): void {
  program
    .command('demo')
    .description('run a gateway and a few synthetic devices')
    .option('--coap-port <port>', 'the UDP port for devices; 0 takes a free one', port, DEFAULTS.coapPort)
    .option('--http-port <port>', 'the TCP port of the API and the page', port, DEFAULTS.httpPort)
    .addHelpText('after', examples('demo', 'demo --http-port 9000'))
    .action(run);
}
