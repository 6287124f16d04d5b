// Whoever polls or exports by patient learns of what was corrected away.
import { afterAll, expect, it } from 'vitest';
import { seededRandom } from '../../../host/simulator/random.js';
import { everyPage } from '../../support/every-kind.js';
import { waitFor } from '../../support/wait.js';
import { closeWards, START, steady, Ward } from '../../support/ward.js';

afterAll(closeWards);

const A = 'Patient/1';

async function exported(ward: Ward, path: string) {
  const status = (await ward.fetch(path)).headers.get('content-location')!;
  const manifest: any = await waitFor('the export', () => ward.fetch(status).then((r) => r.status !== 202 && r.json()));
  const read = async (files: any[]): Promise<any[]> => {
    const texts = await Promise.all(files.map(async ({ url }) => (await ward.fetch(url)).text()));
    return texts
      .join('')
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line));
  };
  return { time: manifest.transactionTime, output: await read(manifest.output), deleted: await read(manifest.deleted) };
}

/** Each keeps a chart of one patient, as docs/fhir.md tells it to. */
const CLIENTS = {
  async poller(ward: Ward, chart: Set<string>, since?: string): Promise<string> {
    const query = `patient=${A}&_count=40${since ? `&_lastUpdated=gt${since}` : ''}`;
    const { meta } = await ward.json(`/fhir/r4/Observation?${query}`);
    for (const { id } of await everyPage(ward, `/fhir/r4/Observation?${query}`)) chart.add(id);
    for (let next = `/fhir/r4/Observation/$withdrawn?${query}`; next;) {
      const { entry = [], link } = await ward.json(next);
      for (const { request } of entry) chart.delete(request.url.split('/')[1]);
      next = link[1]?.url;
    }
    return meta.lastUpdated;
  },
  async exporter(ward: Ward, chart: Set<string>, since?: string): Promise<string> {
    const query = `patient=${A}&_type=Observation${since ? `&_since=${since}` : ''}`;
    const { time, output, deleted } = await exported(ward, `/fhir/r4/Patient/$export?${query}`);
    for (const { id } of output) chart.add(id);
    for (const { type, entry } of deleted) {
      expect([type, entry[0].request.method]).toEqual(['transaction', 'DELETE']);
      for (const { request } of entry) chart.delete(request.url.split('/')[1]);
    }
    return time;
  },
};

it.each(Object.entries(CLIENTS))("a %s's chart is right after any corrections and erasures", async (_, catchUp) => {
  const [ward, random, chart] = [await Ward.open(), seededRandom(19), new Set<string>()];
  const { registry, upkeep, entries } = ward.gateway.timeline;
  await ward.feed(steady(150));
  let since: string | undefined;
  const assign = (patient: string | undefined, second: number) =>
    registry.assign('ox-1', patient, START + second * 1000);
  async function check(): Promise<void> {
    since = await catchUp(ward, chart, since);
    const { items } = await entries.search({ patients: [A], kinds: ['reading', 'alert'], limit: 1000 });
    expect([...chart].sort()).toEqual(items.map(({ id }) => id).sort());
  }
  await check();
  await assign('Patient/erased', 100);
  await upkeep.erase('Patient/erased');
  await check();
  expect(chart.size).toBe(200);
  for (let step = 0; step < 16; step++) {
    await assign([A, A, 'Patient/2', undefined][Math.floor(random() * 4)], Math.floor(random() * 100));
    if (random() < 0.5) await check();
  }
  await assign('Patient/2', -60);
  await check();
  expect(chart.size).toBe(0);
});

it("names no other wearer in a patient's export, and gives the Patient when asked", async () => {
  const ward = await Ward.open();
  await ward.feed(steady(10), { location: 'Location/next-bed' });
  await ward.gateway.timeline.registry.assign('ox-1', 'Patient/next', START + 5000);
  for (const base of ['r4', 'phd', 'r5', 'stu3']) {
    const { output } = await exported(ward, `/fhir/${base}/Patient/$export?patient=${A}`);
    expect(output.some(({ id }) => id === 'ox-1')).toBe(true);
    expect(JSON.stringify(output)).not.toContain('next');
  }
  const patients = async (path: string) => (await exported(ward, path)).output.map(({ id }) => id);
  expect(await patients(`/fhir/r4/Patient/$export?_type=Patient&patient=${A}`)).toEqual(['1']);
  expect(await patients('/fhir/r4/$export?_type=Patient')).toEqual(['1', 'next']);
});
