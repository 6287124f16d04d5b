// What clients send beyond a plain search.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { loadDescription } from '../../../host/description/load.js';
import { parseDate } from '../../../host/fhir/search/dates.js';
import { quantityTest, type Amount } from '../../../host/fhir/search/quantities.js';
import { zoneNamed } from '../../../host/model/zone.js';
import { bedsideOn, everyPage } from '../../support/every-kind.js';
import { tempFolder } from '../../support/scratch.js';
import { closeWards, START, steady, Ward } from '../../support/ward.js';

const MRN = 'urn:example:mrn|7';
let ward: Ward;
beforeAll(async () => {
  ward = await Ward.open();
  await ward.feed(steady(8));
  await ward.feed(steady(2), { id: 'ox-2', patient: MRN });
});
afterAll(closeWards);

const r4 = (path: string) => everyPage(ward, `/fhir/r4/${path}`);
const send = (path: string, headers: object, body?: string) =>
  fetch(`${ward.gateway.httpUrl}/fhir/r4/${path}`, {
    ...{ method: body === undefined ? 'GET' : 'POST', body },
    headers: { authorization: `Bearer ${ward.token}`, ...headers },
  });

describe('lenient handling', () => {
  const lenient = (path: string) => send(path, { prefer: 'return=minimal, handling=lenient' });

  it.each([
    ['patient=1', 'colour=red&code:text=x&_revinclude=Provenance:target'],
    ['subject=Patient%2F1', '_include=Observation:encounter&encounter.class=IMP'],
    ['code=150456', '_include=Observation:performer&_=17'],
  ])('beside %s skips %s, and leaves it out of the links', async (used, skipped) => {
    const { link, total } = (await (await lenient(`Observation?${skipped}&${used}`)).json()) as any;
    expect([link[0].url.split('?')[1], total]).toEqual([used, (await r4(`Observation?${used}`)).length]);
    expect((await send(`Observation?${skipped}&${used}`, {})).status).toBe(400);
  });

  it.each([
    ...['patinet=1', 'encounter=5&code=150456', 'patient.name=Ada', 'patient=1,2&colour=red', 'device=ox-1&colour=red'],
    ...[
      'patient=1&subject.name=Ada',
      'patient:missing=false&colour=red',
      'patient=1&date=yesterday',
      'patient=1&_sort=code',
    ],
  ])('still refuses %s', async (query) => expect((await lenient(`Observation?${query}`)).status).toBe(400));

  it('holds for a read and an export', async () => {
    const paths = ['Device/ox-1?colour=red', 'Device/ox-1?patient=2', '$export?_type=Observation,Encounter'];
    expect(await Promise.all(paths.map(async (path) => (await lenient(path)).status))).toEqual([200, 400, 202]);
  });
});

it('gives the elements asked for and the mandatory ones, tagged as a subset', async () => {
  const [some] = await r4('Observation?_elements=value,effective');
  expect(Object.keys(some)).toEqual([
    'resourceType',
    'id',
    'meta',
    'status',
    'code',
    'effectiveDateTime',
    'valueQuantity',
  ]);
  expect([some.meta.tag.at(-1).code, some.meta.profile]).toEqual(['SUBSETTED', undefined]);
  expect(await ward.json(`/fhir/r4/Observation/${some.id}?_elements=value,effective`)).toEqual(some);
  const [{ category, device, meta, ...summary }] = await r4('Observation');
  expect(await ward.json(`/fhir/r4/Observation/${some.id}?_summary=true`)).toEqual({ ...summary, meta: some.meta });
  expect((await ward.fetch('/fhir/dstu1/Observation?_summary=true')).status).toBe(400);
});

describe('a search by quantity', () => {
  it('finds readings, by value and unit', async () => {
    const values = async (query: string) =>
      (await r4(`Observation?patient=1&value-quantity=${query}`)).map(({ valueQuantity }) => valueQuantity.value);
    expect(await values('gt97')).toEqual([98, 98]);
    expect(await values('lt96|http://unitsofmeasure.org|%25')).toEqual([95, 95]);
    expect(await values('ge61||/min&value-quantity=le62')).toEqual([61, 62]);
  });

  it.each([
    ['36.5', '36.45 36.54', '36.44 36.55 <40'],
    ['3.6e1', '35.5 36.49', '36.5'],
    ['ne36', '37 <40', '36.2'],
    ['lt-0.5', '-0.51 <40', '-0.5 >0'],
    ['ge40', '40.0 >400', '39.99 <40'],
    ['eb40', '<40 39', '40 <41'],
    ['ap100', '90 110', '89 111'],
    ['36|http://snomed.info/sct|Cel', '', '36'],
  ])('%s takes %j and not %j', (text, taken, left) => {
    const amount = (said: string) => ({
      comparator: said.match(/[<>]/)?.[0],
      value: said.replace(/[<>]/, ''),
      unit: 'Cel',
    });
    const passing = `${taken} ${left}`
      .split(' ')
      .filter((said) => said && quantityTest(text.split('|'), 'q')(amount(said) as Amount));
    expect(passing.join(' ')).toBe(taken);
  });
});

describe('$lastn', () => {
  it('is the same by POST, of a form or of Parameters', async () => {
    const expected = await ward.json(`/fhir/r4/Observation/$lastn?${new URLSearchParams({ patient: MRN, max: '2' })}`);
    expect(expected.total).toBe(4);
    const parameter = [
      { name: 'patient', valueReference: { identifier: { system: 'urn:example:mrn', value: '7' } } },
      { name: 'max', valuePositiveInt: 2 },
    ];
    const bodies = {
      'application/x-www-form-urlencoded': `patient=${MRN}&max=2`,
      'application/fhir+json': JSON.stringify({ resourceType: 'Parameters', parameter }),
    };
    for (const [type, body] of Object.entries(bodies))
      expect(await (await send('Observation/$lastn', { 'content-type': type }, body)).json()).toEqual(expected);
    for (const body of ['{', 'null', '{"resourceType":"Parameters","parameter":[{"name":"patient"}]}'])
      expect((await send('Observation/$lastn', { 'content-type': 'application/json' }, body)).status).toBe(400);
  });

  it('keeps apart two metrics that share a code', async () => {
    const metric = (key: string) => ({ key, code: 'MDC_TEMP_BODY', unit: 'Cel', period: '1s' });
    const file = join(tempFolder(), 'probes.yaml');
    const channels = [{ id: 'ch', code: 'MDC_DEV_ANALY_SAT_O2_CHAN', metrics: [metric('core'), metric('skin')] }];
    const device = { name: 'Probes', manufacturer: 'Example', model: 'P', type: 'MDC_DEV_ANALY_SAT_O2_MDS' };
    writeFileSync(
      file,
      JSON.stringify({ ...device, virtualDevices: [{ id: 'vd', code: 'MDC_DEV_ANALY_SAT_O2_VMD', channels }] }),
    );
    const bedside = await bedsideOn(
      ward,
      { id: 'probes', patient: 'Patient/5' },
      { capabilities: await loadDescription(file) },
    );
    await bedside.run(3, (second) => ({ core: 37 + second, skin: 30 + second }));
    await bedside.drain();
    const latest = await r4('Observation/$lastn?patient=5');
    expect(latest.map(({ valueQuantity }) => valueQuantity.value)).toEqual([39, 32]);
  });
});

it.each(['r4', 'phd', 'r5', 'stu3'])('serves in %s the Patient that a subject points to', async (base) => {
  const { entry } = await ward.json(`/fhir/${base}/Observation?patient=1&_count=1&_include=Observation:patient`);
  const patient = await ward.json(`/fhir/${base}/${entry[0].resource.subject.reference}`);
  expect([patient, entry[1].resource]).toEqual(Array(2).fill({ resourceType: 'Patient', id: '1' }));
  const [known] = await everyPage(ward, `/fhir/${base}/Patient?identifier=${MRN}`);
  expect(await ward.json(`/fhir/${base}/Patient/${known.id}`)).toMatchObject({ identifier: [{ value: '7' }] });
  expect((await ward.fetch(`/fhir/${base}/Patient/404`)).status).toBe(404);
});

describe('a zone', () => {
  const oslo = zoneNamed('Europe/Oslo');

  it.each([
    ['2026-03-29', '2026-03-28T23:00', 23],
    ['2026-10-25', '2026-10-24T22:00', 25],
    ['2026-10-25T02:30', '2026-10-25T00:30', 1 / 60],
    ['2026-10-25T03:30', '2026-10-25T02:30', 1 / 60],
    ['2026-10-25T03:30Z', '2026-10-25T03:30', 1 / 60],
  ])('puts %s at %sZ', (text, start, hours) => {
    const from = Date.parse(`${start}Z`);
    expect(parseDate(text, 'date', oslo)).toEqual({ from, to: from + hours * 3_600_000 });
  });

  it('changes how searches and exports write a time, and not the instant', async () => {
    const utc = await r4('Observation?patient=1');
    await ward.restart({}, { zone: '+05:30' });
    const local = await r4('Observation?patient=1');
    const times = (all: any[]) => all.flatMap(({ effectiveDateTime, meta }) => [effectiveDateTime, meta.lastUpdated]);
    expect(times(local).filter((time) => !time.endsWith('+05:30'))).toEqual([]);
    expect(times(local).map(Date.parse)).toEqual(times(utc).map(Date.parse));
    expect(
      await r4(`Observation?patient=1&date=${new Date(START + 19_800_000).toISOString().slice(0, 19)}`),
    ).toHaveLength(2);
    const { headers } = await ward.fetch('/fhir/r4/Patient/$export?patient=Patient/1');
    const file = await (await ward.fetch(`${headers.get('content-location')}/Observation.ndjson`)).text();
    expect(
      file
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line)),
    ).toEqual(local);
    await expect(Ward.open({}, { zone: 'Oslo' })).rejects.toThrow('is no time zone');
  });
});
