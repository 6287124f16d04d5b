// The page in a real browser, from an empty gateway to a lost one, with what the demo's ward lacks.
import { generateKeyPairSync } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Browser, Page } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { openTimeline } from '../../host/gateway/open-timeline.js';
import type { Timeline } from '../../host/model/services.js';
import { stateNumber, type UpdateFailure, type UpdatePhase } from '../../host/model/updates.js';
import { packagePath } from '../../host/package-root.js';
import { signImage } from '../../host/wire/mcuboot.js';
import { CHROMIUM, launchChromium, Tab } from '../support/browser.js';
import { cli, spawnCli } from '../support/cli.js';
import { closeConsumers, fhirConsumer } from '../support/consumers.js';
import { launchGateway, type TestGateway } from '../support/gateway.js';
import { tempFolder } from '../support/scratch.js';
import { described, ScriptedDevice } from '../support/scripted-device.js';
import { hasTool } from '../support/tools.js';
import { waitFor } from '../support/wait.js';

const HOSTILE = '<img src=x onerror=alert(1)>';
const [MINUTE, HOUR] = [60_000, 3_600_000];
const GAP = -6;

describe.runIf(hasTool(CHROMIUM))('the page', () => {
  let gateway: TestGateway;
  let timeline: Timeline;
  let browser: Browser;
  let tab: Tab;
  let page: Page;
  let consumer: Awaited<ReturnType<typeof fhirConsumer>>;

  beforeAll(async () => {
    consumer = await fhirConsumer('Patient/1');
    [gateway, browser] = await Promise.all([launchGateway({ args: ['--push', consumer.url] }), launchChromium()]);
    timeline = await openTimeline(gateway.data);
    tab = await Tab.open(browser, gateway.httpUrl);
    ({ page } = tab);
  });
  afterAll(async () => {
    await browser?.close();
    await timeline?.close();
    await gateway?.kill();
    closeConsumers();
  });

  async function signIn(...flags: string[]): Promise<void> {
    await tab.press('Sign out');
    await tab.go(`token=${await cli(['token', '--data', gateway.data, ...flags])}`);
  }

  it('signs in by keyboard, and says what to do while there is nothing to show', async () => {
    await page.goto(gateway.httpUrl);
    await tab.review('sign-in');
    await tab.tabTo(page.getByLabel('Token'));
    await page.keyboard.type(gateway.token);
    await page.keyboard.press('Enter');
    await tab.shows('fhirwick provision');
    await tab.review('empty');
  });

  it("watches a value and an alert arrive under the description's label, and changes its settings", async () => {
    const folder = tempFolder();
    const [description, recording] = [join(folder, 'device.yaml'), join(folder, 'synthetic.csv')];
    const oximeter = readFileSync(packagePath('examples', 'oximeter.yaml'), 'utf8')
      .replace('Wrist oximeter', JSON.stringify(HOSTILE))
      .replace('key: spo2,', 'key: spo2, label: Oxygen,');
    writeFileSync(description, oximeter.replace('60s', '2s').replace('10s', '2s'));
    const rows = Array.from({ length: 900 }, (_, t) => `${t},${t < 8 ? 97 : 85},${t % 20 < 17 ? 70 + (t % 5) : ''}`);
    writeFileSync(recording, ['t,spo2,pulse', ...rows].join('\n'));
    const key = await gateway.provision('ox-1', 'Patient/1');
    await tab.shows('Not heard from yet');
    const replay = ['--replay', recording, '--start', new Date().toISOString()];
    await spawnCli(['simulate', description, '--key', key, '--gateway', gateway.coapUrl, ...replay]);

    await tab.shows(/^Oxygen 85 %, below 90, for/);
    await tab.shows(HOSTILE);
    await page.getByRole('link', { name: 'ox-1' }).click();
    await page.getByRole('img', { name: /^Oxygen: 85 to 97, with 1 alert/ }).waitFor();

    await page.getByRole('textbox', { name: /^Oxygen low limit/ }).fill('80');
    await tab.press('Set Oxygen low limit');
    await tab.shows('In force: 80 %');
    await tab.gone(/^Oxygen 85 %, below/);
    await page.getByRole('combobox', { name: 'Oxygen alarm' }).selectOption('off');
    await tab.press('Set Oxygen alarm');
    await page.getByRole('link', { name: 'Ward' }).click();
    await tab.shows('1 with an alarm off or paused');
    await tab.press('Turn on: Oxygen alarm', tab.row('Oxygen alarm: off'));
    await tab.gone('Oxygen alarm');
    expect(await page.locator('img[src=x]').count()).toBe(0);
  });

  it("never shows one wearer's values or alerts under the next one's name", async () => {
    await tab.go('/device/ox-1');
    await page.getByLabel('Patient').fill('Patient/unknown');
    await tab.press('Assign…');
    await tab.press('Confirm');
    await page.getByRole('heading', { name: 'ox-1 Patient unknown' }).waitFor();
    await page.getByRole('img', { name: /^Oxygen: 85, with/ }).waitFor();
    await tab.shows(/^Oxygen 85 %, below 90, for/);
    await tab.shows('not ended', tab.section('Alert history'));
    expect(await tab.section('Alert history').locator('li').count()).toBe(1);

    await page.getByRole('link', { name: 'Patient 1' }).click();
    await tab.shows('This patient wears no device now');
    await tab.shows('Oxygen below 90 %', tab.section('Alert history'));
    expect(await page.locator('main').innerText()).not.toContain('not ended');
    expect(await page.locator('.readout, .alert').count()).toBe(0);
  });

  it('puts a datagram beside its FHIR, in any version', async () => {
    await tab.go('/device/ox-1');
    await page.getByRole('link', { name: 'See its bytes' }).click();
    await tab.shows('OSCORE option');
    await tab.shows('"resourceType": "Observation"');
    await tab.review('wire');
    await page.getByLabel('FHIR version').selectOption('v0.11');
    await tab.shows('"DeviceLog"');
  });

  it('says at the top that a destination refused something, lists it, and sends it again', async () => {
    await tab.shows(/has refused \d+ item/, page.locator('.banners'));
    await page.getByRole('link', { name: 'See why' }).click();
    await tab.shows(/\d refused item/);
    await tab.review('deliveries');
    for (const patient of ['unknown', 'lossy', 'late']) consumer.resources.set(`Patient/${patient}`, {});
    await waitFor('the refused items to go', async () => {
      await page
        .getByRole('button', { name: 'Retry all' })
        .click({ timeout: 2000 })
        .catch(() => undefined);
      return (await page.getByText(/refused \d* ?item/).count()) === 0;
    });
  });

  it('draws a waveform, and marks what is stale', async () => {
    const key = await gateway.provision('ecg-1', 'Patient/1');
    const past = ['--start', new Date(Date.now() - 10 * MINUTE).toISOString(), '--duration', '30s', '--speed', 'max'];
    const description = packagePath('examples', 'ecg-patch.yaml');
    await cli(['simulate', description, '--key', key, '--gateway', gateway.coapUrl, ...past]);
    await tab.go('/device/ecg-1');
    await page.getByRole('img', { name: 'ECG lead II' }).waitFor();
    await tab.shows(/^stale: \d+ min ago/);
    await tab.shows(/^stale: ended \d+ min ago/);
  });

  it('draws a waveform that is dated in the future, and doubts its time', async () => {
    const key = await gateway.provision('ecg-2', 'Patient/1');
    const ahead = ['--start', new Date(Date.now() + HOUR).toISOString(), '--duration', '10s', '--speed', 'max'];
    await cli([
      'simulate',
      packagePath('examples', 'ecg-patch.yaml'),
      '--key',
      key,
      '--gateway',
      gateway.coapUrl,
      ...ahead,
    ]);
    await tab.go('/device/ecg-2');
    await tab.shows('time in doubt', tab.section('Waveforms'));
    const [trace, window] = await Promise.all(['.trace', '.window'].map((part) => page.locator(part).boundingBox()));
    expect(Math.abs(trace!.x + trace!.width - window!.x - window!.width)).toBeLessThan(8);
    await timeline.registry.revoke('ecg-2');
    await tab.shows('Revoked: nothing more will come from it');
  });

  async function scripted(id: string, patient: string, clock: number, capabilities = described('oximeter')) {
    const [key] = await timeline.registry.provision([{ id, patient }]);
    return new ScriptedDevice(timeline, key!, capabilities).introduce(clock);
  }

  it('counts what a device dropped, and the records that never arrived', async () => {
    const ox = await scripted('ox-lossy', 'Patient/lossy', Date.now() - MINUTE);
    await ox.post(ox.readings(0, [97, 96]));
    const dropped = ox.seq++;
    await ox.post(ox.record(GAP, 20_000, 0, dropped, 2000, 0, dropped, 12_000, 1240, 0), ox.readings(20_000, [95]));
    ox.seq += 3;
    await ox.post(ox.readings(50_000, [94]));
    await ox.post();
    await tab.go('/device/ox-lossy');
    await tab.shows(/^Lost from .*: ox-lossy dropped 1,240 readings, as its flash was full/);
    await tab.shows(/^Lost from .*: at least 3 records of ox-lossy never arrived/);
    await tab.review('gaps');
  });

  it('never lets a value of doubtful time look current', async () => {
    const ox = await scripted('ox-late', 'Patient/late', Date.now() + 4 * HOUR);
    await ox.post();
    await ox.post(ox.readings(0, [93]));
    await tab.go('/');
    await tab.shows('Wrong clock on ox-late. Times are in doubt', page.locator('.banners'));
    await tab.shows('time in doubt', tab.row('Patient late'));
    expect(await tab.row('Patient late').locator('.readout:not(.stale)').count()).toBe(0);
    await tab.shows(/\d with a stale value/);
    await tab.review('doubt');
  });

  it("shows an update's progress and failure on the ward, and the firmware's version on the device", async () => {
    const capabilities = described('oximeter', (text) => `${text}versions: { firmware: 1.0.0 }\n`);
    const ox = await scripted('ox-updated', 'Patient/1', Date.now(), capabilities);
    const { privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
    const signed = signImage(new Uint8Array(4000), { ...capabilities, version: [1, 1, 0, 0], counter: 1 }, privateKey);
    const { id, bytes } = await timeline.updates.add(signed);
    await timeline.updates.offer(id, ['ox-updated'], { via: 'local', name: 'test' });
    const report = (state: UpdatePhase | UpdateFailure) =>
      timeline.intake.accept({
        ...{ keyId: ox.key.keyId, idContext: ox.idContext, sequenceNumber: ox.sequenceNumber++ },
        payload: new Uint8Array(),
        update: { image: parseInt(id, 16), state: stateNumber(state), offset: Math.ceil(0.4 * bytes), room: 0 },
      });
    await report('fetching');
    await tab.shows('Update 1.1.0 fetching, 40 %', tab.row('ox-updated'));
    await report('signature');
    await tab.shows('Update 1.1.0 failed: it is not signed with the trusted key', tab.row('ox-updated'));
    await tab.go('/device/ox-updated');
    await tab.shows('1.0.0', tab.section('Details'));
    await tab.review('update');
  });

  it("warns of the hospital's refused messages, until they are dismissed", async () => {
    await timeline.admissions.refuse({ sender: HOSTILE, controlId: 'm1', type: 'ADT^A03', reason: 'PID-3 is missing' });
    const banner = page.locator('.banner', { hasText: 'A device may be under the wrong patient or bed. 1 message' });
    await banner.getByRole('link', { name: 'See why' }).click();
    await tab.shows('Refused: PID-3 is missing');
    await tab.shows(`ADT^A03 · m1 · ${HOSTILE}`);
    await tab.review('refused-messages');
    await tab.press('Dismiss all');
    await banner.waitFor({ state: 'detached' });
  });

  it('stays with a patient through a merge', async () => {
    await tab.go(`/patient/${encodeURIComponent('Patient/lossy')}`);
    await page.getByRole('heading', { name: 'Patient lossy', level: 1 }).waitFor();
    const merge = { prior: ['Patient/lossy'], identifiers: ['Patient/found'], recordedAt: Date.now() };
    await timeline.admissions.take(
      { type: 'ADT^A40', digest: 'merge', events: [{ kind: 'merge', ...merge }] },
      { via: 'hl7v2' },
    );
    await page.getByRole('heading', { name: 'Patient found also Patient lossy', level: 1 }).waitFor();
    await tab.shows(/ox-lossy dropped 1,240 readings/);
  });

  it("opens a patient's token on that patient, and shows it nobody else", async () => {
    await signIn('--scope', 'read', '--patient', 'Patient/1');
    await page.getByRole('heading', { name: 'Patient 1', level: 1 }).waitFor();
    await page.getByRole('img', { name: /^Oxygen: 85 to 97/ }).waitFor();
    await page.getByRole('img', { name: 'ECG lead II' }).first().waitFor();
    await tab.shows('Oxygen below 90 %', tab.section('Alert history'));
    expect(await page.locator('body').innerText()).not.toMatch(/unknown|lossy|ox-late|not ended/);
    await tab.section('Devices worn').getByRole('link', { name: 'ox-1' }).click();
    await tab.shows('Patient 1 does not wear ox-1 now');
    expect(tab.complaints).toEqual([]);
  });

  it('finds one among a thousand, and says what the filter hides', async () => {
    await timeline.registry.provision(Array.from({ length: 994 }, (_, at) => ({ id: `bed-${at}` })));
    await signIn('--scope', 'read');
    await tab.shows('1,000 devices');
    expect(page.url()).not.toContain('token');
    expect(await page.locator('.row h3').first().textContent()).toBe('Patient unknown');
    await tab.press('Next');
    await tab.shows('41 to 80 of 998');
    await page.getByLabel('Filter').fill('bed-9');
    await tab.shows(/^Not shown here: \d with an alert/);
    await tab.shows('1 to 40 of 105');
    expect((await page.locator('.row a').allTextContents()).slice(9, 12)).toEqual(['bed-98', 'bed-99', 'bed-900']);
  });

  it('comes back from a device to the same filter, and offers a reader no button that would be refused', async () => {
    await page.getByLabel('Filter').fill('ox-1');
    await page.getByRole('link', { name: 'ox-1' }).click();
    await tab.shows('See its bytes');
    expect(await page.getByRole('button', { name: /Acknowledge|Assign|Set/, disabled: false }).count()).toBe(0);
    await page.goBack();
    await page.locator('.row .readout b', { hasText: '85' }).waitFor();
    expect(await page.getByLabel('Filter').inputValue()).toBe('ox-1');
    expect(await page.locator('.row').count()).toBe(1);
  });

  it('says so when the gateway is gone', async () => {
    expect(tab.complaints).toEqual([]);
    const { stdout } = await gateway.kill();
    expect(stdout).not.toContain(gateway.token);
    await tab.shows('No connection to the gateway', page.getByRole('banner').getByRole('alert'));
    page.removeAllListeners('console');
    tab.complaints.length = 0;
    await tab.review('lost');
  });
});
