// What /fhir/r4 serves, before HAPI's validator and Medplum's client.
import { MedplumClient, OperationOutcomeError } from '@medplum/core';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { everyPage, LONG_IDS, wardWithEveryKind } from '../support/every-kind.js';
import { POCD_DEFINITIONS, validate } from '../support/hapi.js';
import { hasShared } from '../support/shared.js';
import { hasTool } from '../support/tools.js';
import { closeWards, type Ward } from '../support/ward.js';
import { wearWristband } from '../support/wristband.js';

let ward: Ward;
beforeAll(async () => {
  ward = await wardWithEveryKind();
  await wearWristband(ward, 'wb', 'Patient/7');
});
afterAll(closeWards);

const text = async (path: string): Promise<string> => (await ward.fetch(`/fhir/r4/${path}`)).text();

const PROFILES_BY_LOINC: Record<string, string> = {
  '2708-6': 'oxygensat',
  '8867-4': 'heartrate',
  '9279-1': 'resprate',
  '8310-5': 'bodytemp',
  '85354-9': 'bp',
};

/** A vital sign's LOINC code implies a profile of its own, which this validator checks only where it is named. */
function namingImpliedProfile(json: string): string {
  const name = PROFILES_BY_LOINC[JSON.parse(json).code?.coding?.[1]?.code];
  return name ? json.replace('"profile":[', `"profile":["http://hl7.org/fhir/StructureDefinition/${name}",`) : json;
}

/** Resources that differ only in ids, times and numbers have the same shape. */
const shapeOf = (resource: object): string =>
  JSON.stringify(resource, (key, value) => {
    if (typeof value === 'number' || /^(id|lastUpdated|recorded|start|end|effectiveDateTime|identifier)$/.test(key))
      return 0;
    return key === 'reference' ? value.split('/')[0] : value;
  });

it.runIf(hasShared() && hasTool('java', 'mvn'))(
  'HAPI finds no error in any kind of resource, and finds each that is planted',
  async () => {
    const served: Record<string, string> = {};
    const { id: setting } = (await everyPage(ward, '/fhir/workflow/DeviceSetting?device=wm-1&name=spo2_low'))[0];
    await ward.fetch(`/fhir/workflow/DeviceSetting/${setting}`, 'PUT', { valueQuantity: { value: 85 } });
    const subscription = {
      resourceType: 'Subscription',
      status: 'requested',
      reason: 'A test',
      criteria: 'Observation',
    };
    await ward.fetch('/fhir/r4/Subscription', 'POST', { ...subscription, channel: { type: 'websocket' } });

    const claimed = new Set<string>();
    const { resource: offers } = (await ward.json('/fhir/r4/metadata')).rest[0];
    for (const { type } of offers) {
      const resources = await everyPage(ward, `/fhir/r4/${type}`);
      expect(resources.length, type).toBeGreaterThan(0);
      for (const { id, meta } of new Map(resources.map((resource) => [shapeOf(resource), resource])).values()) {
        served[`${type}-${id}.json`] = namingImpliedProfile(await text(`${type}/${id}`));
        for (const profile of meta?.profile ?? []) claimed.add(profile);
      }
    }
    expect([...claimed].sort()).toEqual(offers.flatMap(({ supportedProfile = [] }: any) => supportedProfile).sort());

    for (const name of Object.values(PROFILES_BY_LOINC)) expect(Object.values(served).join()).toContain(`/${name}"`);

    for (const said of ['"comparator"', 'alarm-limits', 'bodySite', '55423-8'])
      expect(Object.values(served).join()).toContain(said);

    const includes = '_include=Observation:*&_include:iterate=DeviceMetric:*&_include:iterate=Device:parent';
    const others = {
      metadata: 'metadata',
      // With its metrics and devices in the Bundle, the validator also checks the profiles of what each refers to.
      linked: `Observation/$lastn?device=wm-1&${includes}`,
      unassigned: `Observation?device=${LONG_IDS[1]}&_count=2&${includes}`,
      empty: 'Observation?patient=nobody',
      history: 'Observation/_history?_count=2',
      'bad-parameter': 'Observation?code:text=x',
      'not-found': 'Observation/none',
    };
    for (const [name, path] of Object.entries(others)) served[`${name}.json`] = await text(path);

    const [pulse] = await everyPage(ward, '/fhir/r4/Observation?patient=1&code=149530');
    const broken: Record<string, [change: object, error: RegExp]> = {
      'core.json': [{ status: 'done' }, /done/],
      'guide.json': [{ device: undefined }, /Observation.device: minimum required = 1.*NumericObservation/],
      'vital-signs.json': [{ category: undefined }, /Observation.category: minimum required = 1/],
      'unit.json': [{ valueQuantity: { ...pulse.valueQuantity, code: '{beat}/min' } }, /\/min/],
    };
    const planted = Object.entries(broken).map(([name, [change]]) => [
      name,
      namingImpliedProfile(JSON.stringify({ ...pulse, ...change })),
    ]);

    const verdicts = await validate('R4', { ...served, ...Object.fromEntries(planted) }, POCD_DEFINITIONS);
    expect(Object.keys(served).flatMap((name) => verdicts[name]!.errors.map((error) => `${name} ${error}`))).toEqual(
      [],
    );
    for (const [name, [, error]] of Object.entries(broken))
      expect(verdicts[name]!.errors.join('\n'), name).toMatch(error);
  },
);

describe("Medplum's client", () => {
  const client = () =>
    new MedplumClient({ baseUrl: ward.gateway.httpUrl, fhirUrlPath: 'fhir/r4', accessToken: ward.token, fetch });

  it('searches, pages and follows a reference', async () => {
    const pages = [];
    for await (const page of client().searchResourcePages('Observation', {
      patient: 'Patient/1',
      code: '8867-4',
      _sort: 'date',
      _count: '4',
    })) {
      pages.push(page);
    }
    expect(pages.map((page) => page.map(({ valueQuantity }) => valueQuantity?.value))).toEqual([
      [60, 61, 62, 63],
      [64, 65, 66, 67],
      [68, 69],
    ]);
    expect(await client().readReference(pages[0]![0]!.device!)).toMatchObject({ source: { reference: 'Device/wm-1' } });
  });

  it('understands a refusal', async () => {
    const refused = client().search('Observation', 'colour=red');
    await expect(refused).rejects.toBeInstanceOf(OperationOutcomeError);
    await expect(refused).rejects.toThrow(/no search parameter "colour"/);
  });
});
