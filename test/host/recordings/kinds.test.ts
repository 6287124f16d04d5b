// Each kind of table that could be misread without a word, in other shapes than those of ../shared/cases.
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { fileWith } from '../../support/replay.js';
import { deviceWith, iso, replayOn } from '../../support/replay-on.js';

beforeAll(() => void vi.stubEnv('TZ', 'UTC'));
afterAll(() => void vi.unstubAllEnvs());

const DEVICE = deviceWith(
  'key: hr, label: Heart rate, unit: /min',
  'key: spo2, code: MDC_PULS_OXIM_SAT_O2, unit: "%", range: [50, 100], missing: [127]',
  'key: glucose, unit: mg/dL',
  'key: steps, unit: "{steps}"',
  'key: bp, unit: "mm[Hg]", facets: [{ key: sys, label: Systolic, code: 150021 }, { key: dia, code: 150022 }]',
  'key: note, type: string',
  'key: rr, unit: ms',
  'key: ecg, unit: mV, rate: 100, factor: 0.005, origin: -1',
);
const T = '2024-03-14T08:00:0';
const read = (text: string, flags = '') => replayOn(DEVICE, fileWith(text), ...flags.split(' ').filter(Boolean));
const valuesOf = async (text: string, flags = ''): Promise<string> =>
  (await read(text, flags)).readings.map((reading) => reading.replace(/^\S+ /, '')).join(', ');

describe('a column of zones', () => {
  it.each([
    ['Time Zone', 'Asia/Tokyo', '00:00'],
    ['Where', 'Asia/Kolkata', '03:30'],
    ['UTC offset', '-05:00', '14:00'],
    ['offset', '+0530', '03:30'],
    ['time_offset', 'UTC+0900', '00:00'],
    ['tz', '5.5', '03:30'],
    ['utc_offset (min)', '-120', '11:00'],
    ['Zone', '3', '09:00'],
  ])('%s with %s', async (header, zone, time) => {
    const expected = [`2024-03-14T${time}:00Z hr 60`];
    expect((await read(`time,${header},hr\n2024-03-14 09:00,${zone},60`)).readings).toEqual(expected);
    expect((await read(`${header},date,time,hr\n${zone},2024-03-14,09:00,60`)).readings).toEqual(expected);
    expect((await read(`time,${header},hr\n09:00,${zone},60`, '--start 2024-03-14')).readings).toEqual(expected);
  });

  it.each([
    ['time,tz,hr\n2024-03-14T09:00Z,Asia/Tokyo,60', ''],
    ['Time (UTC),tz,hr\n2024-03-14 09:00,Asia/Tokyo,60', ''],
    ['time,tz,hr\n2024-03-14 18:00,Asia/Tokyo,60', '--zone Europe/Oslo'],
    ['time,tz,hr\n2024-03-14 10:00,CET,60', '--zone Europe/Oslo --column zone='],
    ['Time zone: Asia/Tokyo\ntime,hr\n2024-03-14 18:00,60', ''],
  ])('yields to what is nearer, in %j', async (text, flags) => {
    expect((await read(text, flags)).readings).toEqual(['2024-03-14T09:00:00Z hr 60']);
  });

  it.each(['CST', '', '540', 'Europe/Atlantis'])('is refused with %j', async (zone) => {
    const text = `time,tz,hr\n2024-03-14 09:00,UTC,60\n2024-03-14 10:00,${zone},61`;
    await expect(read(text)).rejects.toThrow(/:3: .*--zone/);
  });
});

describe('a column of units', () => {
  it.each([
    ['time,glucose,Units\n0,90,mg/dl\n1,5,mmol/l', /:3: .*mmol\/l.*mg\/dL/],
    ['unit,time,hr,glucose\nmmol/L,0,60,5', /mmol\/L, but "glucose"/],
    ['time,glucose,hr,Glucose Unit\n0,5,60,g/L', /g\/L, but "glucose"/],
    ['time,sys,dia,uom\n0,16,10,kPa', /kPa, but "bp.sys"/],
    ['Unit: mmol/L\ntime,glucose\n0,5', /mmol\/L, but "glucose"/],
  ])('stops %j', async (text, cause) => {
    await expect(read(text)).rejects.toThrow(cause);
    await expect(read(text, '--ignore-units')).resolves.toBeDefined();
  });

  it.each([
    ['time,hr,unit\n0,60,ICU', 'hr 60'],
    ['time,hr,glucose,unit\n0,60,90,mg/dL', 'hr 60, glucose 90'],
    ['time,type,value,unit\n0,steps,12,count\n1,steps,3,steps\n2,hr,60,count/min', 'steps 12, steps 3, hr 60'],
  ])('lets %j pass', async (text, values) => expect(await valuesOf(text)).toBe(values));
});

describe('a table of several people or measures', () => {
  const far = (first: string, last: string): string =>
    Array.from({ length: 400 }, (_, at) => `${at},${first}\n`).join('') + `400,${last}`;

  it.each(['Patient', 'subject_id', 'Participant No', 'userId', 'ID', 'Name', 'MRN'])(
    'is known by %s',
    async (header) => {
      const text = `time,${header},hr\n${far('a,60', 'b,120')}`;
      await expect(read(text, '--skip-bad-rows')).rejects.toThrow(`several people: "${header}" has "a", "b"`);
      const { readings } = await replayOn(DEVICE, fileWith(text), '--where', `${header}=b`);
      expect(readings).toEqual([expect.stringContaining('hr 120')]);
    },
  );

  it.each(['Type', 'measurement_type', 'Parameter', 'itemid', 'code'])('is known by %s', async (header) => {
    await expect(read(`time,${header},result\n${far('a,60', 'b,7')}`, '--column hr=result')).rejects.toThrow(
      /several measures/,
    );
  });

  it('is known by a second column, where --where settles only the first', async () => {
    const text = 'time,type,code,value\n0,vital,a,60\n1,vital,b,97';
    await expect(read(text, '--column hr=value --where type=vital')).rejects.toThrow(/--where code=/);
  });

  it('is known by two devices that measure at one time', async () => {
    await expect(read('time,device_id,hr\n0,a,60\n0,b,90')).rejects.toThrow(/--where device_id=/);
  });

  it.each([
    ['a name is the measure', 'time,name,value\n0,hr,60\n0,x,1\n1,Heart rate,61\n2,hr,', ''],
    ['rows are numbered', 'id,time,hr\n1,0,60\n2,0,61', ''],
    ['one device follows another', 'time,device,hr\n0,a,60\n1,b,61', ''],
    ['the type only describes a named measure', 'time,type,hr\n0,rest,60\n1,run,61', ''],
    ['the other person has no reading', 'time,user,hr\n0,a,60\n1,a,61\n2,b,\ntime,user,hr', ''],
    ['the values are listed', 'time,user,hr\n0,a,60\n1,A,61\n2,b,90', '--where user=a --where user=A'],
    ['any value will do', 'time,user,hr\n0,a,60\n1,b,61', '--where 2=*'],
    [
      'both are chosen',
      'time,user,type,value\n0,a,x,60\n0,a,y,5\n0,b,x,90\n1,a,x,61',
      '--column hr=value --where user=a --where type=x',
    ],
  ])('is not suspected where %s', async (_, text, flags) => expect(await valuesOf(text, flags)).toBe('hr 60, hr 61'));

  it.each([
    ['--where user=a', /several measures/],
    ['--where type=x', /several people/],
    ['--where user=c', /no row has "c" in "user".*"a", "b"/],
    ['--where user=b --where type=y', /no row meets every --where/],
    ['--where usr=a', /no column "usr" for --where. Did you mean "user"/],
    ['--where user', /must be COLUMN=VALUE/],
  ])('is still refused with %s', async (flags, cause) => {
    const text = 'time,user,type,value\n0,a,x,60\n0,a,y,5\n0,b,x,90\n1,a,x,61';
    await expect(read(text, `--column hr=value ${flags}`)).rejects.toThrow(cause);
  });

  it('is read with no flag where its rows name the metrics, by key or label', async () => {
    const { readings, notes } = await read(`time,type,value\n${T}0Z,HeartRate,60\n${T}1Z,Weight,80\n${T}2Z,SpO2,97`);
    expect(readings).toEqual([`${T}0Z hr 60`, `${T}2Z spo2 97`]);
    expect(notes).toContain('rows skipped for naming no metric: 1, first on line 3');
  });

  it("keeps the statuses, facets, text and samples of fhirwick's own export", async () => {
    const rows = [
      ...['reading,spo2,1,,,under', 'reading,hr,1,60,/min,questionable time-estimated', 'alert,hr,1,start,,high'],
      ...[
        'reading,bp.sys,1,120,mm[Hg],',
        'reading,bp.dia,1,80,mm[Hg],',
        "reading,note,1,'=1,,",
        'sample,ecg,1,1.000,mV,',
      ],
    ].map((row) => `${T}0Z,d,Patient/1,${row}`);
    const text = [
      'time,device,patient,kind,metric,code,value,unit,status',
      ...rows,
      `${T}0.010Z,d,Patient/1,sample,ecg,1,,mV,invalid`,
    ].join('\n');
    expect(await valuesOf(text)).toBe('spo2 under, hr 60 questionable, bp.sys 120, bp.dia 80, note =1');
    expect((await read(text)).countsOf('ecg')).toEqual([400, null]);
  });
});

describe('the description', () => {
  it('names columns by its labels', async () => {
    expect(await valuesOf('time,Heart Rate (bpm),Systolic\n0,60,120')).toBe('hr 60, bp.sys 120');
    expect(await valuesOf('time,Heart Rate,hr\n0,60,61')).toBe('hr 61');
    const twins = deviceWith('key: a, label: Pulse, unit: /min', 'key: b, label: Pulse, unit: /min');
    await expect(replayOn(twins, fileWith('time,pulse\n0,60'))).rejects.toThrow(/--column KEY=2/);
  });

  it('leaves its missing values and its range to the core', async () => {
    const text = 'time,spo2\n0,127\n1,110\n2,0';
    expect(await valuesOf(text)).toBe('spo2 127, spo2 110, spo2 0');
    expect((await read(text)).notes).toMatch(/lists as missing: 1.*\n.*outside the description's range: 2/);
  });
});

describe('a waveform in a table', () => {
  const counts = async (text: string, flags = '') => (await read(text, flags)).countsOf('ecg');

  it('is in values where a unit or fractions say so, and otherwise in counts', async () => {
    expect(await counts('ECG (mV)\n1\n0')).toEqual([400, 200]);
    expect(await counts(`ecg\n${'0.00\n'.repeat(400)}0.5\n0.25`)).toEqual([...Array(400).fill(200), 300, 250]);
    expect(await counts('ecg\n1.0\n0.0')).toEqual([1, 0]);
    expect(await counts('ecg\n1\n0', '--samples values')).toEqual([400, 200]);
    expect(await counts('ECG (mV)\n1\n0', '--samples counts')).toEqual([1, 0]);
    expect(await counts('ECG (mV)\n1.001', '--round')).toEqual([400]);
  });

  it('is in counts where its unit is one count, and is refused in any other unit', async () => {
    const axis = (factor: number, header: string) =>
      replayOn(deviceWith(`key: x, unit: "[g]", rate: 50, factor: ${factor}`), fileWith(`${header}\n1\n-2`));
    expect((await axis(0.001, 'X [mg]')).countsOf('x')).toEqual([1, -2]);
    expect((await axis(0.001, 'X (g)')).countsOf('x')).toEqual([1000, -2000]);
    await expect(axis(0.015625, 'X [mg]')).rejects.toThrow(/is in mg, but "x" is in \[g\]/);
  });

  it('is refused where a spreadsheet has split its decimals off', async () => {
    await expect(read('Rate;100 Hz\nUnit;mV\n\n-1;5\n2\n0;25', '--column ecg=1')).rejects.toThrow(/split in two/);
  });

  it('takes its start, rate and unit from a heading in any language', async () => {
    const text =
      "Nom,X\nDate d'enregistrement,2024-03-14 09:00:00 +0100\nFréquence,100 hertz\n\nUnité,mV\n1,5\n-1\n0,25";
    const { first, countsOf } = await replayOn(DEVICE, fileWith(text, 'ecg.csv'));
    expect([iso(first), countsOf('ecg')]).toEqual([`${T}0Z`, [500, 0, 250]]);
  });

  it.each([0.97, 1.03])('keeps the pace of a clock that runs at %d, and only a loss is a gap', async (speed) => {
    const times = Array.from({ length: 3000 }, (_, at) => (at * 10) / speed).filter((_, at) => at !== 1600);
    const { runsOf, first, notes } = await read(
      `ms,ecg\n${times.map((ms, at) => `${Math.round(ms)},${at}`).join('\n')}`,
    );
    expect(notes).toContain('gaps in "ecg": 1, first on line 1602');
    for (const { time, counts: run } of runsOf('ecg'))
      expect(Math.abs(time - first - times[run[0]!]!)).toBeLessThan(1.5);
  });
});

describe('times that a table implies', () => {
  it('count from a start above it', async () => {
    expect((await read(`Start: ${T}0Z\nseconds,hr\n5,60`)).readings).toEqual([`${T}5Z hr 60`]);
    expect((await read('1 710 403 200,0;rr\n5;800')).readings).toEqual([`${T}5Z rr 800`]);
    expect((await read('2024-03-14 08:00:00,rr\n5,800')).readings).toEqual([`${T}5Z rr 800`]);
  });

  it('are never summed across a lost beat, or from another unit', async () => {
    await expect(read('rr\n800\nNaN\n900', '--skip-bad-rows')).rejects.toThrow(/:3: .*no known time/);
    await expect(read('rr\n0.8\n0.9', '--round')).rejects.toThrow(/:2: .*another unit/);
    await expect(read('onset,rr\n5,800\n9,900')).rejects.toThrow(/--column time=1/);
    expect(await valuesOf('rr\n800\n\n900\nEnd')).toBe('rr 800, rr 900');
  });

  it('are not guessed for a list, and no advice discards it', async () => {
    expect((await read(`time;duration (ms);hr\n${T}0Z;[500, 500];[60, 61]`)).readings).toEqual([
      `${T}0Z hr 60`,
      `${T}0.500Z hr 61`,
    ]);
    for (const text of ['time,hr\n0,"[60,61]"', 'time,duration,hr\n0,[5],"[60,61]"'])
      await expect(read(text, '--skip-bad-rows')).rejects.toThrow(
        /holds 2 readings, and their times are not known[^-]*$/,
      );
    await expect(read('time,sys\n0,120/80')).rejects.not.toThrow(/--missing/);
  });
});

it('advises no column that only says something about a metric', async () => {
  await expect(read('time,SPO2_STATUS,other\n0,0,97')).rejects.toThrow(/--column KEY="Header"/);
});

it.each([
  ['a FIT file', Buffer.from('\x0e\x10\x43\x08\x78\x06\0\0.FIT', 'latin1')],
  ['a workbook', Buffer.from('PK\x03\x04....xl/workbook.xml')],
  ['an Excel workbook', Buffer.from('d0cf11e0a1b11ae1', 'hex')],
  ['a ZIP archive', Buffer.from('PK\x03\x04....HR.csv')],
  ['a gzip archive', Buffer.from('1f8b0800', 'hex')],
  ['a tar archive', Buffer.from(`${'HR.csv'.padEnd(257, '\0')}ustar`)],
])('names %s as such', async (name, bytes) => {
  await expect(replayOn(DEVICE, fileWith(bytes, 'night.edf'))).rejects.toThrow(`this is ${name}`);
});
