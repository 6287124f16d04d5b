import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { FILE_TARGETS } from '../../fuzz/file-targets.js';
import { fileWith, NOW } from '../../support/replay.js';
import { deviceWith, iso, replayOn } from '../../support/replay-on.js';
import { edfOf, type EdfOptions, type EdfSignal } from '../../support/signal-files.js';

beforeAll(() => void vi.stubEnv('TZ', 'UTC'));
afterAll(() => void vi.unstubAllEnvs());

const ecg = (fields = 'unit: uV, rate: 4') => deviceWith(`key: ecg, ${fields}`);
const timed = ({ runsOf, first }: Awaited<ReturnType<typeof replayOn>>) =>
  runsOf('ecg').map(({ time, counts }) => `${time - first}: ${counts.map(String).join(' ')}`);

describe('an EDF file', () => {
  const ECG: EdfSignal = {
    label: 'ECG',
    unit: 'uV',
    records: [
      [1, 2, 3, 4],
      [5, 6, 7, -8],
    ],
  };
  const file = (signal: Partial<EdfSignal> = {}, options?: EdfOptions) =>
    fileWith(edfOf([{ ...ECG, ...signal }], options), 'n.edf');

  it('has gaps between discontinuous records, and for counts outside its range', async () => {
    const result = await replayOn(ecg(), file({ digital: [-5, 100] }, { onsets: [0.25, 10.5] }));
    expect([iso(result.first), ...timed(result)]).toEqual([
      '2024-03-14T08:00:00.250Z',
      '0: 1 2',
      '500: 3 4',
      '10250: 5 6',
      '10750: 7 null',
    ]);
    expect(result.notes).toMatch(/gaps in "ecg": 1, first at 1.25 s\n.*invalid samples.*: 1, first at 11.25 s/);
  });

  it('is matched by key, by label, and with or without the kind of signal', async () => {
    const labels = ['ECG II', 'ECG V5', 'Pleth'];
    const path = fileWith(edfOf(labels.map((label, at) => ({ label, records: [[at]] }))), 'n.rec');
    const countsFor = async (fields: string, ...flags: string[]) =>
      (await replayOn(ecg(`unit: "1", rate: 1${fields}`), path, ...flags)).countsOf('ecg');
    await expect(countsFor('')).rejects.toThrow(/ecg could be any of "ECG II", "ECG V5"/);
    expect([
      await countsFor('', '--column', 'ecg=V5'),
      await countsFor(', label: pleth'),
      await countsFor(', label: II'),
    ]).toEqual([[1], [2], [0]]);
  });

  it('gives single readings in their own steps, and never rounds a real decimal', async () => {
    const device = deviceWith('key: spo2, code: MDC_PULS_OXIM_SAT_O2, unit: "%"');
    const spo2 = (signal: Partial<EdfSignal>) => replayOn(device, file({ label: 'SpO2', unit: '%', ...signal }));
    const { readings } = await spo2({ physical: [0, 100], digital: [-32767, 32767], records: [[30801], [-32768]] });
    expect(readings).toEqual(['2024-03-14T08:00:00Z spo2 97', '2024-03-14T08:00:01Z spo2 unavailable']);
    await expect(spo2({ physical: [0, 100], digital: [0, 1000], records: [[969]] })).rejects.toThrow(
      /96.9 has more decimals/,
    );
    await expect(spo2({ unit: 'bpm' })).rejects.toThrow(/in bpm, but "spo2" is in %/);
    await expect(spo2({ unit: 'a\n\x1bb' })).rejects.toThrow(/in a\ufffd\ufffdb, but/);
  });

  it('keeps its counts where the scales agree to half a count', async () => {
    const counts = [1, 2, 3, 4, 5, 6, 7, -8];
    for (const fields of ['unit: uV, origin: 0.5', 'unit: uV, factor: 1.0002', 'unit: mV, factor: 0.001'])
      expect((await replayOn(ecg(`rate: 4, ${fields}`), file())).countsOf('ecg')).toEqual(counts);
    for (const fields of ['rate: 4, origin: 0.6', 'rate: 4, factor: 1.0003', 'rate: 4.01'])
      await expect(replayOn(ecg(`unit: uV, ${fields}`), file())).rejects.toThrow(
        /write rate: 4, factor: 1, origin: 0$/,
      );
  });

  it('advises a scale that is then accepted', async () => {
    const end = fc.integer({ min: -99_999, max: 99_999 }).map((value) => value / 100);
    const scales = fc.tuple(
      end,
      end,
      fc.integer({ min: 8, max: 32_767 }),
      fc.constantFrom(0.3, 1, 7),
      fc.constantFrom('uV', 'mV', 'mmHg'),
    );
    const property = fc.asyncProperty(scales, async ([low, high, most, seconds, unit]) => {
      fc.pre(low !== high);
      const path = file({ unit, physical: [low, high], digital: [-most - 1, most] }, { seconds });
      const advice = await replayOn(ecg('unit: mV, rate: 999'), path).catch(
        (error) => error.message.split('write ')[1],
      );
      const { countsOf } = await replayOn(ecg(advice.includes('unit') ? advice : `unit: mV, ${advice}`), path);
      expect(countsOf('ecg')).toEqual(ECG.records.flat());
    });
    await fc.assert(property, { seed: 1, numRuns: 25 });
  });

  it('starts in the local zone, in --zone, at --start, or with no date just before now', async () => {
    const startOf = async (options: EdfOptions, ...flags: string[]) =>
      (await replayOn(ecg(), file({}, options), ...flags)).first;
    expect(iso(await startOf({}, '--zone', 'Asia/Tokyo'))).toBe('2024-03-13T23:00:00Z');
    await expect(startOf({ start: '24.04.8916.13.00' })).rejects.toThrow(/n\.edf: .*2000 to 2099.*--start/);
    expect(iso(await startOf({ start: '24.04.8916.13.00' }, '--start', '2024-01-01T00:00Z'))).toBe(
      '2024-01-01T00:00:00Z',
    );
    expect(NOW - (await startOf({ start: '01.01.8500.00.00', recording: 'Startdate X X X X' }))).toBeLessThan(3000);
  });

  it.each<[Partial<EdfSignal>, EdfOptions, RegExp]>([
    [{}, { stated: 3 }, /cut short: it holds 2 of its 3 records/],
    [{}, { onsets: [0, 0.5] }, /begins before the one before it ends/],
    [{}, { start: '31.02.2408.00.00' }, /the start cannot be/],
    [{}, { seconds: 0 }, /no duration/],
    [{ digital: [5, 5] }, {}, /digital maximum of "ECG" cannot be "5"/],
    [{ physical: ['x', 1] }, {}, /physical minimum/],
    [{ label: 'EEG' }, {}, /no column matches.*"EEG".*--column ecg=/],
  ])('with %j and %j is refused', async (signal, options, cause) => {
    await expect(replayOn(ecg(), file(signal, options))).rejects.toThrow(cause);
  });

  it('is read as far as it goes if it was never closed, or if that is asked for', async () => {
    expect((await replayOn(ecg(), file({}, { stated: -1 }))).summary.samples).toBe(8);
    expect((await replayOn(ecg(), file({}, { stated: 3 }), '--skip-bad-rows')).notes).toContain(
      'records missing at the end: 1',
    );
  });
});

describe('a WFDB record', () => {
  const int16 = (...counts: number[]): Buffer => Buffer.from(Int16Array.from(counts).buffer);
  const DEVICE = ecg('unit: mV, rate: 4, factor: 0.005');
  function record(
    header: string,
    files: Record<string, string | Buffer> = { 'r.dat': int16(1, 2, -32768, 4) },
  ): string {
    const path = fileWith(header, 'r.hea');
    for (const [name, bytes] of Object.entries(files)) writeFileSync(join(dirname(path), name), bytes);
    return path;
  }
  const LINE = 'r.dat 16 200 16 0 0 0 0 ECG';

  it('has defaults for all that its header leaves out', async () => {
    const result = await replayOn(DEVICE, record('# note\r\nr 1 4\r\n\r\nr.dat 16\r\n'), '--column', 'ecg=1');
    expect(timed(result)).toEqual(['0: 1 2', '500: null 4']);
  });

  it('has a gap for a segment that is empty, or that lacks the signal', async () => {
    const path = record('r/5 2 4 8 08:00:00.5 14/03/2024\nlayout 0\na 2\n~ 2\nb 2\nc 2', {
      'layout.hea': 'layout 2 4 0\n~ 0 200 16 0 0 0 0 ABP\n~ 0 200 16 0 0 0 0 ECG',
      ...{
        'a.hea': `a 1 4 2\n${LINE}`,
        'b.hea': `b 1 4 2\n${LINE.replace('ECG', 'ABP')}`,
        'c.hea': `c 1 4 2\n${LINE}`,
      },
      'r.dat': int16(1, 2),
    });
    const result = await replayOn(DEVICE, path);
    expect([iso(result.first), ...timed(result)]).toEqual(['2024-03-14T08:00:00.500Z', '0: 1 2', '1500: 1 2']);
  });

  it('says that a checksum is wrong', async () => {
    const notesWith = async (sum: number) =>
      (await replayOn(DEVICE, record(`r 1 4 4\nr.dat 16 200 16 0 1 ${sum} 0 ECG`))).notes;
    expect(await notesWith(-32761)).not.toContain('checksum');
    expect(await notesWith(7)).toContain('the checksum of "ECG" is wrong');
  });

  it.each([
    [`r 1 4 5\n${LINE}`, /"r.dat" is cut short: it holds 4 of its 5/],
    [`r 2 4\n${LINE}`, /r\.hea:1: .*promises 2 signals/],
    [`r 1 4\n${LINE.replace('16', '310')}`, /format 310. These are read: 16, 24, 32, 80, 212/],
    [`r 1 4\n${LINE.replace('200', 'x')}`, /r\.hea:2: .*gain/],
    [`r 1 4\n${LINE.replace('200', '100(1024)/mV')}`, /write rate: 4, factor: 0.01, origin: -10.24$/],
    [`r 1 4\n${LINE.replace('16', '32+2')}`, /holds 24 bits/],
    [`r 1 4\nx${LINE}`, /"xr.dat", which is not beside it/],
    [`r 1 4\n../${LINE}`, /only files beside it/],
    ['r/1 1 4\nr 4', /segments of its own/],
  ])('%j is refused', async (header, cause) => {
    await expect(replayOn(DEVICE, record(header))).rejects.toThrow(cause);
  });

  it('is named by its header', async () => {
    await expect(replayOn(DEVICE, record('').replace('.hea', '.dat'))).rejects.toThrow(/Replay its header, .*r\.hea/);
  });
});

it.each(Object.entries(FILE_TARGETS))('a damaged %s file is read or refused in one line', async (_, { run, seeds }) => {
  const byte = fc.oneof(fc.nat(255), fc.constantFrom(...Buffer.from('0189 -.\n')));
  const edits = fc.array(fc.tuple(fc.noBias(fc.nat()), byte), { maxLength: 4 });
  for (const seed of seeds) expect(await run(seed)).toBe('read');
  const property = fc.asyncProperty(fc.constantFrom(...seeds), edits, async (seed, changes) => {
    const input = Buffer.from(seed);
    for (const [at, value] of changes) input[at % input.length] = value;
    await run(input);
  });
  await fc.assert(property, { seed: 1, numRuns: 500 });
});
