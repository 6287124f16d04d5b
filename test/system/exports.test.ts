// Devices' own exports, through `simulate` and a gateway process. The right values are those of data/SOURCES.md.
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { runCli } from '../support/cli.js';
import { plainExample } from '../support/descriptions.js';
import { launchGateway, type TestGateway } from '../support/gateway.js';
import { fileWith } from '../support/replay.js';
import { hasShared, sharedPath } from '../support/shared.js';

const CODES = { spo2: 150456, pulse: 149530, hr: 147842, resp: 151562, glucose: 160212 };
const DEVICE = `
name: Recorder
manufacturer: Example Medical
model: R
type: MDC_DEV_MON_PHYSIO_MULTI_PARAM_MDS
report: { every: 1h }
virtualDevices:
  - id: vd1
    channels:
      - id: ch1
        metrics:
          - { key: spo2, code: ${CODES.spo2}, unit: "%", decimals: 1, period: 1s }
          - { key: pulse, code: ${CODES.pulse}, unit: /min, period: 1s }
          - { key: hr, code: ${CODES.hr}, unit: /min, decimals: 2, period: 1s }
          - { key: resp, code: ${CODES.resp}, unit: /min, period: 1s }
          - { key: glucose, code: ${CODES.glucose}, unit: mg/dL, period: 5min }
`;
const START = '2024-01-01T00:00:00Z';

const point = (observation: any) => [Date.parse(observation.effectiveDateTime), observation.valueQuantity?.value];
const at = (time: string, value?: number, afterMs = 0) => [Date.parse(time) + afterMs, value];
const ends = (observations: any[]) => [point(observations[0]), point(observations.at(-1))];
const values = (observations: any[]): number[] =>
  observations.flatMap(({ valueQuantity }) => valueQuantity?.value ?? []);
const range = (observations: any[]) => [Math.min(...values(observations)), Math.max(...values(observations))];
const absent = (observations: any[]) => observations.filter(({ dataAbsentReason }) => dataAbsentReason);

describe.runIf(hasShared())('the files in exports', () => {
  let gateway: TestGateway;
  beforeAll(async () => void (gateway = await launchGateway()));
  afterAll(() => gateway.stop());

  async function replay(name: string, ...flags: string[]) {
    const id = name.replace(/[_.]/g, '-');
    const key = await gateway.provision(id, `Patient/${id}`);
    const link = ['--key', key, '--gateway', gateway.coapUrl, '--speed', 'max'];
    const args = [
      'simulate',
      fileWith(DEVICE, 'd.yaml'),
      ...link,
      '--replay',
      sharedPath('data', 'exports', name),
      ...flags,
    ];
    const { code, stderr } = await runCli(args, { env: { TZ: 'America/New_York' } });
    const all = await gateway.search(`/fhir/r4/Observation?patient=${id}&_sort=date&_count=1000`);
    const of = (metric: keyof typeof CODES) => all.filter(({ code }) => code.coding[0].code === `${CODES[metric]}`);
    return { code, stderr, all, of };
  }

  it('bidmc_19_Numerics.csv', async () => {
    const { code, of } = await replay('bidmc_19_Numerics.csv', '--start', START);
    const series = (['hr', 'pulse', 'resp', 'spo2'] as const).map(of);
    expect(code).toBe(0);
    expect(series.map((each) => [each.length, absent(each).length])).toEqual(
      [0, 102, 4, 102].map((missing) => [481, missing]),
    );
    expect(series.map((each) => point(each[0]))).toEqual(
      [74, undefined, 15, undefined].map((value) => at(START, value)),
    );
    expect(series.map((each) => point(each[480]))).toEqual([73, 74, 15, 100].map((value) => at(START, value, 480_000)));
    expect(point(of('spo2').find(({ valueQuantity }) => valueQuantity))).toEqual(at(START, 100, 7000));
  });

  it('dexcom_clarity.csv', async () => {
    const { stderr, all } = await replay('dexcom_clarity.csv');
    expect(stderr).toMatch(/Read 2993 rows.*Skipped 6 rows/);
    expect([all.length, values(all).length, values(all).reduce((a, b) => a + b), ...range(all)]).toEqual([
      2993, 2991, 388_098, 40, 336,
    ]);
    expect(ends(all)).toEqual([at('2024-06-06T00:00:41-04:00', 128), at('2024-06-16T23:52:53-04:00', 111)]);
    const low = all.filter(({ interpretation }) => interpretation?.[0].coding[0].code === '<');
    expect(low.map(point)).toEqual([at('2024-06-15T04:32:51-04:00'), at('2024-06-15T12:47:51-04:00')]);
  });

  it('polar_sense_HR.txt', async () => {
    const { all } = await replay('polar_sense_HR.txt', '--missing', '0');
    expect([all.length, absent(all).length, ...range(all)]).toEqual([548, 73, 43, 68]);
    expect(ends(all)).toEqual([at('2022-04-25T11:39:02.323-04:00', 66), at('2022-04-25T11:48:09.287-04:00', 57)]);
  });

  it('smartcare.csv', async () => {
    const { all, of } = await replay('smartcare.csv', '--start', START);
    expect([all.length, values(all).length]).toEqual([6000, 6000]);
    expect(ends(of('pulse'))).toEqual([at(START, 83), at(START, 78, 31_720)]);
    expect(ends(of('spo2'))).toEqual([at(START, 97.6), at(START, 95.5, 31_720)]);
    expect(
      of('spo2')
        .slice(294, 296)
        .map((each) => point(each)[0] - Date.parse(START)),
    ).toEqual([2940, 4680]);
  });

  it('empatica_e4_HR.csv', async () => {
    const { of } = await replay('empatica_e4_HR.csv');
    expect([values(of('hr')).length, ...range(of('hr'))]).toEqual([4998, 49.5, 113.48]);
    expect(ends(of('hr'))).toEqual([at('2019-06-11T19:03:55Z', 93), at('2019-06-11T20:27:12Z', 49.52)]);
  });

  it('sends nothing of a file whose last row is ambiguous', async () => {
    const path = fileWith(
      `t,spo2\n${Array.from({ length: 9000 }, (_, second) => `${second},97\n`).join('')}9000,127\n`,
    );
    const key = await gateway.provision('doubt', 'Patient/doubt');
    const { code, stderr } = await runCli([
      'simulate',
      plainExample('oximeter'),
      '--key',
      key,
      '--gateway',
      gateway.coapUrl,
      '--replay',
      path,
      '--speed',
      'max',
    ]);
    expect([code, await gateway.search('/fhir/r4/Observation?patient=doubt')]).toEqual([2, []]);
    expect(stderr).toMatch(/^fhirwick: \S+r\.csv:9002: 127 % is impossible.*--missing 127.*\n$/);
  });
});
