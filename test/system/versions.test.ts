// One synthetic recording, through the real simulator and gateway, read back in every base.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'lossless-json';
import { beforeAll, describe, expect, it } from 'vitest';
import { packagePath } from '../../host/package-root.js';
import { cli } from '../support/cli.js';
import { launchGateway, type TestGateway } from '../support/gateway.js';
import { tempFolder } from '../support/scratch.js';

const START = '2026-03-01T08:00:00.000Z';
const TABLE = `time,spo2,temp,bp.sys,bp.dia,bp.mean,posture,pulse
0,97.0,36.50,,,,lying,
1,96.5,,120,80,93.5,,
2,NaN,,,,,,
30,98.0,36.60,,,,sitting,61
31.25,95.0,,118,79,92.0,,
`;
const SAMPLES = [512, 530, 601, 'NaN', 498, 470];

const fact = (code: string, value: string, seconds: number) =>
  `${code}=${value} at ${new Date(Date.parse(START) + seconds * 1000).toISOString()} of 123`;
const EXPECTED = [
  ...[fact('150456', '97.0 %', 0), fact('150456', '96.5 %', 1), fact('150456', 'none', 2)],
  ...[fact('150456', '98.0 %', 30), fact('150456', '95.0 %', 31.25)],
  ...[fact('150364', '36.50 Cel', 0), fact('150364', '36.60 Cel', 30)],
  ...[fact('150021', '120 mm[Hg]', 1), fact('150022', '80 mm[Hg]', 1), fact('150023', '93.5 mm[Hg]', 1)],
  ...[fact('150021', '118 mm[Hg]', 31.25), fact('150022', '79 mm[Hg]', 31.25), fact('150023', '92.0 mm[Hg]', 31.25)],
  ...[fact('posture', 'lying', 0), fact('posture', 'sitting', 30)],
  fact('149530', '61 /min', 30),
  fact('150452', '0 + 0.001 × [512 530 601 E 498 470] every 8', 0),
].sort();

/** Numbers stay as the text that was sent. */
const exactly = (text: string): any => parse(text, null, (digits) => digits);

function unwrapped(json: any): any {
  if (Array.isArray(json)) return json.map(unwrapped);
  if (typeof json !== 'object') return json;
  if (typeof json.value === 'string') return json.value;
  return Object.fromEntries(Object.entries(json).map(([name, member]) => [name, unwrapped(member)]));
}

function valueIn({ valueQuantity, valueCodeableConcept, valueSampledData: wave }: any): string {
  if (wave) return `${wave.origin.value} + ${wave.factor} × [${wave.data}] every ${wave.period ?? wave.interval}`;
  return valueQuantity
    ? `${valueQuantity.value} ${valueQuantity.code}`
    : (valueCodeableConcept?.coding[0].code ?? 'none');
}

function factsIn(observation: any): string[] {
  // DSTU1 serves the parts of a blood pressure as Observations of their own.
  if (observation.related) return [];
  const { effectiveDateTime, effectivePeriod, appliesDateTime, appliesPeriod, subject } = observation;
  const time = effectiveDateTime ?? appliesDateTime ?? (effectivePeriod ?? appliesPeriod).start;
  const patient = (subject.reference ?? subject).replace(/^(Patient\/|patient\/@)/, '');
  return (observation.component ?? [observation]).map(
    (part: any) => `${(part.code ?? part.name).coding[0].code}=${valueIn(part)} at ${time} of ${patient}`,
  );
}

let gateway: TestGateway;

/** Follows the next links of a Bundle or a feed. */
async function search(path: string): Promise<any[]> {
  const found: any[] = [];
  for (let next: string | undefined = `/fhir/${path}`; next;) {
    const response = await gateway.fetch(next);
    const text = await response.text();
    expect(response.status, text).toBe(200);
    const page = exactly(text);
    found.push(...(page.entry ?? page.entries ?? []).map((entry: any) => entry.resource ?? entry.content));
    const link = (page.link ?? page.links).find(({ relation, rel }: any) => (relation ?? rel) === 'next');
    next = link?.url ?? link?.href;
  }
  return found;
}

beforeAll(async () => {
  const [table, pleth] = ['table.csv', 'pleth.csv'].map((name) => join(tempFolder(), name)) as [string, string];
  writeFileSync(table, TABLE);
  writeFileSync(pleth, `pleth\n${SAMPLES.join('\n')}\n`);
  gateway = await launchGateway();
  const key = await gateway.provision('wm-1', 'Patient/123');
  await cli([
    ...['simulate', packagePath('examples', 'ward-monitor.yaml'), '--key', key, '--gateway', gateway.coapUrl],
    ...['--replay', table, '--replay', `pleth=${pleth}`, '--start', START, '--speed', 'max'],
  ]);
});

describe('one recording', () => {
  it.each(['r4', 'phd', 'r5', 'stu3', 'dstu1', 'workflow'])('is the same in %s', async (base) => {
    expect((await search(`${base}/Observation?_count=4`)).flatMap(factsIn).sort()).toEqual(EXPECTED);
  });

  it('is the same in v0.11', async () => {
    const reports = (await search('v0.11/deviceobservation/search?_count=2')).map(
      (each) => unwrapped(each).DeviceObservation,
    );
    const observations = reports.flatMap(({ contained, subject }) =>
      contained.map((each: any) => ({ ...each.Observation, subject })),
    );
    expect(observations.flatMap(factsIn).sort()).toEqual(EXPECTED);
  });

  it.each(['phd', 'r5', 'stu3'])('is the same exported as %s', async (base) => {
    const lines = (await cli(['export', '--data', gateway.data, '--base', base])).split('\n');
    expect(lines.map(exactly).flatMap(factsIn).sort()).toEqual(EXPECTED);
  });

  it("is logged in v0.11 before a facet's scale, and expands to what the gateway serves", async () => {
    const saved = async (type: string) => {
      const path = join(tempFolder(), type);
      writeFileSync(path, await (await gateway.fetch(`/fhir/v0.11/${type}?_format=xml`)).text());
      return path;
    };
    const expanded = await cli(['expand', await saved('DeviceCapabilities'), await saved('DeviceLog')]);
    expect(expanded.split('\n').map(exactly)).toEqual(await search('v0.11/DeviceObservation'));
    expect(unwrapped(await search('v0.11/DeviceLog')).flatMap(({ DeviceLog }: any) => DeviceLog.item)).toContainEqual({
      key: 'bp.mean',
      value: '187',
    });
  });
});

describe('search', () => {
  it.each([
    [
      'v0.11/DeviceCapabilities',
      1,
      ['channel=69643', 'code=70686', 'datatype=Array', 'facet=150021', 'identity=device/@wm-1'],
    ],
    [
      'v0.11/DeviceCapabilities',
      1,
      ['manufacturer=example', 'metric=urn:std:iso:11073:10101|150456', 'name=Ward', 'type=69965'],
    ],
    [
      'v0.11/DeviceCapabilities',
      0,
      ['channel=70686', 'code=69643', 'datatype=Range', 'facet=150456', 'metric=150021', 'name=x'],
    ],
    ['v0.11/DeviceLog', 5, ['subject=patient/@123']],
    ['dstu1/DeviceObservationReport', 5, ['_language=en', 'source=Device/wm-1', 'subject=Patient/123']],
    ['dstu1/DeviceObservationReport', 2, ['channel=70687', 'code=70686', 'date=>=2026-03-01T08:00:30Z']],
    ['dstu1/DeviceObservationReport', 0, ['_language=fr', 'source=Device/other', 'subject=Patient/9', 'code=70687']],
    ['dstu1/Observation', 2, ['name=150021']],
    ['stu3/DeviceComponent', 1, ['identifier=wm-1', 'type=69642']],
    ['stu3/DeviceComponent', 3, ['parent=DeviceComponent/wm-1']],
    ['stu3/DeviceComponent', 7, ['source=Device/wm-1']],
    ['r4/DeviceDefinition', 1, ['type=69965', 'identifier=urn:fhirwick:capabilities|', 'parent:missing=true']],
    ['r5/DeviceAssociation', 1, ['patient=Patient/123', 'device=wm-1', 'status=attached']],
    ['r5/DeviceAssociation', 0, ['subject=Patient/9']],
    ['r5/DeviceMetric', 9, ['device=Device/wm-1']],
    ['phd/Device', 1, ['type=65573', 'type=531981', 'patient=Patient/123']],
    ['phd/Observation', 1, ['code=67975&subject=Device/wm-1', 'identifier=wm-1-123-150456-825667201.000']],
  ])('finds in %s %i for each of %j', async (type, count, queries) => {
    for (const query of queries) expect(await search(`${type}?${query}`), query).toHaveLength(count);
  });

  it('finds a DSTU1 report by an Observation in it, and by its id', async () => {
    const [report] = await search('dstu1/DeviceObservationReport?channel=70687');
    const { reference } = report.virtualDevice[1].channel[0].metric[0].observation;
    expect(await search(`dstu1/DeviceObservationReport?observation=${reference}`)).toEqual([report]);
    expect(await search(`dstu1/DeviceObservationReport?_id=${report.identifier.value}`)).toEqual([report]);
  });
});

describe.each(['r4', 'phd', 'r5', 'stu3', 'dstu1', 'v0.11'])('/fhir/%s', (base) => {
  it('resolves every reference, and takes every parameter that it declares', async () => {
    const statement = await gateway.json(`/fhir/${base}/metadata`);
    const { rest } = base === 'v0.11' ? unwrapped(statement).Conformance : statement;
    const references = new Set<string>();
    for (const { type, searchParam } of rest[0].resource) {
      const query = searchParam.map(({ name }: any) => `${name}:missing=false`).join('&');
      if (type !== 'Subscription') await search(`${base}/${type}?${query}`);
      const text = JSON.stringify(await search(`${base}/${type}`));
      for (const [, target] of text.matchAll(/"reference":(?:\{"value":)?"((?:device|observation)[^"]+)"/gi))
        references.add(target!);
    }
    expect(references.size).toBeGreaterThan(1);
    for (const target of references) expect((await gateway.fetch(`/fhir/${base}/${target}`)).status, target).toBe(200);
  });
});

describe('XML', () => {
  it.each([
    ['r4', 'application/fhir+xml', '<Bundle '],
    ['phd', 'application/fhir+xml', '<Bundle '],
    ['r5', 'application/fhir+xml', '<Bundle '],
    ['stu3', 'application/fhir+xml', '<Bundle '],
    ['workflow', 'application/fhir+xml', '<Bundle '],
    ['dstu1', 'application/atom+xml', '<feed '],
    ['v0.11', 'application/atom+xml', '<feed '],
  ])('is what %s answers in, by Accept or _format, errors too', async (base, mediaType, root) => {
    const found = await gateway.fetch(`/fhir/${base}/Device`, { headers: { accept: mediaType } });
    expect(found.headers.get('content-type')).toContain(mediaType);
    expect(await found.text()).toContain(root);
    const missing = await gateway.fetch(`/fhir/${base}/Device/nobody?_format=xml`);
    expect([missing.status, await missing.text()]).toEqual([404, expect.stringContaining('<OperationOutcome ')]);
  });
});
