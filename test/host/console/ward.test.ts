// What the ward's routes work out, and the words that the page puts it in.
import { describe, expect, it, vi, afterEach } from 'vitest';
import { alertHistory } from '../../../host/api/fleet/alert-cards.js';
import { AnswersByContact } from '../../../host/api/fleet/answers.js';
import { deviceCards } from '../../../host/api/fleet/device-cards.js';
import { alertLabel, metricLabel, settingLabel } from '../../../host/api/fleet/labels.js';
import { wardNotices } from '../../../host/api/fleet/notices.js';
import { summarise } from '../../../host/api/fleet/summaries.js';
import { tracesOf } from '../../../host/api/fleet/traces.js';
import { wardPage } from '../../../host/api/fleet/ward.js';
import { alertText, patientName, valueText } from '../../../host/console/words.js';
import { described } from '../../support/scripted-device.js';
import { A, B, BOTH_VERSIONS, HOUR, SECOND, T0, WornOximeter } from '../../support/worn-oximeter.js';

afterEach(() => void vi.restoreAllMocks());

const deviceOf = async (ox: WornOximeter): Promise<any> => ox.timeline.registry.device('ox-1');
const remembered = () => new AnswersByContact().for();

async function cardOf(ox: WornOximeter) {
  vi.spyOn(Date, 'now').mockReturnValue(ox.time);
  return (await deviceCards(ox.timeline, [await deviceOf(ox)]))[0]!;
}
const said = async (ox: WornOximeter) => (await cardOf(ox)).alerts.map((alert) => alertText(alert, ox.time));

describe('an alert in words', () => {
  it('gives the latest value while that is fresh, and then no longer passes it off as the present', async () => {
    const ox = await WornOximeter.switchOn('example');
    await ox.measure(20, 77);
    await ox.measure(230, 85);
    expect(await said(ox)).toEqual(['SpO₂ 85 %, below 90, for 4 min']);
    ox.link.up = false;
    await ox.wait(1200 * SECOND);
    expect(await said(ox)).toEqual([
      'SpO₂ below 90 %, for 24 min (77 % at the start)',
      expect.stringMatching(/^Device silent, for \d min$/),
    ]);
  });

  it("leaves nothing of the last wearer's under the next, before the device is heard again or after", async () => {
    const ox = await WornOximeter.switchOn('example');
    await ox.measure(20, 77);
    await ox.assign(B);
    expect(await cardOf(ox)).toMatchObject({ patient: B, alerts: [], values: [] });
    await ox.measure(20, 85);
    await ox.drain();
    const history = await alertHistory(ox.timeline, { patients: [B] }, 9);
    const { traces } = await tracesOf(ox.timeline, await deviceOf(ox), T0, ox.time);
    expect(history.alerts).toHaveLength(1);
    expect(await said(ox)).toEqual([expect.stringMatching(/^SpO₂ 85 %, below 90, for 2\d s$/)]);
    expect(JSON.stringify([await cardOf(ox), history, traces])).not.toMatch(/[:,["]77[,\]}"]/);
  });
});

it("shows the last wearer's alert under the next by neither route, at a hand-over that was set in advance", async () => {
  const ox = await WornOximeter.switchOn('example');
  await ox.measure(20, 77);
  await ox.assign(B, ox.time + SECOND);
  ox.time += 2 * SECOND;
  for (const shown of [await cardOf(ox), ...(await summarise(ox.timeline, [await deviceOf(ox)]))])
    expect(shown).toMatchObject({ patient: B, alerts: [] });
});

describe('a chart', () => {
  it('has the band of an episode that began before it, and none of one that began after', async () => {
    const ox = await WornOximeter.switchOn('example');
    await ox.measure(20, 97);
    await ox.measure(40, 85);
    await ox.ask('acknowledged');
    await ox.measure(10, 85);
    const episodesIn = async (from: number, to: number) =>
      (await tracesOf(ox.timeline, await deviceOf(ox), T0 + from * SECOND, T0 + to * SECOND)).traces[0]!.episodes;
    expect(await episodesIn(0, 15)).toEqual([]);
    await ox.measure(5, 97);
    expect(await episodesIn(40, 50)).toHaveLength(1);
  });

  it("keeps the side and bound of a reading beyond the sensor's range", async () => {
    const ox = await WornOximeter.switchOn('example');
    for (const pulse of [70, 10, 0, 254]) await ox.measure(1, 97, pulse);
    await ox.drain();
    const { traces } = await tracesOf(ox.timeline, await deviceOf(ox), T0, ox.time);
    expect(traces[1]!.beyond).toEqual([
      { at: T0 + 2 * SECOND, side: 'below', bound: 25 },
      { at: T0 + 4 * SECOND, side: 'above', bound: 250 },
    ]);
    expect((await cardOf(ox)).values.map(valueText)).toEqual(['97', '>250']);
  });
});

describe('a wrong clock', () => {
  async function clocksAfter(ox: WornOximeter) {
    await ox.measure(3, 97);
    await ox.drain();
    const { doubtful, corrected } = (await wardNotices(ox.timeline, remembered(), [])).clocks;
    return [doubtful.count, corrected.count, (await cardOf(ox)).values[0]?.time];
  }

  it.each(BOTH_VERSIONS.flatMap((core) => [-4, 4].map((hours) => [core, hours] as const)))(
    'of a %s device, by %i h, puts its values in doubt',
    async (core, hours) => {
      const ox = await WornOximeter.switchOn(core, { clockErrorMs: hours * HOUR });
      expect(await clocksAfter(ox)).toEqual([1, 0, 'doubtful']);
    },
  );

  it('is told from one that is corrected, one that is right, and a replay', async () => {
    const clocks = async (options: object) => clocksAfter(await WornOximeter.switchOn('example', options));
    expect(await clocks({ clockErrorMs: -4 * HOUR })).toEqual([0, 1, 'corrected']);
    expect(await clocks({})).toEqual([0, 0, undefined]);
    const replay = await WornOximeter.provision('example', A, 4 * HOUR);
    expect(await clocksAfter(replay.boot({ clockErrorMs: undefined }))).toEqual([0, 0, undefined]);
  });
});

it('ranks a device that keeps calling, but whose values are stale, above a quiet one', async () => {
  const ox = await WornOximeter.switchOn('version 1');
  const answers = remembered();
  const look = async () => {
    vi.spyOn(Date, 'now').mockReturnValue(ox.time);
    const { counts, groups } = await wardPage(ox.timeline, answers, { offset: 0, limit: 9 });
    return [counts.stale, groups[0]!.group!.needsAttention];
  };
  await ox.measure(3, 97);
  await ox.drain();
  expect(await look()).toEqual([0, false]);
  for (const heard = ox.sent.length; ox.sent.length === heard;) await ox.wait(SECOND);
  expect(await look()).toEqual([1, true]);
});

it('sends a group again only when it has changed', async () => {
  const ox = await WornOximeter.switchOn('example');
  const page = (held?: string) => wardPage(ox.timeline, remembered(), { offset: 0, limit: 9, held });
  const { digest } = (await page()).groups[0]!;
  expect((await page(digest)).groups).toEqual([{ digest }]);
  await ox.ask(85);
  expect((await page(digest)).groups[0]!.group!.devices[0]!.settings).toMatchObject([{ pending: { value: '85' } }]);
});

it('tells apart two metrics, two limits and two patients that would have one name', () => {
  const twins = described('oximeter', (text) =>
    text
      .replace(/^( +- \{ key: )pulse(.*)$/m, '$1left_wrist$2\n$1right_wrist$2')
      .replace(/^(.*key: )spo2_low(.*)$/m, '$&\n$1spo2_critical$2')
      .concat('  - { key: critical, metric: spo2, below: spo2_critical, priority: high }\n'),
  );
  expect(twins.metrics.map((metric) => metricLabel(metric, twins))).toEqual([
    ...['SpO₂', 'Pulse (left wrist)', 'Pulse (right wrist)'],
  ]);
  expect(twins.settings.map((setting) => settingLabel(setting, twins))).toEqual([
    ...['SpO₂ low limit (low spo2)', 'SpO₂ low limit (critical)', 'SpO₂ alarm'],
  ]);
  expect(twins.alerts.map((alert) => alertLabel(alert, twins))).toEqual(['SpO₂', 'SpO₂']);
  expect(['Patient/7', 'urn:oid:1.2|7'].map(patientName)).toEqual(['Patient 7', 'Patient 7 (urn:oid:1.2)']);
});
