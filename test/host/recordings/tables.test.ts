import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Spool } from '../../../host/recordings/spool.js';
import { fileWith, replay, replayFlags } from '../../support/replay.js';

const TABLE = 't,spo2,temp\n0,97,36.50\n1.5,96,36.55\n';
const READINGS = ['0 spo2 97', '0 temp 3650', '1500 spo2 96', '1500 temp 3655'];
const headed = (header: string): string => TABLE.replace('t,spo2,temp', header);
const utf16 = Buffer.from(`\ufeff${TABLE.replaceAll(',', '\t')}`, 'utf16le');

describe('a table as people save it', () => {
  it.each<[string, string | Buffer]>([
    ['with a byte-order mark and CRLF', `\ufeff${TABLE.replaceAll('\n', '\r\n')}`],
    ['with CR', TABLE.replaceAll('\n', '\r')],
    ['with CR CR LF', TABLE.replaceAll('\n', '\r\r\n')],
    ['with no last line end', TABLE.trim()],
    ['in UTF-16 with tabs', utf16],
    ['in big-endian UTF-16 with no mark', Buffer.from(utf16.subarray(2)).swap16()],
    ['in Windows-1252', Buffer.from(headed('t,spo2,Temp (°C)'), 'latin1')],
    ['with semicolons and decimal commas', TABLE.replaceAll(',', ';').replaceAll('.', ',')],
    ['with quoted decimal commas', TABLE.replace(/(\d+)\.(\d+)/g, '"$1,$2"')],
    ['with every cell quoted and padded', TABLE.replace(/[^,\n]+/g, ' " $& "')],
    ['with titles', `sep=,\nNight study; "ward 3"\nSpO2 mean,96\n\n${TABLE}`],
    ['with a footer', `${TABLE}\nAverage,96.5,36.52\nExported 2024-03-01\n`],
    ['with empty and ragged rows', 't,spo2,temp,remark\n\n0,97,36.50\n,,,\n1\n1.5,96,36.55,x,y,,\n'],
    ['with its header twice', TABLE.replace('1.5', 't,spo2,temp\n1.5')],
    ['with a row of units', 't,spo2,temp\nms,%,°C\n0,97,36.50\n1500,96,36.55\n'],
    ['with units in its cells', 't,spo2,temp\n0,97%,36.50 °C\n1.5,96 %,36.55°C\n'],
    ['with any case and spacing', headed(' Time (s) , Sp O₂ [%],TEMP value')],
    ['with units after its names', headed('elapsed_seconds,SPO2_PCT,tempC')],
    ['with a header of two lines', headed('t,"SpO2\n(%)",temp')],
    ['in another order', 'temp,spo2,t\n36.55,96,1.5\n36.50,97,0\n'],
  ])('%s', async (_, contents) => {
    expect((await replay(contents)).readings).toEqual(READINGS);
  });

  it.each([
    ['the first lacks the last facet', '0,120,\n0,130,40', ['sys 120', 'dia unavailable', 'sys 130', 'dia 80']],
    ['the first lacks the first facet', '0,,40\n0,130,45', ['sys unavailable', 'dia 80', 'sys 130', 'dia 90']],
    ['a later row lies between', '0,120,\n1,1,1\n0,130,40', ['sys 120', 'dia unavailable', 'sys 130', 'dia 80']],
    ['each gives one facet of one reading', '0,120,\n0,,40', ['sys 120', 'dia 80']],
  ])('keeps each facet with its row, where two rows have one time and %s', async (_, rows, expected) => {
    const { readings } = await replay(`t,sys,dia\n${rows}\n`);
    expect(readings.filter((text) => text.startsWith('0 '))).toEqual(expected.map((text) => `0 bp.${text}`));
  });

  it('is counted, with what was skipped and why', async () => {
    const { summary, notes } = await replay('Title\nt,spo2,other\n0,97,1\n\n,90,1\n2,--,1\n1,96,1\n1,95,1\nMean,96\n');
    expect(summary).toMatchObject({ rows: 4, skippedRows: 3, readings: 4 });
    expect(summary.lines.slice(1, -1).map((line) => line.trim())).toEqual([
      'time: "t", as seconds',
      'spo2: "spo2"',
      'columns not used: "other"',
      'lines above the table: 1, first on line 1',
      'rows skipped as empty: 1, first on line 4',
      'rows skipped for having no time: 1, first on line 5',
      '"spo2" readings that the sensor could not make: 1, first on line 6',
      'rows earlier than the row above, put in order: 1, first on line 7',
      'rows with the time of the row above, all kept: 1, first on line 8',
      'rows skipped as text: 1, first on line 9',
    ]);
    expect(notes).toMatch(/Read 4 rows with 4 readings, from .* Skipped 3 rows\.$/);
  });

  it('keeps line numbers and letters across the pieces that a long file is read in', async () => {
    const rows = Array.from({ length: 9000 }, (_, at) => `${at},æøå€`);
    expect(new Set((await replay(['t,note', ...rows].join('\r\n'))).events.map((event: any) => event.value))).toEqual(
      new Set(['æøå€']),
    );
    await expect(replay(['t,note', ...rows, '1,far too long a note'].join('\r\n'))).rejects.toThrow(/r\.csv:9002: /);
  });
});

describe('columns', () => {
  it('are chosen by header or number, or left out', async () => {
    expect(
      (
        await replay(
          headed('When,Oxygen (%),pulse'),
          '--column',
          'time=when',
          '--column',
          'spo2=oxygen',
          '--column',
          'temp=3',
        )
      ).readings,
    ).toEqual(READINGS);
    expect((await replay(TABLE, '--column', 'temp=')).readings).toEqual(['0 spo2 97', '1500 spo2 96']);
    expect(
      (
        await replay(
          '0,97,36.50\n1.5,96,36.55',
          ...['time=1', 'spo2=2', 'temp=3'].flatMap((each) => ['--column', each]),
        )
      ).readings,
    ).toEqual(READINGS);
  });

  it("give a metric's facets together and in order", async () => {
    const { readings } = await replay('DIA,t,pulse,BP sys\n80.5,0,60,120\n81,0,,121\n');
    expect(readings).toEqual(['0 pulse 60', '0 bp.sys 120', '0 bp.dia 161', '0 bp.sys 121', '0 bp.dia 162']);
  });

  it('come from several files, merged by time', async () => {
    const files = ['t,spo2\n10,97\n12,96', 't,Beats\n11,60'].flatMap((text) => ['--replay', fileWith(text)]);
    const { events, first } = await replayFlags(
      ...files,
      '--replay',
      `ppg=${fileWith('5\n6')}`,
      '--column',
      'pulse=Beats',
    );
    expect(events.map((event: any) => [event.time - first, event.value ?? event.counts])).toEqual([
      [0, 97],
      [0, [5, 6]],
      [1000, 60],
      [2000, 96],
    ]);
  });
});

describe('cells', () => {
  it('tell no reading from a failed one, and from one out of range', async () => {
    const cells = ['', 'NaN', '--', 'n/a', '255.0', 'ERR', 'Low', 'HIGH', '<40', '100.00'];
    const { readings } = await replay(
      `t,glucose\n${cells.map((cell, at) => `${at},${cell}`).join('\n')}`,
      '--missing',
      '255,err',
    );
    const failed = [1, 2, 3, 4, 5].map((at) => `${at}000 glucose unavailable`);
    expect(readings).toEqual([
      ...failed,
      '6000 glucose under',
      '7000 glucose over',
      '8000 glucose under',
      '9000 glucose 100',
    ]);
  });

  it('are missing for one metric only, where the flag says so', async () => {
    const { readings, notes } = await replay('t,spo2,pulse\n0,0,0', '--missing', 'pulse=0');
    expect(readings).toEqual(['0 spo2 0', '0 pulse unavailable']);
    expect(notes).toMatch(/"spo2" readings of 0.*--missing 0/);
  });

  it('hold codes and text', async () => {
    const { readings } = await replay('t,posture,note\n0,lying,"a, ""b"""\n1,none,none\n2,--,--');
    expect(readings).toEqual([
      '0 posture 0',
      '0 note a, "b"',
      '1000 posture 1',
      '1000 note none',
      '2000 posture unavailable',
      '2000 note unavailable',
    ]);
  });

  it("follow the file's decimal mark", async () => {
    expect((await replay('t;load\n0;1,234\n1;-0,5\n2;1.234\n3;1 234,5')).readings).toEqual([
      '0 load 1234',
      '1000 load -500',
      '2000 load 1234000',
      '3000 load 1234500',
    ]);
    expect((await replay('t;load\n0;1,234\n1;−0.5\n2;1e-3')).readings).toEqual([
      '0 load 1234000',
      '1000 load -500',
      '2000 load 1',
    ]);
  });
});

describe('what is ambiguous', () => {
  it.each<[contents: string | Buffer, line: number, flags: string, settled: string]>([
    ['t,spo2\n0,97\n1,127', 3, '--missing 127', '1000 spo2 unavailable'],
    ['t,spo2\n0,97\n1,127', 3, '--allow-impossible', '1000 spo2 127'],
    ['t,temp\n0,98.6', 2, '--allow-impossible', '0 temp 9860'],
    ['t,spo2\n0,97.0\n1,96.5', 3, '--round', '1000 spo2 97'],
    ['t,load\n0,-1.0005', 2, '--round', '0 load -1001'],
    ['x\nt,Glucose (mmol/L)\n0,5', 2, '--ignore-units', '0 glucose 5'],
    ['t,temp_f\n0,50', 1, '--ignore-units', '0 temp 5000'],
    [Buffer.from('t,Temp (\xa1F)\n0,50', 'latin1'), 1, '--ignore-units', '0 temp 5000'],
    ['t,temp\n0,50 °F', 2, '--ignore-units', '0 temp 5000'],
    ['t;load\n0;1,234', 2, '--decimal comma', '0 load 1234'],
    ['t;load\n0;1,234', 2, '--decimal point', '0 load 1234000'],
    ['t,temp\n0,36,5', 2, '--decimal point', '0 temp 3600'],
    ['t,spo2,SpO2 (%)\n0,97,96', 1, '--column spo2=3', '0 spo2 96'],
    ['spo2\n97\n96', 1, '--rate 4', '250 spo2 96'],
    ['t,spo2\n0,97\n1,9?\n2,96', 3, '--skip-bad-rows', '2000 spo2 96'],
    ['t,spo2\n0,97\noops,95\n2,96', 3, '--skip-bad-rows', '2000 spo2 96'],
    ['t,note\n0,ok\n1,ææææææææ', 3, '--skip-bad-rows', '0 note ok'],
    [Buffer.from('t,note\n0,\xe4\xe0', 'latin1'), 2, '--encoding windows-1251', '0 note да'],
  ])('%j names line %i and %s', async (contents, line, flags, settled) => {
    await expect(replay(contents)).rejects.toThrow(new RegExp(`r\\.csv:${line}: .*${flags.split(' ')[0]}`));
    expect((await replay(contents, ...flags.split(' '))).readings.at(-1)).toBe(settled);
  });

  it.each<[string | Buffer, string[], RegExp]>([
    ['', [], /r\.csv: the file is empty/],
    ['t,spo2\n', [], /:1: the file has a header and no rows/],
    ['t,spo2\n0,\n1,', [], /holds no readings/],
    ['t,Temperature\n0,36', [], /:1: no column matches.*--column temp="Temperature"/],
    ['t,spo2\n0,97\n1,"96\n2,95\n', [], /:3: .*closing quote/],
    ['t,posture\n0,lieing', [], /:2: "lieing" is not a code/],
    ['t,load\n0,99999999', [], /:2: .*32 bits/],
    [Buffer.from('504b030414000000', 'hex'), [], /save it as CSV/],
    [TABLE, ['--column', 'spo=x'], /no metric "spo". Did you mean "spo2"\?/],
    [TABLE, ['--column', 'pulse=tmep'], /:1: there is no column "tmep".*Did you mean "temp"\?/],
    [TABLE, ['--replay', 'ekg=x.csv'], /Did you mean "ecg"\?/],
    [TABLE, ['--replay', 'nowhere.csv'], /Cannot read nowhere.csv: there is no such file/],
    [TABLE, ['--zone', 'Mars'], /not a zone/],
  ])('%j with %j is refused', async (contents, flags, cause) => {
    await expect(replay(contents, ...flags)).rejects.toThrow(cause);
  });
});

describe('waveforms', () => {
  const column = (contents: string, ...flags: string[]) =>
    replayFlags('--replay', `ecg=${fileWith(contents)}`, ...flags);

  it('keep their rate with no drift', async () => {
    const counts = Array.from({ length: 36_001 }, (_, at) => (at % 2000) - 1000);
    const { runs, first, last, summary } = await column(`lead II\n${counts.join('\n')}\n\n`);
    expect(runs.flatMap((run) => run.counts)).toEqual(counts);
    expect(runs.map(({ time }) => time - first)).toEqual(runs.map((_, at) => Math.round((at * 32_000) / 360)));
    expect([last - first, summary.samples]).toEqual([100_000, 36_001]);
  });

  it('keep gaps as gaps', async () => {
    const { runs, notes } = await column('NaN\n1\n\n-32768\n2\nEnd', '--missing', '-32768');
    expect(runs.map((run) => run.counts)).toEqual([[null, 1, null, null, 2]]);
    expect(notes).toMatch(/gap of one period: 1, first on line 3/);
  });

  it('follow the times beside them, in any order', async () => {
    const { runs, first } = await replay('ms,ppg,spo2\n0,1,97\n20,3,\n10,2,\n500,4,\n510,5,');
    expect(runs.map(({ time, counts }) => [time - first, counts])).toEqual([
      [0, [1, 2, 3]],
      [500, [4, 5]],
    ]);
  });

  it('refuse what is not raw counts at their rate', async () => {
    const stepping = (ms: number) => `ms,ppg\n${Array.from({ length: 50 }, (_, at) => `${at * ms},1`).join('\n')}`;
    await expect(replay(stepping(8))).rejects.toThrow(/faster than the 100 Hz of "ppg"/);
    await expect(replay(stepping(12))).rejects.toThrow(/slower than the 100 Hz of "ppg"/);
    await expect(column('1\n0.145')).rejects.toThrow(/:2: "ecg" takes raw counts/);
    await expect(column('1\n16777216')).rejects.toThrow(/:2: .*24 bits/);
    await expect(column('1\nlead off\n2')).rejects.toThrow(/:2: .*--missing "lead off"/);
    await expect(column('ECG (mV)\n1.001')).rejects.toThrow(/:2: .*between two counts.*factor 0.005/);
    await expect(column('ECG (uV)\n1')).rejects.toThrow(/:1: .*in uV, but "ecg" is in mV/);
    await expect(column('1560279835\n250\n1')).rejects.toThrow(/250 Hz, and "ecg" has rate 360/);
  });
});

describe('any table', () => {
  it('gives its readings in time order, however it is spelled', async () => {
    const row = fc.record({
      ms: fc.nat(50_000),
      spo2: fc.option(fc.integer({ min: 1, max: 100 })),
      temp: fc.integer({ min: 3000, max: 4200 }),
    });
    const style = fc.record({
      delimiter: fc.constantFrom(',', ';', '\t'),
      end: fc.constantFrom('\n', '\r\n', '\r', '\n\n'),
      encoding: fc.constantFrom<BufferEncoding>('utf8', 'utf16le', 'latin1'),
      mark: fc.constantFrom('.', ','),
      title: fc.constantFrom([], ['Export'], ['Patient: 12', 'Start time,08:00']),
      time: fc.constantFrom(
        (ms: number) => `${1_700_000_000_000 + ms}`,
        (ms: number) => new Date(1_700_000_000_000 + ms).toISOString(),
        (ms: number) => (ms / 1000).toFixed(4),
      ),
    });
    const property = fc.asyncProperty(
      fc.array(row, { minLength: 1, maxLength: 30 }),
      style,
      async (rows, { delimiter, mark, time, ...file }) => {
        const cell = (text: string): string => (text.includes(delimiter) ? `"${text}"` : text);
        const cells = rows.map(({ ms, spo2, temp }) =>
          [time(ms), `${spo2 ?? ''}`, (temp / 100).toFixed(2)].map((text) => cell(text.replace('.', mark))),
        );
        const lines = [...file.title, ...[['Time', 'SpO2', 'Temp (°C)'], ...cells].map((each) => each.join(delimiter))];
        const sorted = rows.toSorted((a, b) => a.ms - b.ms);
        const expected = sorted.flatMap(({ ms, spo2, temp }) =>
          [...(spo2 ? [`spo2 ${spo2}`] : []), `temp ${temp}`].map((text) => `${ms - sorted[0]!.ms} ${text}`),
        );
        expect((await replay(Buffer.from(lines.join(file.end), file.encoding))).readings).toEqual(expected);
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 100 });
  });

  it('is read or refused in one line, whatever its cells', async () => {
    const cell = fc.constantFrom(
      '',
      't',
      'spo2',
      'ppg',
      'date',
      '1',
      '-2.5',
      '1e400',
      '"',
      'NaN',
      '12:30',
      '1/2/03',
      '2024-02-30',
      '1700000000',
      'ÿ',
    );
    const property = fc.asyncProperty(
      fc.constantFrom('t,spo2\n', 'date,time,ppg\n', ''),
      fc.array(fc.array(cell, { maxLength: 4 }), { maxLength: 6 }),
      async (header, rows) => {
        const outcome = await replay(header + rows.join('\n')).then(
          ({ events }) => events.every(({ time }) => Number.isSafeInteger(time)) && 'read',
          (error) => `${error.name} ${error.message}`,
        );
        expect(outcome).toMatch(/^(read|FhirwickError \S+r\.csv(:\d+)?: .+)$/);
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 200 });
  });

  it('is sorted stably through the temporary file, at any length', () => {
    const property = fc.property(
      fc.array(fc.nat(200), { maxLength: 1500, size: 'max' }),
      fc.constantFrom(1, 3, 300),
      fc.boolean(),
      (times, held, isSorted) => {
        const items = (isSorted ? times.toSorted((a, b) => a - b) : times).map((time, at) => [time, `é${at}`] as const);
        const spool = new Spool<(typeof items)[number]>(held);
        items.forEach((item) => spool.add(item));
        const expected = JSON.stringify(items.toSorted((a, b) => a[0] - b[0]));
        expect([JSON.stringify([...spool]), JSON.stringify([...spool])]).toEqual([expected, expected]);
        spool.close();
      },
    );
    fc.assert(property, { seed: 1, numRuns: 20 });
  });
});
