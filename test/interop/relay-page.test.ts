// The relay's page in Chromium, whose own Web Bluetooth talks to an adapter emulated through DevTools. The real core is
// behind that. With SCREENSHOTS=DIR, the page is also saved there.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import axe from 'axe-core';
import { chromium, type Browser, type Page } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { FROM_DEVICE_UUID, SERVICE_UUID, TO_DEVICE_UUID } from '../../host/relay/nordic-uart.js';
import { parseKeyFile } from '../../host/wire/key-file.js';
import { Board } from '../../host/simulator/board.js';
import { Flash } from '../../host/simulator/flash.js';
import { encodeFrame, frameReader } from '../../host/wire/slipmux.js';
import { selfSigned } from '../support/certificate.js';
import { launchGateway, type TestGateway } from '../support/gateway.js';
import { firmwareOf, START } from '../support/rig.js';
import { start, succeeded } from '../support/process.js';
import { hasTool } from '../support/tools.js';
import { waitFor } from '../support/wait.js';

const CHROMIUM = '/usr/bin/chromium';
const NAME = '<b>OX-1</b>';
const address = '09:09:09:09:09:09';

/** DevTools cannot push a notification, but the answer to a read fires the same event. So the test reads, for each. */
async function emulateDevice(browser: Browser, page: Page, board: Board) {
  const session = await browser.newBrowserCDPSession();
  const emulate = (method: string, params: object): Promise<any> =>
    session.send(`BluetoothEmulation.${method}` as any, params);
  await emulate('enable', { state: 'powered-on', leSupported: true });
  const advertised = { address, name: NAME, manufacturerData: [], knownServiceUuids: [SERVICE_UUID] };
  await emulate('simulatePreconnectedPeripheral', advertised);

  /** The emulation forgets them at each disconnection. */
  async function addServices(): Promise<void> {
    const { serviceId } = await emulate('addService', { address, serviceUuid: SERVICE_UUID });
    const add = (characteristicUuid: string, properties: object) =>
      emulate('addCharacteristic', { serviceId, characteristicUuid, properties });
    await add(TO_DEVICE_UUID, { write: true });
    const { characteristicId } = await add(FROM_DEVICE_UUID, { notify: true, read: true });
    await emulate('addDescriptor', { characteristicId, descriptorUuid: '00002902-0000-1000-8000-00805f9b34fb' });
  }

  const framesIn = frameReader();
  const writes: number[] = [];
  const answers: Buffer[] = [];
  let notification = '';
  session.on('BluetoothEmulation.gattOperationReceived', async ({ type }) => {
    if (type === 'discovery') await addServices();
    await emulate('simulateGATTOperationResponse', { address, type, code: 0 });
  });
  session.on('BluetoothEmulation.characteristicOperationReceived', ({ characteristicId, type, data }) => {
    if (type === 'write') {
      const bytes = Buffer.from(data!, 'base64');
      writes.push(bytes.length);
      for (const frame of framesIn(bytes)) if (frame.type === 'coap') answers.push(frame.datagram);
    }
    const answer = { characteristicId, type, code: 0, ...(type === 'read' && { data: notification }) };
    void emulate('simulateCharacteristicOperationResponse', answer);
  });
  const prompts = await page.context().newCDPSession(page);
  await prompts.send('DeviceAccess.enable');
  let isChosen = false;
  prompts.on('DeviceAccess.deviceRequestPrompted', ({ id, devices: [device] }) => {
    if (!device || isChosen) return;
    isChosen = true;
    void prompts.send('DeviceAccess.selectPrompt', { id, deviceId: device.id });
  });
  await page.addInitScript(`{
    const { prototype } = BluetoothRemoteGATTCharacteristic, { startNotifications } = prototype;
    prototype.startNotifications = function () { return startNotifications.call(window.subscribed = this); };
  }`);

  async function notify(bytes: Buffer): Promise<void> {
    for (let at = 0; at < bytes.length; at += 20) {
      notification = bytes.subarray(at, at + 20).toString('base64');
      await page.evaluate('subscribed.readValue().then(() => {})');
    }
  }

  async function drain(): Promise<void> {
    board.core.linkUp(board.count());
    for (let datagram; ([datagram] = board.poll()), datagram;) {
      await notify(encodeFrame(datagram));
      await waitFor('the answer', () => answers.length > 0);
      board.receive(answers.pop()!);
    }
  }
  return { writes, notify, drain, leave: () => emulate('simulateGATTDisconnection', { address }) };
}

describe.runIf(hasTool(CHROMIUM, 'openssl', 'curl'))("the relay's page", () => {
  let gateway: TestGateway;
  let browser: Browser;
  let relayUrl: string;

  beforeAll(async () => {
    gateway = await launchGateway({ args: ['--relay-port', '0'] });
    relayUrl = (await gateway.process.printed(/"relay":"([^"]+)"/))[1]!;
    const args = ['--disable-background-networking', '--enable-features=WebBluetooth'];
    browser = await chromium.launch({ executablePath: CHROMIUM, args });
  });
  afterAll(async () => {
    await browser?.close();
    await gateway?.kill();
  });

  const shows = (page: Page, text: string | RegExp) => page.getByText(text).first().waitFor({ timeout: 60_000 });

  it('relays the real core, reconnects by itself, and outlasts the gateway', async () => {
    const key = parseKeyFile(readFileSync(await gateway.provision('ox-1', 'Patient/1'), 'utf8'));
    const { module } = await firmwareOf('examples/oximeter.yaml');
    const board = new Board({ module, key, flash: new Flash(1024, 16), time: START });
    const measure = (value: number) => {
      board.feed({ time: (board.time += 1000), column: 0, value, status: 0 });
      board.flush();
    };
    const page = await browser.newPage({ viewport: { width: 390, height: 900 } });
    const errors: string[] = [];
    page.on('pageerror', (error) => errors.push(error.message));
    const device = await emulateDevice(browser, page, board);
    await page.goto(relayUrl);
    await page.getByRole('button', { name: 'Choose a device' }).click();
    await shows(page, `Connected to ${NAME}`);
    measure(97);
    await device.drain();
    await shows(page, `Relaying for ${NAME}`);

    measure(96);
    await device.notify(encodeFrame(board.poll()[0]!).subarray(0, 20));
    await device.leave();
    await shows(page, 'Connection lost');
    await shows(page, `Connected to ${NAME}`);
    await device.drain();

    await gateway.kill();
    measure(95);
    await device.notify(encodeFrame(board.poll()[0]!));
    await shows(page, /^The gateway cannot be reached/);
    await gateway.start(['--relay-port', new URL(relayUrl).port]);
    await device.drain();
    await shows(page, `Relaying for ${NAME}`);

    const served = await gateway.search('/fhir/r4/Observation?patient=Patient/1&code=150456&_sort=date');
    expect(served.map(({ valueQuantity }) => valueQuantity.value)).toEqual([97, 96, 95]);
    expect([board.pending, Math.max(...device.writes)]).toEqual([false, 20]);
    expect(await page.locator('#last').textContent()).toMatch(/\d+ s ago/);
    for (const colorScheme of ['dark', 'light'] as const) {
      await page.emulateMedia({ colorScheme });
      await page.evaluate(axe.source);
      expect((await page.evaluate<axe.AxeResults>('axe.run({ preload: false })')).violations).toEqual([]);
    }
    if (process.env.SCREENSHOTS)
      await page.screenshot({ path: join(process.env.SCREENSHOTS, 'relay.png'), fullPage: true });

    for (const hidden of [true, false])
      await page.evaluate(`Object.defineProperty(document, 'hidden', { value: ${hidden}, configurable: true });
        document.dispatchEvent(new Event('visibilitychange'))`);
    await shows(page, /This page was in the background from/);
    await page.getByRole('button', { name: 'Stop relaying' }).click();
    await waitFor('the device to be let go', () => page.evaluate('!subscribed.service.device.gatt.connected'));
    expect(errors).toEqual([]);
  });

  it('says so in a browser with no Web Bluetooth', async () => {
    const page = await browser.newPage();
    await page.addInitScript('delete Navigator.prototype.bluetooth');
    await page.goto(relayUrl);
    await shows(page, 'This browser cannot relay');
    await shows(page, 'It cannot relay in the background');
    expect(await page.getByRole('button').count()).toBe(0);
  });

  it("is served under the API's certificate, as is POST /datagram", async () => {
    const { cert, key } = await selfSigned();
    const secure = await launchGateway({ args: ['--relay-port', '0', '--tls-cert', cert, '--tls-key', key] });
    const url = (await secure.process.printed(/"relay":"(https:[^"]+)"/))[1]!;
    const curl = (args: string[], input?: Buffer) =>
      succeeded(start('curl', ['--silent', '--show-error', '--noproxy', '*', '--cacert', cert, ...args], { input }));
    expect(await curl([url])).toContain('<h1>fhirwick relay</h1>');
    const post = ['--header', 'content-type: application/octet-stream', '--data-binary', '@-', `${url}/datagram`];
    // A CoAP ping, and its reset.
    expect(await curl(post, Buffer.of(0x40, 0, 1, 2))).toBe('\x70\x00\x01\x02');
    expect((await secure.stop()).code).toBe(0);
  });
});
