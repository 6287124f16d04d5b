// The main job: each real recording goes through the core and a gateway process, and comes back as FHIR.
import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { cli, runCli } from '../support/cli.js';
import { launchGateway, type TestGateway } from '../support/gateway.js';
import { fileWith } from '../support/replay.js';
import { descriptionWith } from '../support/replay-on.js';
import { tempFolder } from '../support/scratch.js';
import { hasShared, sharedPath } from '../support/shared.js';
import { edfOf } from '../support/signal-files.js';

const START = Date.parse('2024-06-06T00:00:00Z');
const METRICS: Record<string, { code: number; unit: string; period?: string; decimals?: number }> = {
  spo2: { code: 150456, unit: '%', period: '1s' },
  pulse: { code: 149530, unit: '/min', period: '1s' },
  hr: { code: 147842, unit: '/min', period: '1s' },
  resp: { code: 151562, unit: '/min', period: '1s' },
  temp: { code: 150388, unit: 'Cel', period: '250ms', decimals: 2 },
  glucose: { code: 160212, unit: 'mg/dL', period: '5min' },
};

function describeDevice(spo2Decimals: number): string {
  const metrics = Object.entries({ ...METRICS, spo2: { ...METRICS.spo2, decimals: spo2Decimals } });
  const channels = [
    { id: 'ch1', code: 'MDC_DEV_GENERAL_CHAN', metrics: metrics.map(([key, metric]) => ({ key, ...metric })) },
  ];
  const virtualDevices = [{ id: 'vd1', code: 'MDC_DEV_GENERAL_VMD', channels }];
  const identity = {
    name: 'Recorder',
    manufacturer: 'Example Medical',
    model: 'R',
    type: 'MDC_DEV_MON_PHYSIO_MULTI_PARAM_MDS',
  };
  const file = join(tempFolder(), 'recorder.yaml');
  writeFileSync(file, JSON.stringify({ ...identity, report: { every: '1h' }, virtualDevices }));
  return file;
}

/** Each reading as `patient time code value`, with the value's digits as the file has them. */
function readingsIn(file: string, patient: string): string[] {
  const rows: Record<string, string>[] = parse(readFileSync(file), { columns: true });
  return rows.flatMap(({ t, ...cells }) =>
    Object.entries(cells)
      .filter(([, value]) => value !== '')
      .map(
        ([key, value]) =>
          `${patient} ${new Date(START + Number(t) * 1000).toISOString()} ${METRICS[key]!.code} ${value}`,
      ),
  );
}

/** Each quantity's value becomes the text that it was written as. */
const parseKeepingDigits = (json: string): any => JSON.parse(json.replace(/"value":(-?[\d.]+)/g, '"value":"$1"'));

const readingOf = ({ subject, effectiveDateTime, code, valueQuantity }: any): string =>
  `${subject.reference} ${effectiveDateTime} ${code.coding[0].code} ${valueQuantity.value}`;

describe.runIf(hasShared())('the recordings in numerics', () => {
  let gateway: TestGateway;
  const expected = new Map<string, string[]>();
  const everything = (): string[] => [...expected.values()].flat().sort();
  const polled = { search: [] as string[], history: [] as string[] };
  let roundsWithData = 0;
  let pagedMeanwhile: { ids: string[]; total: number } | undefined;

  async function pagesOf(path: string): Promise<any[]> {
    const pages: any[] = [];
    for (let next = path; next; next = pages.at(-1).link.find(({ relation }: any) => relation === 'next')?.url) {
      pages.push(parseKeepingDigits(await (await gateway.fetch(next)).text()));
    }
    return pages;
  }
  const resourcesOf = (pages: any[]): any[] =>
    pages.flatMap(({ entry = [] }) => entry.map(({ resource }: any) => resource));

  /** Polls both ways until `done`, and once more. Every recording is years old, so each arrives as a late backlog. */
  async function poll(done: () => boolean): Promise<void> {
    let [searched, since] = ['2000-01-01T00:00:00.000Z', '2000-01-01T00:00:00.000Z'];
    for (let last = false; !last; await new Promise((resolve) => setTimeout(resolve, 200))) {
      last = done();
      const pages = await pagesOf(`/fhir/r4/Observation?_lastUpdated=gt${searched}&_count=1000`);
      polled.search.push(...resourcesOf(pages).map(readingOf));
      searched = pages.at(-1).meta.lastUpdated;
      if (pages[0].entry) roundsWithData++;
      const history = await pagesOf(`/fhir/r4/Observation/_history?_since=${since}&_count=1000`);
      polled.history.push(...resourcesOf(history).map(readingOf));
      since = new Date(Date.parse(history.at(-1).meta.lastUpdated) + 1).toISOString();
    }
  }

  beforeAll(async () => {
    gateway = await launchGateway();
    const folder = sharedPath('data', 'numerics');
    const replay = async (name: string) => {
      const id = name.replace('.csv', '').replace('_', '-');
      const [file, patient] = [join(folder, name), `Patient/${id}`];
      expected.set(patient, readingsIn(file, patient));
      const board = [describeDevice(id === 'smartcare' ? 1 : 0), '--key', await gateway.provision(id, patient)];
      const flags = ['--replay', file, '--start', new Date(START).toISOString(), '--speed', 'max'];
      await cli(['simulate', ...board, '--gateway', gateway.coapUrl, ...flags]);
    };
    const [first, ...rest] = readdirSync(folder);
    let finished = false;
    const poller = poll(() => finished);
    await replay(first!);
    // The others have readings at the very same times, which arrive between this search's first page and its second.
    const opening = await gateway.json('/fhir/r4/Observation?_sort=-date&_count=500&_total=accurate');
    await Promise.all(rest.map(replay)).finally(() => (finished = true));
    const pages = [opening, ...(await pagesOf(opening.link[1].url))];
    pagedMeanwhile = { ids: resourcesOf(pages).map(({ id }) => id), total: opening.total };
    await poller;
  });
  afterAll(() => gateway.stop());

  it('come back with each value, time and patient equal to the file’s, once each', async () => {
    expect(expected.size).toBeGreaterThanOrEqual(8);
    for (const [patient, readings] of expected) {
      const found = resourcesOf(await pagesOf(`/fhir/r4/Observation?patient=${patient}&_count=1000`));
      expect(found.map(readingOf).sort(), patient).toEqual(readings.toSorted());
    }
  });

  it('reach a poller once each, by _lastUpdated and by _history', () => {
    expect(roundsWithData).toBeGreaterThan(1);
    expect(polled.search.sort()).toEqual(everything());
    expect(polled.history.sort()).toEqual(everything());
  });

  it('do not disturb a search that is being paged', () => {
    const { ids, total } = pagedMeanwhile!;
    expect([ids.length, new Set(ids).size, total]).toEqual(Array(3).fill([...expected.values()][0]!.length));
  });

  it('are exported whole as NDJSON and CSV, beside the running gateway', async () => {
    const lines = (await cli(['export', '--data', gateway.data])).split('\n');
    expect(lines.map((line) => readingOf(parseKeepingDigits(line))).sort()).toEqual(everything());

    const file = join(tempFolder(), 'out.csv');
    await cli(['export', '--data', gateway.data, '--out', file]);
    expect(readFileSync(file, 'utf8').trimEnd() === lines.join('\n')).toBe(true);
    await cli([
      'export',
      '--data',
      gateway.data,
      '--format',
      'csv',
      '--patient',
      'Patient/temp-empatica',
      '--out',
      file,
    ]);
    const rows: any[] = parse(readFileSync(file), { bom: true, columns: true });
    const exported = rows.map(({ patient, time, code, value }) => `${patient} ${time} ${code} ${value}`);
    expect(exported.sort()).toEqual(expected.get('Patient/temp-empatica')!.toSorted());
    expect(statSync(file).mode & 0o077).toBe(0);
  });

  it('are exported in another base, and never with a filter dropped', async () => {
    const metrics = await cli([
      'export',
      '--data',
      gateway.data,
      '--base',
      'r5',
      '--type',
      'DeviceMetric',
      '--device',
      'bidmc01',
    ]);
    expect(metrics.split('\n').map((line) => JSON.parse(line).resourceType)).toEqual(Array(6).fill('DeviceMetric'));
    const refused = await runCli(['export', '--data', gateway.data, '--search', 'patinet=1']);
    expect(refused).toMatchObject({ code: 2, stdout: '', stderr: expect.stringContaining('"patinet"') });
  });
});

it('serves a discontinuous EDF file at its times, and the same again from its own CSV export', async () => {
  const metrics = ['key: ecg, unit: mV, rate: 100, factor: 0.005', 'key: spo2, unit: "%", period: 1s, missing: [127]'];
  const description = fileWith(descriptionWith(...metrics), 'device.yaml');
  const onsets = [0, 1, 60];
  const records = onsets.map((onset) => Array.from({ length: 100 }, (_, at) => onset + at - 50));
  const signals = [
    { label: 'ECG II', unit: 'uV', physical: [-10240, 10235] as [number, number], records },
    { label: 'SpO2', unit: '%', records: [[97], [127], [95]] },
  ];
  const gateway = await launchGateway();
  try {
    const through = async (id: string, file: string): Promise<{ csv: string; rows: string[] }> => {
      const board = [description, '--key', await gateway.provision(id, `Patient/${id}`), '--gateway', gateway.coapUrl];
      await cli(['simulate', ...board, '--replay', file, '--zone', 'UTC', '--speed', 'max']);
      const csv = await cli(['export', '--data', gateway.data, '--format', 'csv', '--device', id]);
      const rows: any[] = parse(csv, { bom: true, columns: true });
      return {
        csv,
        rows: rows.map(({ time, metric, value, status }) => `${time} ${metric} ${value || status}`).sort(),
      };
    };
    const at = (ms: number): string => new Date(Date.parse('2024-03-14T08:00:00Z') + ms).toISOString();
    const expected = onsets.flatMap((onset, record) => [
      `${at(onset * 1000)} spo2 ${['97', 'unavailable', '95'][record]}`,
      ...records[record]!.map((count, index) => `${at(onset * 1000 + index * 10)} ecg ${(count / 200).toFixed(3)}`),
    ]);
    const first = await through('edf', fileWith(edfOf(signals, { onsets }), 'night.edf'));
    expect(first.rows).toEqual(expected.sort());
    expect((await through('csv', fileWith(first.csv))).rows).toEqual(expected);
  } finally {
    await gateway.stop();
  }
});
