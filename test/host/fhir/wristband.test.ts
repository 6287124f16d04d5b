// Counts, sites, labels, bounds and limits, from the real core to each form in which they are served.
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { exportCsv, exportNdjson, type Chunk } from '../../../host/api/export.js';
import { importDescription } from '../../../host/description/import/import.js';
import { loadDescription, parseDescription } from '../../../host/description/load.js';
import { baseNamed } from '../../../host/fhir/bases.js';
import { readResources } from '../../../host/fhir/documents/read.js';
import { stringify } from '../../../host/fhir/json.js';
import { R4, R4_OBSERVATION } from '../../../host/fhir/r4/index.js';
import { metricCategory } from '../../../host/fhir/r4/observation.js';
import { criteriaOf } from '../../../host/fhir/search/criteria.js';
import { timestamp } from '../../../host/hl7v2/encoding.js';
import { ordersOf, renderPcd01 } from '../../../host/hl7v2/pcd01.js';
import type { Reading } from '../../../host/model/timeline.js';
import { everyPage, secondAt } from '../../support/every-kind.js';
import { closeWards, START, Ward } from '../../support/ward.js';
import { resourcesOf, wearWristband, wristband } from '../../support/wristband.js';

let ward: Ward;
beforeAll(async () => {
  ward = await Ward.open();
  await wearWristband(ward, 'wb', 'Patient/1');
});
afterAll(closeWards);

const [PULSE, STEPS] = ['code=149546', 'code=55423-8'];
const find = (query: string, base = 'r4', device = 'wb') =>
  everyPage(ward, `/fhir/${base}/Observation?device=Device/${device}&_sort=date&${query}`);
const values = (found: any[]) => found.map(({ valueQuantity }) => valueQuantity.value);
const minute = { start: secondAt(0), end: secondAt(60) };

function inWords({ valueQuantity: amount, interpretation = [], referenceRange: [range] = [] }: any): string {
  const codes = [interpretation].flat().flatMap(({ coding }) => coding.map(({ code }: any) => code));
  const limit = range?.low ?? range?.high;
  return [amount && `${amount.comparator ?? ''}${amount.value}`, ...codes, limit?.value].filter(Boolean).join(' ');
}

async function textOf(stream: AsyncIterable<Chunk>): Promise<string> {
  let whole = '';
  for await (const { text } of stream) whole += text;
  return whole;
}

describe('a count over a period', () => {
  it.each(['r4', 'r5', 'stu3', 'phd', 'workflow'])('has its period, label and category in %s', async (base) => {
    const [first] = await find(`${STEPS}&category=activity`, base);
    expect(first).toMatchObject({ effectivePeriod: minute, code: { text: 'Steps' }, valueQuantity: { value: 10 } });
    expect(first.effectiveDateTime).toBeUndefined();
  });

  it.each([
    [`date=ge${secondAt(60)}&date=lt${secondAt(120)}`, [20]],
    [`date=lt${secondAt(20)}`, [10]],
    [`date=ap${secondAt(150)}`, [30]],
    [`date=${secondAt(60).slice(0, 16)}`, [20]],
    [`date=gt${secondAt(180)}`, []],
  ])('is found by %s', async (query, counts) => {
    expect(values(await find(`${STEPS}&${query}`))).toEqual(counts);
    expect(values(await everyPage(ward, `/fhir/r4/Observation?patient=1&${STEPS}&${query}`))).toEqual(counts);
  });

  it("is nobody's where it spans a hand-over, and is still found", async () => {
    await wearWristband(ward, 'shared');
    await ward.gateway.timeline.registry.assign('shared', 'Patient/2', START + 55_000);
    const found = await everyPage(ward, `/fhir/r4/Observation?device=Device/shared&${STEPS}`);
    expect(found.map(({ subject }) => subject.reference)).toEqual(['Device/shared', 'Patient/2', 'Patient/2']);
  });
});

describe('a reading past a limit or a range', () => {
  const SAID = ['160 H 150', '160 H 150', '160', '175 H 170', '35 L 40', '<30 L < 40', '>220 H > 170', '', '40'];

  it.each(['r4', 'r5', 'stu3', 'workflow'])('has the limit of its own time, and its bound, in %s', async (base) => {
    const found = await find(PULSE, base);
    expect(found.map(inWords)).toEqual(SAID);
    expect(found.map(({ dataAbsentReason }) => !!dataAbsentReason)).toEqual(SAID.map((said) => !said));
    expect(found[0].bodySite.coding).toMatchObject([{ system: 'http://snomed.info/sct', code: '8205005' }]);
  });

  it('has no interpretation in phd, whose guide allows only statuses', async () => {
    expect((await find(PULSE, 'phd')).map(inWords)).toEqual(SAID.map((said) => said.replace(/ [LH]( [<>])?/, '')));
  });

  it('keeps its limit across a reboot, and once retention has taken the change', async () => {
    const own = await Ward.open();
    const again = await (await wearWristband(own, 'wb', 'Patient/3')).reboot();
    const pulses = async () => {
      await again.run(1, () => ({ pulse: 180 }));
      await again.drain();
      return (await everyPage(own, `/fhir/r4/Observation?${PULSE}&_sort=date`)).map(inWords);
    };
    expect(await pulses()).toEqual([...SAID, '180 H 170']);
    await own.gateway.timeline.upkeep.prune(Date.now() + 1000, []);
    expect(await pulses()).toEqual(['180 H 170']);
  });
});

it('says the same in PCD-01', async () => {
  const { items } = await ward.gateway.timeline.entries.search({ devices: ['wb'], kinds: ['reading'], limit: 100 });
  const orders = ordersOf(items.map((entry) => ({ entry: entry as Reading })));
  const envelope = { controlId: 'C1', now: START, sendingApplication: 'fhirwick' };
  const segments = renderPcd01([orders[0]!, ...orders.slice(1)], undefined, envelope)
    .split('\r')
    .map((line) => line.split('|'));
  const rows = (code: string) => segments.filter(([name, , , what]) => name === 'OBX' && what!.startsWith(code));
  expect(rows('149546').map((row) => [2, 5, 7, 8, 11].map((field) => row[field]).join('|'))).toEqual([
    ...['NM|160|<150|H|R', 'NM|160|<150|H|R', 'NM|160|||R', 'NM|175|<170|H|R', 'NM|35|>40|L|R'],
    ...['SN|<^30|>40|L~<|R', 'SN|>^220|<170|H~>|R', '|||NAV|X', 'NM|40|||R'],
  ]);
  expect(rows('149546')[0]![20]).toBe('8205005^Wrist region structure^SCT');
  const [steps] = rows('8454247');
  expect(steps![3]).toBe('8454247^MDC_HF_DISTANCE^MDC^^^^^^Steps');
  const order = segments.slice(0, segments.indexOf(steps!)).findLast(([name]) => name === 'OBR')!;
  expect(order.slice(7, 9)).toEqual([START, START + 60_000].map((time) => timestamp(time)));
});

it.each(['dstu1', 'v0.11'])('%s says the period, the site, the bound and the limit', async (base) => {
  const bodies = (await resourcesOf(ward, baseNamed(base))).map(({ body }) => JSON.parse(stringify(body)));
  const all = bodies.flatMap((body) => body.contained ?? [body]);
  const named = (text: string) => all.filter(({ name }: any) => name?.text === text);
  expect(named('Steps')[0].appliesPeriod).toEqual(minute);
  const under = named('Pulse').find(({ valueQuantity }: any) => valueQuantity?.comparator === '<');
  const [range] = under.referenceRange;
  expect([under.valueQuantity.value, (range.rangeRange ?? range).low.value].map(Number)).toEqual([30, 40]);
  expect([under.interpretation, under.bodySite].map(({ coding }) => coding[0].code)).toEqual(['L', '8205005']);
});

it('exports what it serves', async () => {
  const { timeline } = ward.gateway;
  const criteria = criteriaOf(R4_OBSERVATION, [['device', 'Device/wb']]);
  const lines = (await textOf(exportNdjson(timeline, R4, R4_OBSERVATION, criteria, new Set()))).trim().split('\n');
  expect(lines.map((line) => JSON.parse(line))).toEqual(await everyPage(ward, '/fhir/r4/Observation?device=Device/wb'));
  const table = await textOf(exportCsv(timeline, criteria, new Set()));
  expect(table).toContain(`,steps,8454247,10,{steps},,${minute.start},${minute.end},`);
  expect(table).toContain(',pulse,149546,<30,/min,under,');
});

it('gives glucose the laboratory category, and acceleration that of activity', async () => {
  const { metrics } = await loadDescription('examples/glucose-monitor.yaml');
  expect(metricCategory(metrics[0]!)?.code).toBe('laboratory');
  const axes = (await find('category=activity')).filter(({ valueSampledData }) => valueSampledData);
  expect(axes.map(({ code }) => code.text).sort()).toEqual(['X', 'Y', 'Z'].map((axis) => `Acceleration ${axis}`));
  expect(await find('category=laboratory')).toEqual([]);
});

it.each(['r4', 'r5'].flatMap((base) => ['json', 'xml'].map((format) => [base, format])))(
  'import gets every new field back from the %s DeviceDefinition in %s',
  async (base, format) => {
    const { hash, metrics, clock, link } = await wristband();
    const served = await (await ward.fetch(`/fhir/${base}/DeviceDefinition/model-${hash}?_format=${format}`)).text();
    const model = parseDescription(importDescription(readResources(Buffer.from(served))).yaml, 'imported.yaml');
    expect([model.metrics, model.clock, model.link]).toEqual([metrics, clock, link]);
  },
);
