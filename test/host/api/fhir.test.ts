// Read, search, history and export, on one gateway that holds one of everything.
import { readFileSync } from 'node:fs';
import { parse } from 'csv-parse/sync';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { resourcesOfEntry } from '../../../host/fhir/base.js';
import { BASES } from '../../../host/fhir/bases.js';
import { CSV_HEADER, csvRows } from '../../../host/fhir/export/csv.js';
import { ndjsonWriter } from '../../../host/fhir/export/ndjson.js';
import { stringify } from '../../../host/fhir/json.js';
import type { Entry } from '../../../host/model/timeline.js';
import { everyPage, LONG_IDS, MRN, secondAt, wardWithEveryKind } from '../../support/every-kind.js';
import { hasShared, sharedPath } from '../../support/shared.js';
import { closeWards, type Ward } from '../../support/ward.js';

let ward: Ward;
beforeAll(async () => void (ward = await wardWithEveryKind()));
afterAll(closeWards);

const MDC = 'urn:iso:std:iso:11073:10101';
const r4 = (path: string) => everyPage(ward, `/fhir/r4/${path}`);
const workflow = (path: string) => everyPage(ward, `/fhir/workflow/${path}`);
const ids = (resources: any[]): string[] => resources.map(({ id }) => id);
const codes = (concepts: any[] = []): string[] => concepts.flatMap(({ coding }) => coding.map(({ code }: any) => code));
const SPO2 = 'Observation?device=Device/wm-1&code=150456&_sort=date';

describe('R4 resources', () => {
  it("gives a patient's vital sign its codes, category and digits", async () => {
    const text = await (await ward.fetch('/fhir/r4/Observation?patient=1&code=http://loinc.org|8310-5')).text();
    expect(text).toContain(
      '"valueQuantity":{"value":36.50,"unit":"°C","system":"http://unitsofmeasure.org","code":"Cel"}',
    );
    const [{ resource }] = JSON.parse(text).entry;
    expect(codes([resource.code, ...resource.category])).toEqual(['150364', '8310-5', 'vital-signs']);
    expect(resource).toMatchObject({
      subject: { reference: 'Patient/1' },
      effectiveDateTime: secondAt(10),
      status: 'final',
    });
  });

  it('makes the Device the subject of nobody’s reading, which is then no vital sign', async () => {
    const [reading] = await r4(`Observation?subject=Device/${LONG_IDS[1]}&code=150364`);
    expect(reading.subject).toEqual({ reference: `Device/${LONG_IDS[1]}` });
    expect(JSON.stringify(reading)).not.toMatch(/vital-?signs|loinc/);
  });

  it('tells each status, and gives no number where the sensor made none', async () => {
    const told = (await r4(SPO2)).map(({ valueQuantity, dataAbsentReason, interpretation, meta, status }) =>
      [
        valueQuantity?.value ?? codes([dataAbsentReason]),
        ...codes(interpretation),
        ...(meta.security ?? []).map(({ code }: any) => code),
        status,
      ].join(' '),
    );
    expect(told).toEqual([
      '97.5 final',
      'error UNRELIABLE final',
      'not-performed final',
      'temp-unknown msmt-ongoing preliminary',
      'unknown < final',
      'unknown > final',
      '96 questionable calibration-ongoing UNCERTREL final',
      '96 early-indication preliminary',
      '96 HTEST final',
      '96 validated-data in-alarm alarm-inhibited HRELIABLE final',
    ]);
  });

  it('gives blood pressure as components, and a waveform as SampledData', async () => {
    const [whole, partial] = await r4('Observation?patient=1&component-code=8480-6&_sort=date');
    expect(whole.component.map(({ valueQuantity }: any) => valueQuantity.value)).toEqual([120, 80, 93.5]);
    expect(codes([partial.component[1].dataAbsentReason])).toEqual(['error']);
    const [pleth] = await r4('Observation?patient=1&code=150452');
    expect(pleth.valueSampledData).toMatchObject({ period: 8, factor: 0.001, dimensions: 1, data: '500 510 E 530' });
    expect(pleth.effectivePeriod).toEqual({ start: secondAt(10), end: secondAt(10.024) });
  });

  it('gives an unknown time as a period that says why, and flags a clock in the future', async () => {
    const [bounded, ...others] = await r4('Observation?_tag=urn:fhirwick:time|bounded');
    expect([others, bounded.effectiveDateTime, bounded.valueQuantity.value]).toEqual([[], undefined, 93]);
    expect(bounded.effectivePeriod.end).toMatch(/^20/);
    expect(bounded.note[0].text).toMatch(/no clock/);
    expect((await r4('Observation?_tag=future')).map(({ subject }) => subject.reference)).toEqual(['Patient/6']);
  });

  it('accounts for every reading of a full device, as a value or in a gap', async () => {
    const gaps = await r4('Observation?patient=5&category=gap');
    const lost = gaps.reduce((sum, gap) => sum + gap.valueQuantity.value, 0);
    const { total } = await ward.json('/fhir/r4/Observation?patient=5&code=149530&_summary=count');
    expect(lost).toBeGreaterThan(0);
    expect(lost + total).toBe(900);
  });

  it('derives an alert from its reading', async () => {
    const [alert, cause] = await r4(
      'Observation?device=updated&category=alert&_count=1&_include=Observation:derived-from',
    );
    expect(alert.code.coding.map(({ code }: any) => code)).toEqual(['196670', '196616']);
    expect(alert.derivedFrom).toEqual([{ reference: `Observation/${cause.id}` }]);
    expect([cause.valueQuantity.value, cause.effectiveDateTime]).toEqual([80, secondAt(10)]);
    expect(alert.component.at(-1).valueQuantity.value).toBe(90);
  });

  it('climbs from a reading to its device, also through the metric of an earlier firmware', async () => {
    const includes = '_include=Observation:device&_include:iterate=DeviceMetric:parent&_include:iterate=Device:parent';
    const found = await r4(`Observation?device=updated&code=150456&date=${secondAt(0)}&${includes}`);
    expect(found.slice(1).map(({ type, status }) => [type.coding[0].code, status])).toEqual([
      ['150456', undefined],
      ['69643', 'inactive'],
      ['69642', 'inactive'],
      ['69965', 'active'],
    ]);
  });

  it('keeps the version from before a correction', async () => {
    const [corrected] = await r4(`Observation?patient=2&code=150456&date=${secondAt(5)}`);
    expect(await r4('Observation?patient=3&code=150456')).toHaveLength(5);
    const versions = await r4(`Observation/${corrected.id}/_history?_count=1`);
    expect(versions.map(({ meta, subject, status }) => [meta.versionId, subject.reference, status])).toEqual([
      ['2', 'Patient/2', 'corrected'],
      ['1', 'Patient/3', 'final'],
    ]);
    const first = await ward.fetch(`/fhir/r4/Observation/${corrected.id}/_history/1`);
    expect([first.headers.get('etag'), await first.json()]).toEqual(['W/"1"', versions[1]]);
    expect((await ward.fetch(`/fhir/r4/Observation/${corrected.id}/_history/3`)).status).toBe(404);
  });

  it.runIf(hasShared())('uses the MDC, unit and LOINC codes of the notes on FHIR', async () => {
    const rows = readFileSync(sharedPath('facts', 'fhir.md'), 'utf8').split('\n');
    const metrics = (await r4('DeviceMetric?source=wm-1')).filter(({ type }) => type.coding[0].system === MDC);
    expect(metrics).toHaveLength(7);
    for (const { id, type, unit } of metrics) {
      const [{ code, display }] = type.coding;
      const [, , number, , mdcUnit, loinc] = rows.find((row) => row.startsWith(`| ${display.slice(4)} |`))!.split('|');
      const [reading] = await r4(`Observation?device=DeviceMetric/${id}`);
      expect(codes([reading.code])).toEqual([/\d+/.exec(number!)![0], ...(loinc!.match(/\d+-\d/g) ?? [])]);
      expect([code, unit.coding[0].code]).toEqual([/\d+/.exec(number!)![0], /\d+/.exec(mdcUnit!)![0]]);
    }
  });
});

describe('search', () => {
  it('finds a patient by identifier, however that is written', async () => {
    const value = encodeURIComponent(MRN.replace(',', '\\,'));
    for (const name of ['patient', 'subject', 'patient:identifier', 'patient.identifier']) {
      const found = await r4(`Observation?${name}=${value}&code=150364`);
      expect(found.map(({ subject }) => subject.identifier)).toEqual([{ system: 'urn:example:mrn', value: 'A,1' }]);
    }
  });

  it.each([
    ['patient=1,Patient/6&code=150456', 11],
    ['patient=1&patient=6', 0],
    ['subject=Patient/6,Device/wm-1', 1],
    ['subject:Patient=6', 1],
    ['patient=nobody', 0],
    ['patient=4&code=2708-6&category=vital-signs', 1],
    ['patient:missing=true&code=150364', 1],
    [`device=${LONG_IDS[0]}&code=${MDC}|150456`, 10],
    ['patient=1&code=http://loinc.org|150456', 0],
    ['patient=1&code=150456,149530', 20],
    ['patient=1&code=150456&code=2708-6', 10],
    ['patient=1&category=vital-signs&code:not=150456,149530', 4],
    [`patient=1&code=150456&date=ge${secondAt(12)}&date=lt${secondAt(15)}`, 3],
    [`patient=1&code=150456&date=gt${secondAt(12)}&date=le${secondAt(15)}`, 3],
    [`patient=1&code=150456&date=lt${secondAt(11)},gt${secondAt(18)}`, 2],
    [`patient=1&code=150456&date=ne${secondAt(11)}`, 9],
    [`patient=1&code=150452&date=ge${secondAt(10.02)}&date=lt${secondAt(10.01)}`, 1],
    ['patient=1&code=150456&status=preliminary', 2],
    ['patient=1&_lastUpdated=lt2020', 0],
  ])('Observation?%s finds %i', async (query, count) => {
    expect(await r4(`Observation?${query}&_count=4`)).toHaveLength(count);
    expect(await ward.json(`/fhir/r4/Observation?${query}&_summary=count`)).toMatchObject({ total: count });
  });

  it.each([
    ...['colour=red', 'constructor=1', 'patient=', 'patient=1,', 'patient=Device/1', 'patient=a/b/c', 'patient=|1'],
    ...['patient.name=x', 'patient:identifier=1', 'code:text=oxygen', 'code=|', 'date=yesterday', 'date:not=2026'],
    ...[
      '_sort=code',
      '_count=-1',
      '_count=1&_count=2',
      '_summary=brief',
      '_elements=code.coding.x',
      '_include=Observation:performer',
    ],
    ...['patient:not=urn:example:mrn|1', 'subject:Device=urn:example:mrn|1'],
    ...['_revinclude=Provenance:target', '_cursor=junk', 'patient=http://elsewhere.example/Patient/1'],
  ])('refuses %s, naming the parameter', async (query) => {
    const response = await ward.fetch(`/fhir/r4/Observation?${query}`);
    const { issue } = (await response.json()) as any;
    expect([response.status, issue[0].expression]).toEqual([400, [query.split('=')[0]]]);
  });

  it('takes a posted form together with the query, and no other body', async () => {
    const post = (body: string, type: string) =>
      fetch(`${ward.gateway.httpUrl}/fhir/r4/Observation/_search?code=150456`, {
        method: 'POST',
        headers: { authorization: `Bearer ${ward.token}`, 'content-type': type },
        body,
      });
    const page: any = await (await post('patient=1&_count=6', 'application/x-www-form-urlencoded')).json();
    expect(page.entry).toHaveLength(6);
    expect(await everyPage(ward, page.link[1].url)).toHaveLength(4);
    expect((await post('{"patient":"1"}', 'application/json')).status).toBe(415);
  });

  it('sorts both ways, and counts when asked', async () => {
    const times = (await r4(`${SPO2.replace('=date', '=-date')}&_count=3`)).map((found) => found.effectiveDateTime);
    expect(times).toEqual(Array.from({ length: 10 }, (_, at) => secondAt(19 - at)));
    expect(await ward.json(`/fhir/r4/${SPO2}&_count=3&_total=accurate`)).toMatchObject({ total: 10 });
    expect(ids(await r4('Device?_sort=-_id&_count=7'))).toEqual(
      ids(await r4('Device'))
        .sort()
        .reverse(),
    );
  });

  it('gives the latest of each code for $lastn', async () => {
    const latest = await r4('Observation/$lastn?patient=1&code=150456,149530&max=2&_count=2');
    expect(latest.map((found) => [found.code.coding[0].code, found.effectiveDateTime])).toEqual(
      ['149530', '150456'].flatMap((code) => [19, 18].map((second) => [code, secondAt(second)])),
    );
    expect((await ward.fetch('/fhir/r4/Observation/$lastn?max=11')).status).toBe(400);
  });

  it('lists every type in the history of the whole base', async () => {
    const listed = await r4('_history?_since=2020-01-01T00:00:00Z&_count=150');
    const { rest } = await ward.json('/fhir/r4/metadata');
    const types = rest[0].resource.filter(({ interaction }: any) =>
      interaction.some(({ code }: any) => code === 'history-type'),
    );
    const searched = (await Promise.all(types.map(({ type }: any) => r4(`${type}?_count=1000`)))).flat();
    expect(ids(listed).sort()).toEqual(ids(searched).sort());
  });
});

describe.each(['r4', 'workflow'])('the CapabilityStatement of %s', (base) => {
  const VALUES: Record<string, string> = { token: 'x', string: 'x', reference: 'x', date: '1999', quantity: '-999' };

  it('is true: each type pages, is read back by id, and filters by each parameter', async () => {
    const { rest } = (await (await fetch(`${ward.gateway.httpUrl}/fhir/${base}/metadata`)).json()) as any;
    for (const { type, searchParam, searchInclude = [] } of rest[0].resource.filter(
      ({ type }: any) => type !== 'Subscription',
    )) {
      const root = `/fhir/${base}/${type}`;
      const all = await everyPage(ward, `${root}?_count=1000`);
      expect(new Set(ids(all)).size, type).toBe(all.length);
      expect(ids(await everyPage(ward, `${root}?_count=${Math.ceil(all.length / 7)}`)), type).toEqual(ids(all));
      expect(await ward.json(`${root}?_summary=count`), type).toMatchObject({ total: all.length });
      for (const resource of [all[0], all.at(-1)]) {
        expect(await ward.json(`${root}/${resource.id}`)).toEqual(resource);
        expect(await everyPage(ward, `${root}?_id=${resource.id}`)).toEqual([resource]);
      }
      for (const { name, type: kind } of searchParam) {
        // A search by patient joins that patient's audit trail.
        const value = name === 'patient' ? `${base}-${type}` : VALUES[kind];
        expect(await ward.json(`${root}?${name}=${value}`), `${type}?${name}`).toMatchObject({ total: 0 });
      }
      for (const include of searchInclude)
        expect((await ward.fetch(`${root}?_count=2&_include=${include}`)).status).toBe(200);
    }
  });
});

describe('the workflow base', () => {
  it("has the document's shapes", async () => {
    expect(await ward.json('/fhir/workflow/Device/wm-1')).toMatchObject({
      type: { code: [{ system: MDC, code: '69965' }] },
      identifier: { value: 'SN 7' },
      location: 'Location/ward-5',
    });
    const [{ device, virtualDevice }] = await workflow('DeviceSystem?device=Device/wm-1');
    expect(device).toBe('Device/wm-1');
    expect(virtualDevice[1]).toMatchObject({
      identifier: 'nibp',
      channel: [{ identifier: 'nibp/cuff', metric: [{ identifier: 'nibp/cuff/bp' }] }],
    });
  });

  it('has one report for each snapshot, which together hold each measurement once', async () => {
    const reports = await workflow('DeviceObservationReport?device=Device/wm-1&_sort=date&_count=2');
    expect(reports.map(({ instant }) => instant)).toEqual(Array.from({ length: 11 }, (_, at) => secondAt(10 + at)));
    expect(reports[1].observation.map(({ component }: any) => component)).toEqual([
      'oximetry/finger/spo2',
      'oximetry/finger/pulse',
    ]);
    const cited = reports.flatMap(({ observation }) => observation.map((item: any) => item.observation));
    const measured = await workflow('Observation?device=Device/wm-1&category:not=alert');
    expect(cited.toSorted()).toEqual(measured.map(({ id }) => `Observation/${id}`).sort());
    expect(await workflow(`DeviceObservationReport?observation=${reports[1].observation[1].observation}`)).toEqual([
      reports[1],
    ]);
  });

  it('resolves every reference', async () => {
    const devices = ['wm-1', ...LONG_IDS, 'updated'].join(',');
    const types = [
      'Device',
      'DeviceSystem',
      'DeviceSetting',
      'DeviceObservationReport',
      'DeviceAlertReport',
      'Observation',
      'AuditEvent',
    ];
    const text = JSON.stringify(await Promise.all(types.map((type) => workflow(`${type}?device=${devices}`))));
    const references = new Set(text.match(/(?<=")[A-Z]\w+[/?][^"]+/g));
    expect(new Set([...references].map((reference) => reference.split(/[/?]/)[0])).size).toBe(5);
    for (const reference of references) {
      const found = await ward.json(`/fhir/workflow/${reference}`);
      expect((found.entry?.[0].resource ?? found).resourceType, reference).toBe(reference.split(/[/?]/)[0]);
    }
  });
});

describe('export', () => {
  async function stored(): Promise<Entry[]> {
    const entries: Entry[] = [];
    for await (const batch of ward.gateway.timeline.entries.scan({})) entries.push(...batch);
    return entries;
  }

  it('fills its templates to the very text of the plain renderer, in every base', async () => {
    const entries = await stored();
    for (const base of BASES) {
      for (const type of base.types.filter((type) => type.from === 'entries')) {
        const plain = entries.flatMap((entry) => resourcesOfEntry({ ...base, types: [type] }, entry));
        const lines = ndjsonWriter(type)(entries).toString().split('\n');
        expect(lines, `${base.name} ${type.type}`).toEqual([...plain.map(({ body }) => stringify(body)), '']);
      }
    }
  });

  it('writes a row for each value', async () => {
    const rows: any[] = parse(CSV_HEADER + csvRows(await stored()), { bom: true, columns: true });
    const cells = (device: string, metric: string) =>
      rows
        .filter((row) => row.device === device && row.metric === metric)
        .map(({ time, value, unit, status }) => [time, value, unit, status]);
    expect(cells('wm-1', 'temp')).toEqual([[secondAt(10), '36.50', 'Cel', '']]);
    expect(cells('wm-1', 'bp.dia')[1]).toEqual([secondAt(20), '', '', 'invalid']);
    expect(cells('wm-1', 'note')[0]![1]).toBe(`'=1+1 "é"`);
    expect(cells('wm-1', 'pleth').slice(1, 3)).toEqual([
      [secondAt(10.008), '0.510', '1', ''],
      [secondAt(10.016), '', '1', 'invalid'],
    ]);
    expect(cells('clockless', 'spo2')).toEqual([['', '93', '%', 'time-bounded']]);
    expect(rows.filter(({ patient }) => patient === MRN).length).toBeGreaterThan(30);
  });

  it('never lets text open a formula, and leaves a negative number a number', async () => {
    const reading = (await stored()).find(({ kind }) => kind === 'reading')!;
    const valueCell = (value: object) => parse(csvRows([{ ...reading, value } as Entry]))[0]![6];
    for (const text of ['=A1', '+1', '-1', '@SUM(A1)', ' =A1', '＝A1'])
      expect(valueCell({ type: 'string', text })).toBe(`'${text}`);
    expect(valueCell({ type: 'string', text: 'a;=A1\n@b' })).toBe("a;'=A1\n'@b");
    expect(valueCell({ type: 'Quantity', value: '-0.50', unit: 'mV' })).toBe('-0.50');
  });
});
