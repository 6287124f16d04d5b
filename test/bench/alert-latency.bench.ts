// From the reading that crosses the limit to the alert at the consumer: the real core, a gateway process, loopback.
import { readFileSync } from 'node:fs';
import { availableParallelism, loadavg } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { buildCore } from '../../host/description/core-build.js';
import { parseDescription } from '../../host/description/load.js';
import { packagePath } from '../../host/package-root.js';
import { Board } from '../../host/simulator/board.js';
import { Flash } from '../../host/simulator/flash.js';
import { DEFAULT_MTU } from '../../host/model/limits.js';
import { PAGE_BYTES, simulate } from '../../host/simulator/simulate.js';
import { openUdpTransport } from '../../host/simulator/transport.js';
import { openTimeline } from '../../host/gateway/open-timeline.js';
import { cli } from '../support/cli.js';
import { closeConsumers, httpConsumer, mllpConsumer } from '../support/consumers.js';
import { launchGateway, TestGateway } from '../support/gateway.js';
import { oximeter, START } from '../support/uplink.js';
import { waitFor } from '../support/wait.js';

const TRIALS = 300;
const BACKLOG = { devices: 24, seconds: 4 * 3600 };
const TARGET_MS = 100;

const description = readFileSync(packagePath('examples', 'oximeter.yaml'), 'utf8').replace('delay: 10s, ', '');
const { wasm } = await buildCore(parseDescription(description, 'oximeter.yaml'), { mtu: DEFAULT_MTU });
const module = await WebAssembly.compile(wasm);
let onAlert = () => {};

/** Each gives the gateway's flags. A consumer does the least that counts as taking a request. */
const WAYS: Record<string, () => Promise<string[]>> = {
  async push() {
    const server = await httpConsumer(({ text }) => {
      server.heard.length = 0;
      if (text.includes('"derivedFrom"')) onAlert();
      const entry = Array(text.split('"fullUrl"').length - 1).fill({ response: { status: '200' } });
      return { body: { resourceType: 'Bundle', type: 'transaction-response', entry } };
    });
    return ['--push', server.url];
  },
  async mllp() {
    const receiver = await mllpConsumer();
    receiver.script = ([header]) => {
      receiver.heard.length = receiver.accepted.length = 0;
      if (header![8]!.includes('R40')) onAlert();
    };
    return ['--mllp', receiver.address];
  },
};

async function provision({ data }: TestGateway, id: string) {
  const timeline = await openTimeline(data);
  const [key] = await timeline.registry.provision([{ id, patient: `Patient/${id}` }]).finally(() => timeline.close());
  return key!;
}

const statusOf = async (gateway: TestGateway) => (await gateway.json('/admin/deliveries')).destinations[0];

/** Each trial crosses the limit, downwards and upwards by turns. They end early if the backlog does. */
async function latencies(gateway: TestGateway, id: string, needsBacklog = false): Promise<number[]> {
  const board = new Board({ module, key: await provision(gateway, id), flash: new Flash(PAGE_BYTES, 32), time: START });
  const transport = await openUdpTransport(gateway.coapUrl);
  async function exchange(): Promise<void> {
    for (let datagrams; (datagrams = board.poll()).length > 0;) {
      datagrams.forEach(transport.send);
      for (const reply of await transport.receive(5000)) board.receive(reply);
    }
  }
  for (; board.pending; board.time = board.wakeAt) await exchange();
  const times = [];
  for (let trial = 0; trial < TRIALS; trial++) {
    board.time += 1000;
    const arrived = new Promise<number>((resolve) => (onAlert = () => resolve(performance.now())));
    const crossed = performance.now();
    board.feed({ time: board.time, column: 0, value: trial % 2 === 0 ? 85 : 95, status: 0 });
    await exchange();
    times.push((await Promise.race([arrived, sleep(10_000, Infinity, { ref: false })])) - crossed);
    if (needsBacklog && trial % 10 === 9 && (await statusOf(gateway)).lag.logs < 10) {
      times.length -= 10;
      break;
    }
    await sleep(10 + ((trial * 7) % 20));
  }
  transport.close();
  return times.sort((a, b) => a - b);
}

function* syntheticBacklog() {
  for (let second = 0; second < BACKLOG.seconds; second++) {
    const time = START + second * 1000;
    yield { time, column: 0, value: 95 + ((second >> 4) % 4), status: 0 };
    yield { time, column: 1, value: 60 + ((second >> 2) % 30), status: 0 };
  }
}

const backlogged = await launchGateway();
const ward = { capabilities: oximeter(), gateway: backlogged.coapUrl, start: START, speed: Infinity };
const keys = [];
for (let bed = 0; bed < BACKLOG.devices; bed++) keys.push(await provision(backlogged, `bed-${bed}`));
await buildCore(ward.capabilities, { mtu: DEFAULT_MTU });
await Promise.all(keys.map((key) => simulate({ ...ward, key, signal: syntheticBacklog() })));
await backlogged.stop();

const at = (times: number[], share: number) => times[Math.ceil(times.length * share) - 1]!;
console.log(`| way | destination | alerts | p50, ms | p99, ms | max, ms | p99 against idle | p99 < ${TARGET_MS} ms |`);
console.log(`|${'---|'.repeat(8)}`);
for (const [way, consumer] of Object.entries(WAYS)) {
  const args = await consumer();
  const idle = await launchGateway({ args });
  const quiet = await latencies(idle, 'idle');
  await idle.stop();

  await backlogged.start(args);
  // The alerts of an earlier way are in this store too, and must have gone by.
  const before = await waitFor('the backlog to move', () =>
    statusOf(backlogged).then((status) => status.delivered > 5000 && status),
  );
  const began = performance.now();
  const busy = await latencies(backlogged, way, true);
  const after = await statusOf(backlogged);
  const rate = Math.round(((after.delivered - before.delivered) * 1000) / (performance.now() - began));
  await backlogged.stop();
  await cli(['status', '--data', backlogged.data, '--forget', after.name]);

  for (const [load, times] of [
    ['idle', quiet],
    [`behind a backlog, draining at ${rate} readings/s`, busy],
  ] as const) {
    const [p50, p99, max] = [0.5, 0.99, 1].map((share) => at(times, share).toFixed(1));
    const verdict = at(times, 0.99) < TARGET_MS ? 'met' : 'MISSED';
    console.log(
      `| ${way} | ${load} | ${times.length} | ${p50} | ${p99} | ${max} | ${(at(times, 0.99) / at(quiet, 0.99)).toFixed(1)} × | ${verdict} |`,
    );
  }
}
closeConsumers();
console.log(`\n${availableParallelism()} cores, load average ${loadavg()[0]!.toFixed(1)}.`);
