import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { resourcesOfEntry } from '../../../host/fhir/base.js';
import { stringify } from '../../../host/fhir/json.js';
import { PHD } from '../../../host/fhir/phd/index.js';
import type { Reading } from '../../../host/model/timeline.js';
import { brokenRules, CHECKED_PROFILES, phdProfilesOf, type Resolver } from '../../support/phd-rules.js';
import { hasShared, sharedPath } from '../../support/shared.js';
import { capabilities, entries, resourcesIn } from '../../support/specimen.js';

function resolverOver(resources: any[]): Resolver {
  const named = (reference?: string) =>
    resources.find(
      ({ resourceType, id, fullUrl }) => reference && [`${resourceType}/${id}`, fullUrl].includes(reference),
    );
  return (reference) => phdProfilesOf(named(reference));
}

function faultsIn(resources: any[]): string[] {
  const resolve = resolverOver(resources);
  return resources.flatMap((resource) => brokenRules(resource, resolve).map((rule) => `${resource.id}: ${rule}`));
}

const ours = resourcesIn(PHD).map(({ body }) => JSON.parse(stringify(body)));
const byId = (id: string) => ours.find((resource) => resource.id === id);

describe('the Personal Health Device guide', () => {
  it.runIf(hasShared())("has rules that the guide's own examples pass", () => {
    const folder = sharedPath('fhir', 'phd', '2.0', 'examples');
    const examples = readdirSync(folder)
      .map((name) => JSON.parse(readFileSync(`${folder}/${name}`, 'utf8').replace(/^\uFEFF/, '')))
      .flatMap(
        (example) => example.entry?.map(({ resource, fullUrl }: any) => ({ ...resource, fullUrl })) ?? [example],
      );
    expect(examples.flatMap(phdProfilesOf)).toEqual(expect.arrayContaining(CHECKED_PROFILES));
    expect(faultsIn(examples)).toEqual([]);
  });

  it('is met by all that /fhir/phd serves', () => {
    const unused = CHECKED_PROFILES.filter((profile) => !ours.flatMap(phdProfilesOf).includes(profile));
    expect(unused).toEqual(['PhdCompoundObservation']);
    expect(faultsIn(ours)).toEqual([]);
  });

  it.each([
    ['wm-1', { parent: { reference: 'Device/x' } }, 'PhdDevice.parent'],
    ['wm-1', { specialization: [] }, 'PhdDevice.specialization'],
    ['fhirwick-gateway', { version: undefined }, 'PhgDevice.version'],
    ['spo2', { device: { reference: 'DeviceMetric/x' } }, 'PhdNumericObservation.device'],
    ['spo2', { extension: [] }, 'PhdNumericObservation.gateway'],
    ['spo2', { valueQuantity: { value: 97 } }, 'PhdNumericObservation.value'],
    ['bp', { valueString: 'x' }, 'PhdCompoundNumericObservation.value'],
    ['pleth', { category: [] }, 'PhdRtsaObservation.category'],
  ])('is broken by %s with %j', (id, change, rule) => {
    expect(brokenRules({ ...byId(id), ...change }, resolverOver(ours))).toEqual([rule]);
  });

  it("gives the guide's identifier, and none where the device had no time", () => {
    const guard = (id: string) => byId(id).identifier[1]?.value;
    expect(guard('spo2')).toBe('wm-1-123-150456-825667200.250');
    expect(guard('identified')).toBe('wm-1-A-17-urn:oid:2.999.1-150456-825667195.250');
    expect(guard('bounded')).toBeUndefined();
  });

  it('keeps apart two metrics that share a code', () => {
    const first = entries[0] as Reading;
    const twin = { ...first.metric, key: 'spo2_foot' };
    const source = { id: '71-10-00-fe-ff-5f-49-b0', capabilities: { ...capabilities, metrics: [first.metric, twin] } };
    const guards = [first.metric, twin].map(
      (metric) => (resourcesOfEntry(PHD, { ...first, source, metric })[0]!.body as any).identifier[1].value,
    );
    expect(guards).toEqual(['spo2', 'spo2_foot'].map((key) => `711000FEFF5F49B0-123-150456-825667200.250-${key}`));
  });

  it("tells a status in the guide's own way", () => {
    expect(byId('flag-invalid').status).toBe('entered-in-error');
    expect(byId('flag-over').dataAbsentReason.coding[0].code).toBe('positive-infinity');
    expect(byId('flag-demo').meta.security).toMatchObject([{ code: 'HTEST' }]);
  });
});
