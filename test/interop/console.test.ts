// The page in a real browser. With SCREENSHOTS=DIR, each view is also saved there.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import axe from 'axe-core';
import { chromium, type Browser, type Page } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { packagePath } from '../../host/package-root.js';
import { cli, spawnCli } from '../support/cli.js';
import { closeConsumers, fhirConsumer } from '../support/consumers.js';
import { launchGateway, type TestGateway } from '../support/gateway.js';
import { tempFolder } from '../support/scratch.js';
import { hasTool } from '../support/tools.js';
import { waitFor } from '../support/wait.js';

const HOSTILE = '<img src=x onerror=alert(1)>';
const CHROMIUM = '/usr/bin/chromium';
const LOOKS = [
  { name: 'desktop', width: 1280, height: 860, colorScheme: 'light' },
  { name: 'phone', width: 375, height: 760, colorScheme: 'dark' },
] as const;

describe.runIf(hasTool(CHROMIUM))('the page', () => {
  let gateway: TestGateway;
  let browser: Browser;
  let page: Page;
  let consumer: Awaited<ReturnType<typeof fhirConsumer>>;
  const complaints: string[] = [];

  beforeAll(async () => {
    consumer = await fhirConsumer('Patient/1');
    gateway = await launchGateway({ args: ['--push', consumer.url] });
    browser = await chromium.launch({ executablePath: CHROMIUM, args: ['--disable-background-networking'] });
    page = await browser.newPage();
    page.setDefaultTimeout(90_000);
    page.on('console', (message) => message.type() === 'error' && complaints.push(message.text()));
    page.on('pageerror', (error) => complaints.push(error.message));
    page.on('dialog', (dialog) => complaints.push(`A dialog opened: ${dialog.message()}`));
    page.on(
      'request',
      (request) => request.url().startsWith(gateway.httpUrl) || complaints.push(`It loaded ${request.url()}`),
    );
  });
  afterAll(async () => {
    await browser?.close();
    await gateway?.kill();
    closeConsumers();
  });

  const shows = (text: string | RegExp) => page.getByText(text).first().waitFor();

  async function review(view: string): Promise<void> {
    for (const { name, colorScheme, ...size } of LOOKS.toReversed()) {
      await page.setViewportSize(size);
      await page.emulateMedia({ colorScheme });
      await page.evaluate(axe.source);
      const { violations } = await page.evaluate<axe.AxeResults>('axe.run({ preload: false })');
      const serious = violations.filter(({ impact }) => impact === 'serious' || impact === 'critical');
      expect(
        serious.map(({ id, nodes }) => `${id}: ${nodes[0]?.html}`),
        `${view}, ${name}`,
      ).toEqual([]);
      expect(await page.evaluate('document.documentElement.scrollWidth'), `${view}, ${name}`).toBe(size.width);
      const folder = process.env.SCREENSHOTS;
      if (folder) await page.screenshot({ path: join(folder, `${view}-${name}.png`), fullPage: true });
    }
    expect(complaints).toEqual([]);
  }

  it('signs in by keyboard, and says what to do while there is nothing to show', async () => {
    await page.goto(gateway.httpUrl);
    await review('sign-in');
    await page.getByLabel('Token').focus();
    await page.keyboard.type(gateway.token);
    await page.keyboard.press('Enter');
    await shows('fhirwick provision');
    await review('empty');
  });

  it('watches a value and an alert arrive, silences it, and changes its threshold', async () => {
    const folder = tempFolder();
    const [description, recording] = [join(folder, 'device.yaml'), join(folder, 'synthetic.csv')];
    const oximeter = readFileSync(packagePath('examples', 'oximeter.yaml'), 'utf8');
    writeFileSync(
      description,
      oximeter.replace('Wrist oximeter', JSON.stringify(HOSTILE)).replace('60s', '2s').replace('10s', '2s'),
    );
    const rows = Array.from({ length: 900 }, (_, t) => `${t},${t < 8 ? 97 : 85},${t % 20 < 17 ? 70 + (t % 5) : ''}`);
    writeFileSync(recording, ['t,spo2,pulse', ...rows].join('\n'));
    const key = await gateway.provision('ox-1', 'Patient/1');
    await shows('Not heard from yet');
    const start = new Date().toISOString();
    await spawnCli([
      'simulate',
      description,
      '--key',
      key,
      '--gateway',
      gateway.coapUrl,
      '--replay',
      recording,
      '--start',
      start,
    ]);

    await page.locator('.readout b', { hasText: '97' }).waitFor();
    await shows('high: low spo2');
    await shows(HOSTILE);
    await review('fleet');

    await page.getByRole('link', { name: 'ox-1' }).click();
    await page.getByRole('button', { name: 'Silence' }).click();
    await shows('high: low spo2 · audio paused');
    await page.getByRole('img', { name: /^spo2: from 85 to 97, with 1 alert/ }).waitFor();
    await review('device');

    await page.getByRole('textbox', { name: /^spo2 low/ }).fill('80');
    await page.getByRole('button', { name: 'Set spo2 low' }).click();
    await shows(/Pending: 80, until the device confirms. In force: 90|In force: 80/);
    await shows('In force: 80');
    await page.getByText('high: low spo2').waitFor({ state: 'detached' });
    expect(await page.locator('img[src=x]').count()).toBe(0);
  });

  it("never shows one wearer's values under the next one's name", async () => {
    await page.getByLabel('Worn from now by').fill('Patient/unknown');
    await page.getByRole('button', { name: 'Assign', exact: true }).click();
    await page.getByRole('heading', { name: 'ox-1 Patient/unknown' }).waitFor();
    await page.getByRole('img', { name: /^spo2: from 85 to 85/ }).waitFor();
  });

  it('puts a datagram beside its FHIR, in any version', async () => {
    await page.getByRole('link', { name: 'See its bytes' }).click();
    await shows('OSCORE option');
    await shows('"resourceType": "Observation"');
    await review('wire');
    await page.getByLabel('FHIR version').selectOption('v0.11');
    await shows('"DeviceLog"');
  });

  it('lists what a destination refused, and sends it again', async () => {
    await page.getByRole('link', { name: 'Deliveries' }).click();
    await shows(/\d refused item/);
    await review('deliveries');
    consumer.resources.set('Patient/unknown', {});
    await waitFor('the refused items to go', async () => {
      await page
        .getByRole('button', { name: 'Retry all' })
        .click({ timeout: 2000 })
        .catch(() => undefined);
      return (await page.getByText(/refused item/).count()) === 0;
    });
  });

  it('draws a waveform, and marks what is stale', async () => {
    const key = await gateway.provision('ecg-1', 'Patient/1');
    const past = ['--start', new Date(Date.now() - 600_000).toISOString(), '--duration', '30s', '--speed', 'max'];
    await cli([
      'simulate',
      packagePath('examples', 'ecg-patch.yaml'),
      '--key',
      key,
      '--gateway',
      gateway.coapUrl,
      ...past,
    ]);
    await page.goto(`${gateway.httpUrl}/#/device/ecg-1`);
    await page.getByRole('img', { name: 'The waveform ecg' }).waitFor();
    await shows(/^stale: \d+ min ago/);
    await review('waveform');
  });

  it('finds one device among a thousand, signed in by a link that leaves no token in the address', async () => {
    const body = ['id', ...Array.from({ length: 998 }, (_, at) => `bed-${at}`)].join('\n');
    await gateway.fetch('/admin/devices', { method: 'POST', headers: { 'content-type': 'text/csv' }, body });
    await page.getByRole('button', { name: 'Sign out' }).click();
    await page.goto(`${gateway.httpUrl}/#token=${await cli(['token', '--data', gateway.data, '--scope', 'read'])}`);
    await shows('1,000 devices');
    expect(page.url()).not.toContain('token');
    expect(await page.locator('.row a').first().textContent()).toBe('ecg-1');
    await shows(/1,000 devices, .* with a stale value/);
    await page.getByLabel('Filter devices').fill('bed-9');
    expect((await page.locator('.row a').allTextContents()).slice(9, 12)).toEqual(['bed-98', 'bed-99', 'bed-900']);
    await page.getByLabel('Filter devices').fill('ox-1');
    expect(await page.locator('.row').count()).toBe(1);
  });

  it('comes back from a device to the same filter and values', async () => {
    await page.getByRole('link', { name: 'ox-1' }).click();
    await shows('See its bytes');
    await page.goBack();
    await page.locator('.row .readout b', { hasText: '85' }).waitFor();
    expect(await page.getByLabel('Filter devices').inputValue()).toBe('ox-1');
    expect(await page.locator('.row').count()).toBe(1);
  });

  it('says so when the gateway is gone', async () => {
    expect(complaints).toEqual([]);
    const { stdout } = await gateway.kill();
    expect(stdout).not.toContain(gateway.token);
    await page.getByRole('alert').getByText('No connection to the gateway').waitFor();
    page.removeAllListeners('console');
    complaints.length = 0;
    await review('lost');
  });
});
