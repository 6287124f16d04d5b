import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Ajv } from 'ajv';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { loadDescription, parseDescription } from '../../../host/description/load.js';
import { warnings } from '../../../host/description/outline.js';
import { tempFolder } from '../../support/scratch.js';
import { plainExample } from '../../support/descriptions.js';

const OXIMETER = readFileSync(plainExample('oximeter'), 'utf8');
const WARD = readFileSync(plainExample('ward-monitor'), 'utf8');
const PULSE = '{ key: pulse, code: MDC_PULS_OXIM_PULS_RATE, unit: /min, period: 1s }';

const edited = (from: string | RegExp, to: string) => parseDescription(OXIMETER.replace(from, to), 'ox.yaml');
const metric = (fields: string) => edited(PULSE, `{ key: m, ${fields} }`).metrics[1]!;

function load(contents: string | Buffer) {
  const path = join(tempFolder(), 'ox.yaml');
  writeFileSync(path, contents);
  return loadDescription(path);
}

describe('a description', () => {
  it.each(['oximeter', 'blood-pressure-cuff', 'thermometer-patch', 'glucose-monitor', 'ecg-patch', 'ward-monitor'])(
    'examples/%s.yaml loads, and meets the shipped schema in a strict validator',
    async (name) => {
      const path = `examples/${name}.yaml`;
      const schema = JSON.parse(readFileSync('schema/device.schema.json', 'utf8'));
      expect(new Ajv({ allowUnionTypes: true }).validate(schema, parse(readFileSync(path, 'utf8')))).toBe(true);
      expect(warnings(await loadDescription(path)).filter((note) => !note.includes('IEEE'))).toEqual([]);
    },
  );

  it('has defaults', () => {
    expect(edited(/report:.*/, '').report).toEqual({ everyMs: 60_000, checkInMs: 300_000 });
    expect(edited('60s', '15min').report).toEqual({ everyMs: 900_000, checkInMs: 1_800_000 });
    const { settings, alerts } = edited(/$/, '  - { key: off }\n  - { key: fast, metric: pulse, above: 120 }');
    expect(settings[1]).toMatchObject({ spec: { type: 'alarmStatus', pauseMs: 120_000 }, initial: 0 });
    expect(alerts).toMatchObject([
      { code: { code: '196670' }, kind: 'physiological', limit: { threshold: { setting: 0 }, delayMs: 10_000 } },
      { code: { code: '196616' }, kind: 'technical', component: '', priority: 'medium' },
      { code: { code: '196648' }, component: 'vd1/ch1/pulse', limit: { metric: 1, threshold: { constant: 120 } } },
    ]);
    expect(metric('code: 1, type: string').spec).toEqual({ type: 'string', maxBytes: 32 });
    expect(metric('code: 1, type: Array, unit: 1, rate: 55, bits: 22').spec).toMatchObject({
      unit: '1',
      factor: '1',
      origin: '0',
    });
  });

  it('keeps every digit of a number', () => {
    const { spec } = metric(
      'code: 1, type: Array, unit: mV, rate: 130.16, factor: 0.000137988133020560220001, origin: -1.50e-7',
    );
    expect(spec).toMatchObject({ rate: '130.16', factor: '0.000137988133020560220001', origin: '-0.000000150' });
    expect(edited('OX-1', '1.10').model).toBe('1.10');
    expect(edited('OX-1', '007').model).toBe('007');
  });

  it('scales thresholds to the value that they limit', () => {
    const { settings, alerts } = parseDescription(WARD, 'ward.yaml');
    expect(settings[1]).toMatchObject({
      component: 'oximetry/finger/spo2',
      spec: { unit: '%', decimals: 1 },
      min: 700,
      initial: 900,
    });
    expect(alerts[0]).toMatchObject({
      limit: { hysteresis: 10 },
      escalation: { to: 'high', afterMs: 60_000, beyond: 800 },
    });
    const onMean = parseDescription(WARD.replace('bp.sys', 'bp.mean'), 'ward.yaml').alerts[2];
    expect(onMean).toMatchObject({
      component: 'nibp/cuff/bp',
      limit: { metric: 3, facet: 2, threshold: { constant: 360 } },
    });
  });

  it('takes the report interval from a setting', () => {
    const { report, settings } = parseDescription(
      WARD.replace('[5, 900], default: 60', '[5s, 15min], default: 2min'),
      'w',
    );
    expect([report.everyMs, report.setting, settings[0]?.max]).toEqual([120_000, 0, 900]);
  });

  it('takes a code in any of its forms', () => {
    const system = 'urn:iso:std:iso:11073:10101';
    for (const code of [
      'MDC_RESP_RATE',
      '151562',
      '"151562"',
      `{ system: "${system}", code: 151562, display: Breaths }`,
    ]) {
      expect(metric(`code: ${code}, unit: /min`).code).toEqual({ system, code: '151562', display: 'MDC_RESP_RATE' });
    }
    expect(metric(`code: { system: "${system}", code: 150033, display: Arterial }, unit: kPa`).code.display).toBe(
      'Arterial',
    );
    expect(
      metric('code: 1, type: Coding, system: "urn:x", codes: [a, 01, true, { code: 4, display: Four }]').spec,
    ).toMatchObject({
      codes: [{ code: 'a' }, { code: '01' }, { code: 'true' }, { system: 'urn:x', code: '4', display: 'Four' }],
    });
    expect(metric('code: 1, type: Coding, codes: [MDC_ECG_SINUS_RHY, 147490]').spec).toMatchObject({
      system,
      codes: [{ code: '147474' }, { code: '147490' }],
    });
  });

  it('lets a facet inherit or differ', () => {
    const facets =
      '[{ key: a, code: 2 }, { key: b, code: 3, scale: 0.25, decimals: 0 }, { key: c, code: 4, type: string }]';
    expect(metric(`code: 1, unit: kPa, decimals: 1, facets: ${facets}`).spec).toMatchObject({
      facets: [
        { spec: { unit: 'kPa', decimals: 1 } },
        { spec: { unit: 'kPa', decimals: 0, scale: '0.25' } },
        { spec: { type: 'string' } },
      ],
    });
  });

  it('takes any UCUM unit, and warns where one costs the vital-signs profile', () => {
    expect(metric('code: 1, unit: "mL/(kg.min)"').spec).toMatchObject({ unit: 'mL/(kg.min)' });
    expect(warnings(edited('/min', '"{beat}/min"'))[0]).toMatch(/pulse will not be served as a FHIR vital sign.*\/min/);
  });
});

describe('a wrong description', () => {
  it.each<[from: string | RegExp, to: string, line: number, cause: RegExp]>([
    ['MDC_PULS_OXIM_SAT_O2', 'MDC_PULS_OXIM_SAT_02', 14, /Did you mean MDC_PULS_OXIM_SAT_O2\?/],
    ['manufacturer', 'manufactuer', 3, /Did you mean "manufacturer"\?/],
    ['unit: /min', 'unti: /min', 15, /Did you mean "unit"\?/],
    ['unit: /min', 'unit:/min', 15, /space after the colon/],
    ['unit: /min', 'unit: bpm', 15, /not a UCUM unit. Did you mean "\/min"\?/],
    ['unit: /min', 'unit: F', 15, /farad. Did you mean "\[degF\]"\?/],
    ['unit: /min', 'unit: per cent', 15, /not a UCUM unit/],
    ['unit: /min', 'unit: mm[Hg]', 15, /needs quotes.*"mm\[Hg\]"/],
    ['unit: /min', 'unit: [degF]', 15, /needs quotes/],
    ['unit: "%"', 'unit: %', 14, /needs quotes.*"%"/],
    ['unit: /min, ', '', 15, /needs a "unit"/],
    ['unit: /min', 'unit: /min, unit: /s', 15, /given twice/],
    ['unit: /min', 'unit: /min, factor: 2', 15, /"factor" is for type Array, not Quantity/],
    ['unit: /min', 'unit: /min, type: quantity', 15, /Did you mean "Quantity"\?/],
    ['unit: /min', 'unit: /min, decimals: 1e9', 15, /decimals must be from 0 to 9/],
    ['unit: /min, period: 1s', 'unit: mV, type: Array, rate: 2000', 15, /rate must be from 0.1 to 1000 Hz/],
    ['unit: /min, period: 1s', 'unit: mV, type: Array, rate: .inf', 15, /rate must be a number/],
    ['key: pulse', 'key: spo2', 15, /"spo2" is used twice/],
    ['key: pulse', 'key: heart rate', 15, /letters, digits/],
    ['period: 1s', 'period: 1', 14, /not a duration/],
    ['period: 1s', 'period: 0.5ms', 14, /whole milliseconds/],
    ['60s', '5m', 6, /not a duration.*15min/],
    ['60s', '8d', 6, /every must be from 1ms to 168h/],
    ['model: OX-1\n', '', 2, /needs "model"/],
    ['OX-1', '', 4, /model is empty/],
    ['    channels', '\tchannels', 10, /indented with a tab/],
    ['vd1/ch1/spo2', 'vd1/ch2/spo2', 17, /Did you mean "vd1\/ch1\/spo2"\?/],
    ['default: 90', 'default: 10', 17, /outside the range/],
    ['default: 90', 'default: 89.5', 17, /89.5 is not a whole number of steps of 1/],
    ['[20, 99]', '[99, 20]', 17, /low to high/],
    ['metric: spo2', 'metric: sp02', 20, /Did you mean "spo2"\?/],
    ['metric: spo2', 'metric: pulse', 20, /has unit %, but "pulse" has \/min/],
    ['below: spo2_low', 'below: spo2_lo', 20, /Did you mean "spo2_low"\?/],
    ['below: spo2_low', 'below: 90, above: 99', 20, /not both/],
    ['below: spo2_low, ', '', 20, /"delay" needs an alert with/],
    ['priority: high', 'priority: urgent', 20, /Choose from: low, medium, high/],
    ['priority: high', 'priority: high, escalate: { to: low, after: 1s }', 20, /cannot escalate/],
    ['disableWith: spo2_alarm', 'disableWith: spo2_low', 20, /type alarmStatus/],
    ['OX-1', '*model', 4, /has no anchor/],
    [/$/, '---\nname: Another', 21, /one YAML document/],
    [/[^]*/, '', 1, /the description is empty/],
    [/[^]*/, 't,spo2\n0,97\n', 1, /must be a set of fields/],
  ])('%s as %j is refused on line %i', (from, to, line, cause) => {
    expect(() => edited(from, to)).toThrow(new RegExp(`^ox.yaml:${line}: .*${cause.source}`));
  });

  it('is refused if its aliases explode or loop, or if it nests without end', () => {
    const levels = Array.from({ length: 30 }, (_, at) => `a${at + 1}: &a${at + 1} [${Array(9).fill(`*a${at}`)}]`);
    expect(() => parseDescription(['a0: &a0 [x]', ...levels].join('\n'), 'f')).toThrow(
      /^f:2: the aliases cannot be expanded/,
    );
    expect(() => edited(/virtualDevices:[^]*/, 'virtualDevices: &a [*a]')).toThrow(/^ox.yaml:7: /);
    expect(() => edited(/report:.*/, 'report: &a { <<: *a }')).toThrow(/^ox.yaml:6: /);
    expect(() => edited('OX-1', '['.repeat(20_000))).toThrow(/^ox.yaml:\d+: /);
  });

  it('gets one line with its place, whatever is typed where', () => {
    const typed = fc.constantFrom(
      '',
      ' ',
      '0',
      '-1',
      '1e99',
      'x',
      '[]',
      '{}',
      'null',
      'true',
      '"',
      ':',
      '\n',
      '*',
      'constructor',
      '__proto__',
    );
    const words = [...WARD.matchAll(/[\w.%/-]+/g)];
    const property = fc.property(fc.nat(words.length - 1), typed, (at, text) => {
      const { index, 0: word } = words[at]!;
      try {
        parseDescription(WARD.slice(0, index) + text + WARD.slice(index + word.length), 'f');
      } catch (error: any) {
        expect(`${error.name} ${error.message}`).toMatch(/^FhirwickError f:\d+: .+$/);
      }
    });
    fc.assert(property, { seed: 1, numRuns: 150 });
  });
});

describe('a description as editors save it', () => {
  const text = OXIMETER.replace('Example Medical', 'Müller');
  const utf16 = Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le');
  it.each<[string, string | Buffer]>([
    ['with a byte-order mark', `\ufeff${text}`],
    ['in UTF-16 with CRLF', utf16],
    ['in big-endian UTF-16', Buffer.from(utf16).swap16()],
    ['in UTF-16 with no mark', utf16.subarray(2)],
    ['with CR line ends', text.replaceAll('\n', '\r')],
    ['indented with no-break spaces', text.replace(/^ +/gm, (indent) => '\u00a0'.repeat(indent.length))],
    ['as JSON', JSON.stringify(parse(text), null, '\t')],
    [
      'with an anchor and a merge',
      text.replace('- { key: spo2,', '- &a { key: spo2,').replace('/min, period: 1s', '/min, <<: *a'),
    ],
    ['with a comment in a legacy code page', Buffer.concat([Buffer.from('# 37 °C\n', 'latin1'), Buffer.from(text)])],
  ])('%s is the same device', async (_, contents) => {
    expect(await load(contents)).toEqual(parseDescription(text, 'ox.yaml'));
  });

  it('does not guess the code page of a name', async () => {
    await expect(load(Buffer.from(text, 'latin1'))).rejects.toThrow(/ox.yaml:3: .*Save the file as UTF-8/);
  });

  it('says why a file cannot be read', async () => {
    await expect(loadDescription('nowhere.yaml')).rejects.toThrow('Cannot read nowhere.yaml: there is no such file.');
    await expect(loadDescription('examples')).rejects.toThrow('it is a folder');
    await expect(load('#'.repeat(300_000))).rejects.toThrow('over 256 KiB');
  });
});
