// The files of ../shared: a small case for each kind that was once misread, and devices' real exports.
import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { loadDescription } from '../../../host/description/load.js';
import { fileWith } from '../../support/replay.js';
import { deviceWith, iso, replayOn } from '../../support/replay-on.js';
import { hasShared, sharedPath } from '../../support/shared.js';

beforeAll(() => void vi.stubEnv('TZ', 'UTC'));
afterAll(() => void vi.unstubAllEnvs());

const example = (name: string) => loadDescription(`examples/${name}.yaml`);
const HR = deviceWith('key: hr, code: MDC_ECG_HEART_RATE, unit: /min');
const RR = deviceWith('key: rr, unit: ms');
const IBI = deviceWith('key: ibi, unit: s, decimals: 6');
const BVP = deviceWith('key: bvp, unit: "1", rate: 64, factor: 0.01');
const ecg = (rate: number, factor: number) => deviceWith(`key: ecg, unit: uV, rate: ${rate}, factor: ${factor}`);

describe.runIf(hasShared())('the case', () => {
  const path = (name: string): string => sharedPath('cases', name);

  it.each([
    ['zones', (text: string) => text],
    ['offsets', (text: string) => text.replace('Asia/Tokyo', '+09:00').replace('Europe/Oslo', '+01:00')],
  ])('zone-column.csv, with %s', async (_, change) => {
    const file = fileWith(change(readFileSync(path('zone-column.csv'), 'utf8')));
    expect((await replayOn(await example('blood-pressure-cuff'), file)).readings).toEqual([
      ...['bp.sys 120', 'bp.dia 80', 'pulse 60'].map((each) => `2024-03-13T23:00:00Z ${each}`),
      ...['bp.sys 125', 'bp.dia 82', 'pulse 64'].map((each) => `2024-03-16T08:30:00Z ${each}`),
    ]);
  });

  it('unit-column.csv', async () => {
    const refusal = replayOn(await example('glucose-monitor'), path('unit-column.csv'), '--skip-bad-rows');
    await expect(refusal).rejects.toThrow(/:2: .*in mmol\/L, but "glucose" is in mg\/dL[^-]*$/);
  });

  it('long-table.csv', async () => {
    const read = (...flags: string[]) => replayOn(HR, path('long-table.csv'), '--column', 'hr=value', ...flags);
    await expect(read()).rejects.toThrow(/"type" has "HeartRate", "StepCount", "BodyMass".*--where type=/);
    expect((await read('--where', 'type=HeartRate')).readings).toEqual(['2024-03-14T07:00:00Z hr 61']);
    await expect(read('--where', 'type=StepCount')).rejects.toThrow(/in count, but "hr" is in \/min/);
  });

  it('own-export.csv', async () => {
    const oximeter = await example('oximeter');
    expect((await replayOn(oximeter, path('own-export.csv'))).readings.map((each) => each.slice(17))).toEqual([
      ...['00Z spo2 97', '00Z pulse 61', '01Z spo2 96', '01Z pulse 62'],
    ]);
    await expect(replayOn(oximeter, path('own-export.csv'), '--column', 'spo2=value')).rejects.toThrow(
      /--where metric=/,
    );
  });

  it('two-wearers.csv', async () => {
    const read = (...flags: string[]) => replayOn(HR, path('two-wearers.csv'), '--column', 'hr=Value', ...flags);
    await expect(read()).rejects.toThrow(/several people: "Id" has "1001", "2002".*--where Id=/);
    expect((await read('--where', 'Id=1001')).readings).toEqual([
      '2024-03-14T07:00:00Z hr 60',
      '2024-03-14T07:00:05Z hr 61',
    ]);
  });

  it.each([
    ['watch-ecg.csv', ecg(500, 0.001), [], [-12_500, -10_250, 125, 300_500]],
    ['watch-ecg-german.csv', ecg(512, 0.001), [], [-12_500, -10_250, -750, 40_125, 300_500]],
    ['watch-ecg-german.csv', ecg(512, 0.001), ['--column', 'ecg=1'], [-12_500, -10_250, -750, 40_125, 300_500]],
    ['watch-ecg-no-name.csv', ecg(500, 1), [], [-12, -10, 0, 300]],
    ['watch-ecg-no-name.csv', ecg(500, 0.001), [], [-12_000, -10_000, 0, 300_000]],
  ])('%s (%#)', async (name, device, flags, counts) => {
    const time = Date.parse('2024-03-14T07:00:00Z');
    expect((await replayOn(device, path(name), ...flags)).runsOf('ecg')).toEqual([{ time, waveform: 0, counts }]);
    await expect(replayOn(ecg(250, 0.001), path(name))).rejects.toThrow(/5\d\d Hz, and "ecg" has rate 250/);
  });

  it('pulse-wave.csv', async () => {
    const time = Date.parse('2024-03-14T08:00:00Z');
    const { runsOf } = await replayOn(BVP, path('pulse-wave.csv'));
    expect(runsOf('bvp')).toEqual([{ time, waveform: 0, counts: [0, 5, 1234, -4567] }]);
  });

  it.each([[[]], [['--column', 'time=1']]])('beat-intervals.csv, with %j', async (flags) => {
    expect((await replayOn(IBI, path('beat-intervals.csv'), ...flags)).readings).toEqual(
      ['10.250Z ibi 0.750000', '11Z ibi 0.750000', '30.500Z ibi 0.812500'].map((each) => `2024-03-14T08:00:${each}`),
    );
  });

  it('rr-list.txt', async () => {
    expect((await replayOn(RR, path('rr-list.txt'), '--start', '2024-03-14T08:00:00Z')).readings).toEqual(
      ['00Z rr 1000', '00.800Z rr 800', '01.400Z rr 600', '02.600Z rr 1200'].map((each) => `2024-03-14T08:00:${each}`),
    );
  });

  it('list-cells.csv', async () => {
    const { readings } = await replayOn(HR, path('list-cells.csv'), '--column', 'hr=value', '--column', 'time=start');
    expect(readings).toEqual(['00:00Z hr 71', '10:00Z hr 66', '11:00Z hr 65'].map((each) => `2024-03-14T07:${each}`));
  });

  it('glucose-german.csv', async () => {
    const [monitor, file] = [await example('glucose-monitor'), path('glucose-german.csv')];
    await expect(replayOn(monitor, file)).rejects.toThrow(/:3: .*"Gerät", .*"Glukose-Scan mg\/dL".*--column/);
    expect((await replayOn(monitor, file, '--column', 'glucose=5', '--column', 'glucose=6')).readings).toEqual(
      ['00:00Z glucose 100', '07:00Z glucose 102', '15:00Z glucose 104'].map((each) => `2024-03-14T08:${each}`),
    );
  });
});

describe.runIf(hasShared())('the real export', () => {
  const path = (name: string): string => sharedPath('data', name);
  const rowsOf = (name: string, skipped: number): string[][] =>
    readFileSync(path(name), 'utf8')
      .trim()
      .split(/\r?\n/)
      .slice(skipped)
      .map((line) => line.split(/[,;]/));
  const START = ['--start', '2024-01-01T00:00:00Z'];
  const OXIMETER = deviceWith('key: spo2, unit: "%", decimals: 1', 'key: pulse, unit: /min');

  it.each([
    [
      'exports/bidmc_19_Numerics.csv',
      OXIMETER,
      START,
      962,
      '2024-01-01T00:00:00Z spo2 unavailable',
      '2024-01-01T00:08:00Z pulse 74',
    ],
    [
      'exports/smartcare.csv',
      OXIMETER,
      START,
      6000,
      '2024-01-01T00:00:00Z spo2 97.6',
      '2024-01-01T00:00:31.720Z pulse 78',
    ],
    [
      'exports/dexcom_clarity.csv',
      deviceWith('key: glucose, unit: mg/dL'),
      [],
      2993,
      '2024-06-06T00:00:41Z glucose 128',
      '2024-06-16T23:52:53Z glucose 111',
    ],
    ['exports/polar_sense_HR.txt', HR, [], 548, '2022-04-25T11:39:02.323Z hr 66', '2022-04-25T11:48:09.287Z hr 57'],
    [
      'exports/empatica_e4_HR.csv',
      deviceWith('key: hr, unit: /min, decimals: 2'),
      [],
      4998,
      '2019-06-11T19:03:55Z hr 93.00',
      '2019-06-11T20:27:12Z hr 49.52',
    ],
  ])('%s has its first and last readings', async (name, device, flags, count, first, last) => {
    const { readings } = await replayOn(device, path(name), ...flags);
    expect([readings.length, readings[0], readings.at(-1)]).toEqual([count, first, last]);
  });

  it('empatica_IBI.csv has every beat at its time', async () => {
    const beats = rowsOf('wearables/empatica_IBI.csv', 1).map(
      ([seconds, interval]) => `${iso(Math.round(1560279825000 + Number(seconds) * 1000))} ibi ${interval}`,
    );
    expect((await replayOn(IBI, path('wearables/empatica_IBI.csv'))).readings).toEqual(beats);
  });

  it('polar_sense_PPI.txt is matched by label', async () => {
    const { readings } = await replayOn(
      deviceWith('key: ppi, label: PP interval, unit: ms'),
      path('wearables/polar_sense_PPI.txt'),
    );
    expect(readings).toEqual(
      rowsOf('wearables/polar_sense_PPI.txt', 1)
        .map(([time, ms]) => `${iso(Date.parse(`${time}Z`))} ppi ${ms}`)
        .sort((a, b) => Date.parse(a.split(' ')[0]!) - Date.parse(b.split(' ')[0]!)),
    );
  });

  it('rr_mitdb100.csv gives the same beats with its times as without them', async () => {
    const timed = await replayOn(RR, path('wearables/rr_mitdb100.csv'), ...START);
    const summed = await replayOn(RR, path('wearables/rr_mitdb100.csv'), ...START, '--column', 'time=');
    expect([timed.readings.length, summed.readings]).toEqual([2272, timed.readings]);
  });

  it('empatica_BVP.csv and empatica_ACC.csv have every sample', async () => {
    const wave = await replayOn(BVP, path('wearables/empatica_BVP.csv'));
    expect(wave.countsOf('bvp')).toEqual(
      rowsOf('wearables/empatica_BVP.csv', 2).map(([value]) => Math.round(Number(value) * 100) || 0),
    );
    const axes = deviceWith(...[...'xyz'].map((key) => `key: ${key}, unit: "[g]", rate: 32, factor: 0.015625`));
    const motion = await replayOn(
      axes,
      path('wearables/empatica_ACC.csv'),
      ...['x=1', 'y=2', 'z=3'].flatMap((each) => ['--column', each]),
    );
    expect(motion.countsOf('z')).toEqual(rowsOf('wearables/empatica_ACC.csv', 2).map((cells) => Number(cells[2])));
    expect([wave.first, motion.first]).toEqual([1560279825000, 1560279825000]);
  });

  it('ecg_ptb_12lead.csv has every lead', async () => {
    const [leads, ...rows] = rowsOf('wearables/ecg_ptb_12lead.csv', 0);
    const device = deviceWith(...leads!.map((key) => `key: ${key}, unit: mV, rate: 1000, factor: 0.0005`));
    const { countsOf } = await replayOn(device, path('wearables/ecg_ptb_12lead.csv'));
    leads!.forEach((key, at) => expect(countsOf(key).join()).toBe(rows.map((cells) => cells[at]).join()));
  });

  it("polar_sense_ACC.txt keeps its sensor's own pace, with no gap", async () => {
    const axes = deviceWith(...[...'xyz'].map((key) => `key: ${key}, unit: "[g]", rate: 52, factor: 0.001`));
    const { runsOf, countsOf, notes } = await replayOn(axes, path('wearables/polar_sense_ACC.txt'));
    const rows = rowsOf('wearables/polar_sense_ACC.txt', 1);
    expect(countsOf('y')).toEqual(rows.map((cells) => Number(cells[3])));
    expect(notes).not.toContain('gaps');
    const errors = runsOf('y').map(({ time }, at) => Math.abs(time - Date.parse(`${rows[26 * at]![0]}Z`)));
    expect(Math.max(...errors)).toBeLessThanOrEqual(2);
  });
});
