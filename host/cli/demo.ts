import { once } from 'node:events';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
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
  const { provisionDemo, runDemoDevice } = await import('../simulator/demo-device.js');
  const { DEMO_DEVICES, DEMO_OXIMETER } = await import('../simulator/demo-fleet.js');
  const { Tour } = await import('./demo-tour.js');
  const { registry, settings, tokens } = gateway.timeline;
  const now = Math.floor(Date.now() / 1000) * 1000;
  const keys = await provisionDemo(registry, now);
  const tour = new Tour(gateway, (await tokens.create('admin', 'demo')).token, keys[0]!);
  const ending = new AbortController();
  void stopRequested().then(() => ending.abort());
  console.log(`A gateway is on ${gateway.httpUrl} and ${gateway.coapUrl}. Ctrl-C stops it and deletes its data.`);
  console.log(`Starting a synthetic ward of ${keys.length} devices. The first start compiles a core for each kind.`);
  console.log('One has a wrong clock and the one destination is down, so that the page has that to show too.');

  const devices = keys.map((key, at) =>
    runDemoDevice(DEMO_DEVICES[at]!, key, {
      ...{ gateway: gateway.coapUrl, stop: ending.signal, settings, now },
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
  const outage = createServer((_, response) => response.writeHead(503).end('This synthetic server is always down.'));
  try {
    await once(outage.listen(0, '127.0.0.1'), 'listening');
    const push = `http://127.0.0.1:${(outage.address() as AddressInfo).port}/fhir`;
    const destinations = join(data, 'destinations.yaml');
    await writeFile(destinations, JSON.stringify({ destinations: [{ name: 'synthetic-ehr', push }] }));
    const gateway = await startGateway({ data, coapPort, httpPort, destinations, logLevel: 'error' });
    await runWard(gateway).finally(() => gateway.close());
  } finally {
    outage.close();
    await rm(data, { recursive: true, force: true });
  }
}

export function register(program: Command): void {
  program
    .command('demo')
    .description('run a gateway and a small synthetic ward')
    .option('--coap-port <port>', 'the UDP port for devices; 0 takes a free one', port, DEFAULTS.coapPort)
    .option('--http-port <port>', 'the TCP port of the API and the page', port, DEFAULTS.httpPort)
    .addHelpText('after', examples('demo', 'demo --http-port 9000'))
    .action(run);
}
