import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { fileWith, NOW, replay, replayFlags } from '../../support/replay.js';

const table = (cells: string[], header = 'Time'): string =>
  [`${header};spo2`, ...cells.map((cell) => `${cell};97`)].join('\n');
const timesOf = async (cells: string[], ...flags: string[]): Promise<string[]> =>
  (await replay(table(cells), ...flags)).times;

// One hour ahead of UTC in winter. In 2024 it went forward on 31 March at 02:00, and back on 27 October at 03:00.
beforeAll(() => void vi.stubEnv('TZ', 'Europe/Oslo'));
afterAll(() => void vi.unstubAllEnvs());

describe('a dated recording', () => {
  it.each([
    ['Time', '2024-03-14T21:05:09'],
    ['Time', '2024-03-14 20:05:09Z'],
    ['Time', '2024-03-14T15:05:09-05:00'],
    ['Time', '2024-03-15 01:35:09 +0530'],
    ['Time', '2024/3/14 21:05:09.000000'],
    ['Time', '20240314T210509'],
    ['Time', '20240314210509'],
    ['Time', '14.03.2024 21:05:09'],
    ['Time', '14/03/24 21:05:09'],
    ['Time', '3/14/2024 9:05:09 PM'],
    ['Time', 'March 14th, 2024 at 9:05:09\u202fp.m.'],
    ['Time', '14-Mar-24 21:05:09'],
    ['Time', '14. März 2024 21:05:09'],
    ['Time', '21:05:09 Mar 14 2024'],
    ['Time', 'Thu, 14 Mar 2024 20:05:09 GMT'],
    ['Time', 'Thu Mar 14 2024 21:05:09 GMT+0100 (Central European Standard Time)'],
    ['Time', '1710446709'],
    ['Time', '1710446709000'],
    ['timestamp [ns]', '1710446709000000000'],
    ['Time (UTC)', '2024-03-14 20:05:09'],
    ['Time (America/New_York)', '2024-03-14 16:05:09'],
    ['Date (UTC);Time', '2024-03-14;20:05:09'],
    ['Time', '2024-03-14 20:05:09 (UTC)'],
    ['Time', '2024-03-14 15:05:09 (GMT-05:00)'],
    ['Time', '2024-03-14 21:05:09 +0100 (CET)'],
    ['Time', '2024-03-14 21:05:09 (Thu)'],
    ['Recorded', '2024-03-14 21:05:09'],
    ['Date;Time', '14 Mar 2024;9:05:09 pm'],
    ['Time;Date', '21:05:09;2024-03-14 00:00:00'],
    ['Date of birth;Elapsed time;Timestamp', '1950-01-02;5;2024-03-14 21:05:09'],
  ])('keeps its date with %s as %s', async (header, cell) => {
    expect((await replay(table([cell], header))).times).toEqual(['2024-03-14T20:05:09Z']);
  });

  it.each([
    'Time (EST);spo2\n2024-01-14 15:00:00;97',
    'Time;spo2\n2024-01-14 15:00:00 (EST);97',
    'Start: 2024-01-14 15:00:00 EST\nRate: 1 Hz\nspo2\n97',
  ])('asks which zone an abbreviation means, in %j', async (text) => {
    await expect(replay(text)).rejects.toThrow(/EST does not name one zone/);
    expect((await replay(text, '--zone', 'America/New_York')).times).toEqual(['2024-01-14T20:00:00Z']);
  });

  it("reads a spreadsheet's days in the zone of their header", async () => {
    expect((await replay(table(['45365.5'], 'Time (UTC)'), '--time-unit', 'excel')).times).toEqual([
      '2024-03-14T12:00:00Z',
    ]);
  });

  it.each([
    ['Time (UTC)', '03:00:00'],
    ['Time', '03:00:00Z'],
    ['Time', '05:00:00+02:00'],
  ])('keeps the zone of a time of day with no date, with %s as %s', async (header, cell) => {
    expect((await replay(table([cell], header))).times).toEqual([expect.stringMatching(/T03:00:00Z$/)]);
  });

  it('joins a start date to its start time, and reads a rate of 4.000 as 4', async () => {
    const { times } = await replay('Start date: 2024-03-14\nStart time: 21:05:09\nSample rate: 4.000 Hz\nspo2\n97\n96');
    expect(times).toEqual(['2024-03-14T20:05:09Z', '2024-03-14T20:05:09.250Z']);
  });

  it('reads 12 AM as midnight and 12 PM as noon', async () => {
    expect(await timesOf(['2024-01-05 12:30 AM', '2024-01-05 12:30 PM'], '--zone', 'UTC')).toEqual([
      '2024-01-05T00:30:00Z',
      '2024-01-05T12:30:00Z',
    ]);
  });

  it('moves to --start', async () => {
    const times = await timesOf(['1999-03-14 10:00:01.250', '1999-03-14 10:00:00'], '--start', '2025-01-01T00:00:00Z');
    expect(times).toEqual(['2025-01-01T00:00:00Z', '2025-01-01T00:00:01.250Z']);
  });

  it('learns the order of day and month from a row far down, or from the header', async () => {
    expect((await timesOf([...Array(400).fill('01/02/2024 10:00'), '01/13/2024 10:00']))[0]).toBe(
      '2024-01-02T09:00:00Z',
    );
    expect((await replay(table(['01/02/2024 10:00'], 'Time (DD/MM/YYYY)'))).times).toEqual(['2024-02-01T09:00:00Z']);
  });

  it('says that it rounded times finer than a millisecond', async () => {
    const { readings, notes } = await replay(table(['0', '0.30000000000000004', '1.0006']));
    expect(readings).toEqual(['0 spo2 97', '300 spo2 97', '1001 spo2 97']);
    expect(notes).toContain('times rounded to the millisecond: 1, first on line 4');
  });

  it('takes a start and a rate from above a bare column', async () => {
    for (const top of [
      '1710446709.000000\n4.000000',
      'Export\n2024-03-14 21:05:09\n4',
      'Start time: 2024-03-14T20:05:09Z\nSample rate: 4 Hz',
    ]) {
      const { times } = await replayFlags('--replay', fileWith(`${top}\n36,50\n36,55\n`, 'TEMP.csv'));
      expect(times).toEqual(['2024-03-14T20:05:09Z', '2024-03-14T20:05:09.250Z']);
    }
  });
});

describe('an undated recording', () => {
  it('starts at --start with its first row, even one with no reading', async () => {
    expect((await replay('t,spo2\n5,\n7,97', '--start', '2024-01-01T10:00')).times).toEqual(['2024-01-01T09:00:02Z']);
  });

  it('otherwise ends just before now', async () => {
    expect(await timesOf(['0', '86400.5'])).toEqual(['2025-05-31T12:00:00Z', '2025-06-01T12:00:00.500Z']);
  });

  it('begins with a dated one', async () => {
    expect(await timesOf(['3', '4'], '--replay', fileWith('t,pulse\n2024-01-01T00:00:00Z,60'))).toEqual([
      '2024-01-01T00:00:00Z',
      '2024-01-01T00:00:00Z',
      '2024-01-01T00:00:01Z',
    ]);
  });

  it('may be timed by a stopwatch', async () => {
    const start = ['--start', '2024-01-01T08:00:00Z'];
    expect((await replay(table(['0:00', '75:02'], 'Time (mm:ss)'))).readings[1]).toBe('4502000 spo2 97');
    expect(await timesOf(['00:00:00', '00:01:02'], ...start)).toEqual(['2024-01-01T08:00:00Z', '2024-01-01T08:01:02Z']);
    expect(await timesOf(['00:00.0', '01:02.5'], ...start)).toEqual([
      '2024-01-01T08:00:00Z',
      '2024-01-01T08:01:02.500Z',
    ]);
  });
});

describe('a time of day', () => {
  const night = ['11:59:58 PM', '12:00:01 AM', '11:59:59 PM', '12:00:02 AM'];

  it('takes its date from --start and passes midnight, even out of order', async () => {
    const expected = ['2024-01-05T22:59:58Z', '2024-01-05T22:59:59Z', '2024-01-05T23:00:01Z', '2024-01-05T23:00:02Z'];
    expect(await timesOf(night, '--start', '2024-01-05')).toEqual(expected);
    expect(await timesOf(night, '--start', '2024-01-05T23:59:58+01:00')).toEqual(expected);
  });

  it('is in the zone that --start names', async () => {
    expect((await timesOf(night, '--start', '2024-01-05T23:59:58Z'))[0]).toBe('2024-01-05T23:59:58Z');
  });

  it('with no --start is the latest such night', async () => {
    const { times, last } = await replay(table(night));
    expect(times[0]).toBe('2025-05-31T21:59:58Z');
    expect(last).toBeLessThanOrEqual(NOW);
  });
});

describe('a change of the clocks', () => {
  const local = (instant: number): string => new Date(instant).toLocaleString('sv');

  it('leaves steady rows steady, forwards or newest first', async () => {
    const change = fc.constantFrom(Date.parse('2024-03-31T01:00:00Z'), Date.parse('2024-10-27T01:00:00Z'));
    const property = fc.asyncProperty(
      change,
      fc.constantFrom(1, 5, 17, 30, 60),
      fc.nat(59),
      fc.boolean(),
      async (at, minutes, phase, isNewestFirst) => {
        const instants = Array.from(
          { length: Math.ceil(400 / minutes) },
          (_, step) => at + (step * minutes + phase - 200) * 60_000,
        );
        const { events } = await replay(table((isNewestFirst ? instants.toReversed() : instants).map(local)));
        expect(events.map(({ time }) => time)).toEqual(instants);
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 30 });
  });

  it('is followed by a time of day alone', async () => {
    const times = await timesOf(['23:50', '01:50', '02:20', '02:50', '02:20', '03:20'], '--start', '2024-10-26');
    expect(times.map((time) => time.slice(8, 16))).toEqual([
      '26T21:50',
      '26T23:50',
      '27T00:20',
      '27T00:50',
      '27T01:20',
      '27T02:20',
    ]);
  });
});

describe('an ambiguous time', () => {
  it.each<[cells: string[], line: number, flags: string, last: string]>([
    [['01/01/2024 10:00', '01/02/2024 10:00'], 3, '--date-order dmy', '2024-02-01T09:00:00Z'],
    [['01/02/2024 10:00'], 2, '--date-order mdy', '2024-01-02T09:00:00Z'],
    [['24-03-14 10:00'], 2, '--date-order ymd', '2024-03-14T09:00:00Z'],
    [['2024-03-31 01:59', '2024-03-31 02:30'], 3, '--zone +01:00', '2024-03-31T01:30:00Z'],
    [['2024-10-26 20:00', '2024-10-27 02:30'], 3, '--repeated-hour second', '2024-10-27T01:30:00Z'],
    [['2024-07-01 10:00 CST'], 2, '--zone Asia/Shanghai', '2024-07-01T02:00:00Z'],
    [['0', '1000', '2000'], 2, '--time-unit ms', '2025-06-01T12:00:00Z'],
    [['45365.8785763889'], 2, '--time-unit excel', '2024-03-14T20:05:09Z'],
    [['20:00', '09:00'], 3, '--earlier-time next-day', '2025-06-01T07:00:00Z'],
    [['2024-02-28 10:00', '2024-02-30 10:00'], 3, '--skip-bad-rows', '2024-02-28T09:00:00Z'],
    [['1970-01-01 10:00'], 2, '--start 2024-01-01T00:00Z', '2024-01-01T00:00:00Z'],
  ])('%j names line %i and %s', async (cells, line, flags, last) => {
    await expect(timesOf(cells)).rejects.toThrow(new RegExp(`r\\.csv:${line}: .*${flags.split(' ')[0]}`));
    expect((await timesOf(cells, ...flags.split(' '))).at(-1)).toBe(last);
  });
});
