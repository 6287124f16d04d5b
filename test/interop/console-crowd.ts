// Measures the page with a live fleet: docs/performance.md. With SCREENSHOTS=DIR, the ward is also saved there.
import { createSocket } from 'node:dgram';
import { loadavg } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { chromium, type Page } from 'playwright-core';
import { buildCore } from '../../host/description/core-build.js';
import { loadDescription } from '../../host/description/load.js';
import type { DeviceKey } from '../../host/model/access.js';
import { packagePath } from '../../host/package-root.js';
import { Board } from '../../host/simulator/board.js';
import { Flash } from '../../host/simulator/flash.js';
import { openTimeline } from '../../host/gateway/open-timeline.js';
import { cpuSeconds } from '../bench/load/ward.js';
import { launchGateway } from '../support/gateway.js';

const DEVICES = 1000;
const ALERTING_EVERY = 50;
const REPORT_SECONDS = 60;
const WATCH_SECONDS = 60;
const OPENINGS = 5;
const [SPO2, PULSE, VALID] = [0, 1, 0];

const gateway = await launchGateway();
const timeline = await openTimeline(gateway.data);
const keys = await timeline.registry.provision(
  Array.from({ length: DEVICES }, (_, at) => ({
    id: `ox-${at + 1}`,
    patient: `Patient/synthetic-${at + 1}`,
    location: `Location/ward-${Math.ceil((at + 1) / 25)}`,
  })),
);
await timeline.close();
const capabilities = await loadDescription(packagePath('examples', 'oximeter.yaml'));
const module = await WebAssembly.compile((await buildCore(capabilities, { mtu: 1024 })).wasm);

/** Runs the real core in real time, on a synthetic signal. */
function switchOn(key: DeviceKey, at: number): void {
  const board = new Board({ module, key, flash: new Flash(1024, 8), time: Date.now() });
  const socket = createSocket('udp4').unref();
  const send = (): void => board.poll().forEach((datagram) => socket.send(datagram, gateway.coapPort, '127.0.0.1'));
  socket.on('message', (datagram) => {
    board.time = Date.now();
    board.receive(datagram);
    send();
  });
  let time = board.time;
  setInterval(() => {
    for (board.time = Date.now(); time <= board.time; time += 1000) {
      const swing = Math.sin(time / 9000 + at);
      const spo2 = at % ALERTING_EVERY === 7 ? 85 : 96;
      board.feed({ time, column: SPO2, value: Math.round(spo2 + 1.4 * swing), status: VALID });
      board.feed({ time, column: PULSE, value: Math.round(60 + (at % 40) + 5 * swing), status: VALID });
    }
    send();
  }, 1000).unref();
}

async function gatewayLoad(): Promise<string> {
  const before = cpuSeconds(gateway.process);
  await sleep(WATCH_SECONDS * 1000);
  return `${Math.round((100 * (cpuSeconds(gateway.process) - before)) / WATCH_SECONDS)} % of a core`;
}

console.log(`Switching on ${DEVICES} oximeters. This takes five minutes.`);
keys.forEach((key, at) => setTimeout(switchOn, (at * REPORT_SECONDS * 1000) / DEVICES, key, at));
await sleep((2 * REPORT_SECONDS + 5) * 1000);
console.log(`The gateway, with no page open: ${await gatewayLoad()}`);

const browser = await chromium.launch({ executablePath: '/usr/bin/chromium' });

/** In a new tab with an empty cache. */
async function openWard(): Promise<{ page: Page; ms: number }> {
  const page = await browser.newPage({ viewport: { width: 1280, height: 860 } });
  // The browser is still starting, or closing the last tab.
  await sleep(3000);
  await page.goto(`${gateway.httpUrl}/#token=${gateway.token}`);
  const alerts = DEVICES / ALERTING_EVERY;
  // By the tab's own clock, which starts with the navigation, as this process is busy with its boards.
  const shownAt = await page.waitForFunction(
    (count) => document.querySelectorAll('.row .alert').length >= count && performance.now(),
    alerts,
  );
  return { page, ms: Math.round(Number(await shownAt.jsonValue())) };
}

try {
  const times: number[] = [];
  while (times.length < OPENINGS) {
    const { page, ms } = await openWard();
    times.push(ms);
    await page.close();
  }
  console.log(`Until the ward shows with every alert, from the first opening on: ${times.join(', ')} ms`);
  console.log(`The machine's load: ${loadavg()[0]!.toFixed(1)}`);

  const { page } = await openWard();
  const devtools = await page.context().newCDPSession(page);
  await devtools.send('Performance.enable', { timeDomain: 'threadTicks' });
  const busySeconds = async (): Promise<number> =>
    (await devtools.send('Performance.getMetrics')).metrics.find(({ name }) => name === 'TaskDuration')!.value;
  let bytes = 0;
  await devtools.send('Network.enable');
  devtools.on('Network.loadingFinished', ({ encodedDataLength }) => (bytes += encodedDataLength));

  const [busyBefore, bytesBefore] = [await busySeconds(), bytes];
  console.log(`The gateway, with the page open: ${await gatewayLoad()}`);
  console.log(`The page's thread: ${Math.round((100 * ((await busySeconds()) - busyBefore)) / WATCH_SECONDS)} % busy`);
  console.log(`Fetched, with headers: ${Math.round((bytes - bytesBefore) / WATCH_SECONDS / 1000)} kB a second`);

  const folder = process.env.SCREENSHOTS;
  for (const width of folder ? [1280, 375] : []) {
    await page.setViewportSize({ width, height: 860 });
    await page.screenshot({ path: join(folder!, `crowd-${width}.png`) });
  }
} finally {
  await browser.close();
  await gateway.stop();
}
