// Requests a second, acknowledgements during an export, overload and the relay's port: docs/performance.md.
// Flags: --devices=N, --postgres.
import { route } from '../../host/link/routes.js';
import { CODE, OPTION, uintOption } from '../../host/wire/coap.js';
import { start, type Running } from '../support/process.js';
import { Generator, type Load } from './load/generator.js';
import { relayChannels } from './load/relay-channel.js';
import { cpuSeconds, DEVICES, megabytes, openWard, verdict, WINDOW } from './load/ward.js';

/** Requests in flight. With the first, the gateway waits for its disk at times. The second keeps it busy. */
const WINDOWS = [WINDOW, 4 * WINDOW];
const ROUNDS = 5;
/** Enough for every device's logs to have been indexed once, as they go on being. */
const WARM_UP_REPORTS = 24;
const REPORTS_A_ROUND = 3;
const STEADY = { perSecond: 500, requests: DEVICES / 2 };
const OVERLOAD_REPORTS = 16;
const TARGETS: [must: number, aim: number] = process.argv.includes('--postgres') ? [0.6, 0.8] : [0.7, 1];

const { fleet, gateway, generator, relayPort, closeAndCount } = await openWard(
  WARM_UP_REPORTS + WINDOWS.length * ROUNDS * REPORTS_A_ROUND + OVERLOAD_REPORTS + 2 * ROUNDS + 6,
);

async function measure(name: string, from: Generator, server: Running, load: Load) {
  const before = cpuSeconds(server);
  const run = await from.run(load);
  const [rate, cpuUs] = [run.acknowledged / run.seconds, ((cpuSeconds(server) - before) * 1e6) / run.acknowledged];
  const figures = `${rate.toFixed(0).padStart(6)}/s  CPU ${cpuUs.toFixed(0).padStart(4)} µs each`;
  console.log(
    `  ${name.padEnd(14)}${figures}  p50 ${run.p50.toFixed(1)} ms  p99 ${run.p99.toFixed(1)} ms  shed ${run.shed}  resent ${run.resent}`,
  );
  return { ...run, rate, cpuUs };
}

const median = (values: number[]): number => values.toSorted((a, b) => a - b)[values.length >> 1]!;
const spread = (values: number[], decimals: number): string =>
  `${median(values).toFixed(decimals)} (${Math.min(...values).toFixed(decimals)} to ${Math.max(...values).toFixed(decimals)})`;

async function throughput(): Promise<number> {
  const bare = start(process.execPath, ['test/bench/load/bare-server.js']);
  const port = Number((await bare.printed(/port (\d+)/))[1]);
  // Half the devices, to spare open files: the baseline keeps nothing for a device.
  const tapes = fleet.tapes.slice(0, DEVICES / 2);
  const toBare = await Generator.open(tapes, port, fleet.introduction);
  const requests = DEVICES * REPORTS_A_ROUND;
  await toBare.run({ window: WINDOW, requests });
  await generator.run({ window: WINDOW, requests: DEVICES * WARM_UP_REPORTS });
  const rates = [];
  for (const window of WINDOWS) {
    console.log(`\nRequests a second, with ${window} in flight`);
    const rounds = [];
    for (let round = 0; round < ROUNDS; round++) {
      const baseline = await measure('bare coap', toBare, bare, { window, requests });
      rounds.push({ baseline, ours: await measure('gateway', generator, gateway.process, { window, requests }) });
    }
    const ratios = rounds.map(({ baseline, ours }) => ours.rate / baseline.rate);
    const byCpu = median(rounds.map(({ baseline, ours }) => baseline.cpuUs / ours.cpuUs));
    console.log(
      `  ${spread(ratios, 2)} × the bare server (${verdict(median(ratios), ...TARGETS)}); by CPU time, ${byCpu.toFixed(2)} ×`,
    );
    rates.push(median(rounds.map(({ ours }) => ours.rate)));
  }
  toBare.close();
  await bare.kill();
  return Math.max(...rates);
}

/** A post that names its Content-Format goes through `coap`'s server. The core's posts go round it. */
function costOfCoap(): void {
  const post = { code: CODE.post, options: [uintOption(OPTION.contentFormat, 63)], payload: Buffer.alloc(40) };
  const timed = (count: number): number => {
    const before = process.cpuUsage();
    for (let done = 0; done < count; done++) route(post);
    const { user, system } = process.cpuUsage(before);
    return (user + system) / count;
  };
  timed(5000);
  console.log(`  Passing each request through coap's server would add ${timed(20_000).toFixed(0)} µs of CPU.`);
}

async function whileExporting() {
  const reader = start(process.execPath, ['test/bench/load/reader.js', gateway.httpUrl], {
    env: { TOKEN: gateway.token },
  });
  await reader.printed(/reading/);
  const busy = await measure('exporting', generator, gateway.process, STEADY);
  const { stdout, stderr } = await reader.kill();
  const [, bytes] = /read (\d+)/.exec(stdout) ?? [];
  if (!bytes) throw new Error(`The export failed: ${stderr}`);
  return { p99: busy.p99, megabytesPerSecond: Number(bytes) / 1e6 / busy.seconds };
}

async function duringExport(): Promise<void> {
  console.log(`\nAcknowledgements at ${STEADY.perSecond} requests a second`);
  const rounds = [];
  for (let round = 0; round < ROUNDS; round++)
    rounds.push({ idle: await measure('idle', generator, gateway.process, STEADY), busy: await whileExporting() });
  const [idle, busy] = [rounds.map(({ idle }) => idle.p99), rounds.map(({ busy }) => busy.p99)];
  // Medians, as one stall in a baseline would flatter its round.
  const ratio = median(busy) / median(idle);
  console.log(`  p99 in ms: idle ${spread(idle, 1)}, exporting ${spread(busy, 1)}`);
  console.log(`  ${ratio.toFixed(2)} × idle (${verdict(ratio, 3, 1.5)})`);
  console.log(
    `  MB/s of NDJSON: ${spread(
      rounds.map(({ busy }) => busy.megabytesPerSecond),
      0,
    )}`,
  );
}

async function throughRelays(udpRate: number): Promise<void> {
  console.log(`\nThrough the relay's port, on ${WINDOW} connections`);
  generator.switchTo(relayChannels(relayPort, WINDOW));
  const rates = [];
  for (let round = 0; round < ROUNDS; round++)
    rates.push((await measure('gateway', generator, gateway.process, { window: WINDOW, requests: DEVICES })).rate);
  console.log(`  ${spread(rates, 0)} a second, which is ${(median(rates) / udpRate).toFixed(2)} × UDP's`);
}

async function overload(capacity: number): Promise<void> {
  const load = { perSecond: 2 * capacity, requests: DEVICES * OVERLOAD_REPORTS };
  console.log(`\nOverload: ${load.perSecond.toFixed(0)} requests a second, twice the capacity, ignoring Max-Age`);
  const run = await measure('gateway', generator, gateway.process, load);
  const offered = load.requests / run.seconds / capacity;
  console.log(
    `  Offered ${offered.toFixed(2)} × the capacity, and served ${(run.rate / capacity).toFixed(2)} ×. The rest got 5.03.`,
  );
}

const capacity = await throughput();
costOfCoap();
await duringExport();
await overload(capacity);
await throughRelays(capacity);
console.log(`\nPeak RSS through all of this: ${megabytes(gateway.process, 'VmHWM')} MB`);
await closeAndCount();
