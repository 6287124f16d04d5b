// The page in a real browser, over the demo's synthetic ward.
import type { Browser, Page } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { CHROMIUM, launchChromium, Tab } from '../support/browser.js';
import { spawnCli } from '../support/cli.js';
import type { Running } from '../support/process.js';
import { hasTool } from '../support/tools.js';

const patientPath = (number: number) => `/patient/${encodeURIComponent(`Patient/synthetic-${number}`)}`;
/** As a `datetime-local` field takes it, in a tab whose zone is UTC. */
const typed = (time: number) => new Date(time).toISOString().slice(0, 16);

describe.runIf(hasTool(CHROMIUM))("the page, over the demo's ward", () => {
  let demo: Running;
  let browser: Browser;
  let tab: Tab;
  let page: Page;
  let [origin, token] = ['', ''];

  beforeAll(async () => {
    [demo, browser] = await Promise.all([spawnCli(['demo', '--coap-port', '0', '--http-port', '0']), launchChromium()]);
    [, origin = '', token = ''] = await demo.printed(/watch the ward: (\S+)\/#token=(\S+)\n[^]*Silence it/);
    tab = await Tab.open(browser, origin, { reducedMotion: 'reduce' });
    ({ page } = tab);
    await tab.go(`token=${token}`);
  }, 300_000);
  afterAll(async () => {
    await browser?.close();
    await demo?.kill('SIGINT');
  });

  async function readingsOf(patient: string): Promise<number> {
    const search = `Observation?patient=${patient}&device=thermometer-1&category=vital-signs&_summary=count`;
    const response = await fetch(`${origin}/fhir/r4/${search}`, { headers: { authorization: `Bearer ${token}` } });
    return ((await response.json()) as { total: number }).total;
  }

  it('says in words who needs somebody, why, and since when', async () => {
    await tab.shows(/^SpO₂ 8\d %, below 90, for \d+ min$/, tab.row('synthetic-1'));
    await tab.shows(/^Glucose <40 mg\/dL, below 70, for \d+ min$/, tab.row('synthetic-2'));
    await tab.shows('High priority', tab.row('synthetic-2'));
    await tab.shows(/^SpO₂: no valid reading, for/, tab.row('synthetic-3'));
    await tab.shows('Medium priority', tab.row('synthetic-3'));
    expect(await tab.row('synthetic-3').locator('.readout').first().innerText()).toMatch(/^SpO₂\s+—\s+no reading/);
    await tab.shows('This page is no alarm system');
    expect(await page.locator('main').innerText()).not.toMatch(/spo2|mm\[Hg\]|Cel\b|_/);
  });

  it('shows a pause, a changed limit and a pending change without opening a device', async () => {
    await tab.shows(/^Pending: Systolic high limit to 150 mmHg, still 160 mmHg$/, tab.row('synthetic-1'));
    await tab.shows('Temperature high limit 38.50 °C, default 38.00 °C', tab.row('synthetic-4'));
    const pause = tab.row('synthetic-4').getByText(/^Temperature alarm: paused, [12]?\d min \d+ s left$/);
    const secondsLeft = async () => {
      const [, minutes, seconds] = /(\d+) min (\d+) s/.exec(await pause.innerText())!;
      return 60 * Number(minutes) + Number(seconds);
    };
    const first = await secondsLeft();
    await expect.poll(secondsLeft, { timeout: 20_000 }).toBeLessThan(first);
  });

  it("puts the urgent first, the rest by location, and a patient's devices together", async () => {
    const [one, two, three, four, five, six] = [1, 2, 3, 4, 5, 6].map((number) => `Patient synthetic-${number}`);
    await expect
      .poll(() => page.locator('main :is(h2, h3)').allTextContents(), { timeout: 60_000 })
      .toEqual(['Needs attention', one, two, three, four, 'east-wing', five, 'west-wing', six, 'No patient']);
    expect(await tab.row('synthetic-1').locator('.about a').allTextContents()).toEqual(['oximeter-1', 'cuff-1']);
  });

  it('writes a blood pressure as a ward does, with its time', async () => {
    expect(await page.locator('.readout', { hasText: 'Blood pressure' }).innerText()).toMatch(
      /^Blood pressure\s+1\d\d\/\d\d \(\d\d\) mmHg\s+(.*, )?\d\d:\d\d, \d+ (s|min) ago$/,
    );
  });

  it('says at the top that a clock is wrong and a destination is failing', async () => {
    await tab.shows("Wrong clock on thermometer-2. Times are taken from the gateway's", page.locator('.banners'));
    await tab.shows('Sending to synthetic-ehr is failing', page.locator('.banners'));
    await tab.review('ward');
  });

  it('pauses, ends the pause and acknowledges by keyboard, and says who did', async () => {
    const enter = async (role: 'link' | 'button', name: string) => {
      await tab.tabTo(page.getByRole(role, { name }));
      await page.keyboard.press('Enter');
    };
    await enter('link', 'Patient synthetic-1');
    await enter('button', 'Pause sound');
    await tab.shows(/^SpO₂ alarm: sound paused, .* left$/);
    await enter('button', 'End pause');
    await tab.gone(/SpO₂ alarm/);
    await enter('button', 'Acknowledge');
    const [latest, earlier] = [0, 1].map((at) => tab.section('Alert history').locator('li').nth(at));
    await tab.shows(/^Acknowledged by demo at /, latest);
    await tab.shows(/^Sound paused by demo at /, latest);
    await tab.shows(/^Acknowledged by Synthetic nurse at /, earlier);
    await tab.shows(/ to .*, \d+ min · 8\d % at the start · oximeter-1/, earlier);
  });

  it("runs a patient's chart across their devices, and keeps the next wearer's readings out of it", async () => {
    await page
      .getByRole('img', { name: /^SpO₂: oximeter-1 8\d to 9\d; oximeter-2 9\d to 9\d, with 4 alerts/ })
      .waitFor();
    await tab.shows(/^Until /, tab.section('Devices worn').locator('li', { hasText: 'oximeter-2' }));
    await tab.review('patient');
    await tab.press('15 min');
    await page.getByRole('img', { name: /^SpO₂: 8\d to 9\d, with/ }).waitFor();
    expect(await tab.section('Readings').innerText()).not.toContain('oximeter-2');
    await tab.go('/device/oximeter-2');
    await tab.section('Wearers').waitFor();
    const wearers = await tab.section('Wearers').getByRole('link').allTextContents();
    expect(wearers).toEqual(['Patient synthetic-3', 'Patient synthetic-1']);
  });

  it("marks a reading beyond the sensor's range at the chart's edge", async () => {
    await tab.go(patientPath(2));
    await tab.shows("<40: beyond the sensor's range");
    const chart = page.getByRole('img', { name: /^Glucose: <40 to 1\d\d/ });
    const rowsOfMarks = () =>
      chart.evaluate((plot) => {
        const [canvas, area] = [plot.querySelector('canvas')!, plot.querySelector<HTMLElement>('.u-over')!];
        const { data, width } = canvas.getContext('2d')!.getImageData(0, 0, canvas.width, canvas.height);
        const rows = new Set<number>();
        for (let at = 0; at < data.length; at += 4)
          if (data.slice(at, at + 4).join() === '194,65,12,255') rows.add(Math.floor(at / 4 / width));
        return [...rows].map((row) => Math.abs(row - area.offsetTop - area.offsetHeight));
      });
    await expect.poll(async () => (await rowsOfMarks()).length, { timeout: 20_000 }).toBeGreaterThan(3);
    expect(Math.max(...(await rowsOfMarks()))).toBeLessThan(7);
  });

  it('stacks the leads of an ECG on a grid, at 25 mm/s and 10 mm/mV', async () => {
    await tab.go(patientPath(5));
    await tab.shows('25 mm/s, 10 mm/mV');
    await tab.press('Hold');
    expect(await page.locator('.margin text').allTextContents()).toEqual(['I', 'II', 'III']);
    expect(await page.locator('.window pattern').getAttribute('width')).toBe('5');
    const traces = await page.locator('.trace').all();
    const boxes = await Promise.all(traces.map(async (trace) => (await trace.boundingBox())!));
    boxes.slice(1).forEach(({ y }, at) => expect(y).toBeGreaterThan(boxes[at]!.y + boxes[at]!.height));

    // The synthetic lead II has an R wave of 1.1 mV every 833 ms.
    const points = [...(await traces[1]!.getAttribute('d'))!.matchAll(/([\d.]+) ([\d.]+)/g)].map(([, x, y]) => ({
      ...{ x: Number(x), y: Number(y) },
    }));
    const heights = points.map(({ y }) => y).sort((a, b) => a - b);
    const baseline = heights[heights.length >> 1]!;
    expect(baseline - heights[0]!).toBeCloseTo(11, 0);
    const beats = points.filter(({ y }, at) => y < baseline - 6 && (points[at - 1] ?? { y }).y >= baseline - 6);
    expect((beats[5]!.x - beats[0]!.x) / 5).toBeCloseTo(25 * 0.833, 1);
    await tab.review('ecg');
  });

  it("follows the browser's locale, and shows its zone", async () => {
    const german = await Tab.open(browser, origin, { locale: 'de-DE', timezoneId: 'Asia/Tokyo' });
    await german.go(`token=${token}`);
    await german.shows('Times are in Asia/Tokyo (GMT+9)');
    await german.shows('Temperature high limit 38,50 °C, default 38,00 °C');
    await german.go('/device/thermometer-2');
    await german.page.getByRole('textbox', { name: /^Temperature high limit/ }).fill('39,25');
    await german.press('Set Temperature high limit');
    await german.shows(/(Pending|In force): 39,25 °C/);
    await german.page.getByLabel('Patient').fill('Patient/other');
    await german.page.getByLabel(/^From/).fill('2062-03-01T08:30');
    await german.press('Assign…');
    await german.shows('from 1. März 2062 um 08:30:00 GMT+9');
    await german.page.close();
  });

  it('says what assigning will do, does that, and undoes it', async () => {
    await tab.go('/device/thermometer-1');
    await page.getByLabel('Patient').fill('Patient/next');
    await page.getByLabel(/^From/).fill(typed(Date.now() - 20 * 60_000));
    await tab.press('Assign…');
    const effects =
      /moves (\d+) readings from Patient synthetic-4 to Patient next, and resets 1 limit and 1 alarm setting\./;
    const moving = Number(effects.exec(await page.getByText(effects).innerText())![1]);
    expect(await readingsOf('Patient/next')).toBe(0);
    await tab.review('device');

    await tab.press('Confirm');
    await page.getByRole('heading', { name: 'thermometer-1 Patient next' }).waitFor();
    // One more report of 30 may have come meanwhile.
    expect([moving, moving + 30]).toContain(await readingsOf('Patient/next'));
    await tab.shows(/^Pending reset: Temperature high limit to 38.00 °C/);
    await tab.press('Undo');
    await page.getByRole('heading', { name: 'thermometer-1 Patient synthetic-4' }).waitFor();
    expect(await readingsOf('Patient/next')).toBe(0);
    await tab.gone(/Temperature high limit to 38.00/);
  });

  it('asks again for a date in the future', async () => {
    await page.getByLabel('Patient').fill('Patient/next');
    await page.getByLabel(/^From/).fill(typed(Date.now() + 36 * 365.25 * 86_400_000));
    await tab.press('Assign…');
    await tab.press('Confirm');
    const again = page.getByRole('checkbox', { name: /^That is 36 years in the future/ });
    await again.check();
    expect(await tab.section('Wearers').innerText()).not.toContain('Patient next');
    await tab.press('Confirm');
    await tab.shows(/in the future$/, tab.section('Wearers'));
  });
});
