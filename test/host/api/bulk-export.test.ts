import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { waitFor } from '../../support/wait.js';
import { closeWards, START, steady, Ward } from '../../support/ward.js';

let ward: Ward;
beforeAll(async () => {
  ward = await Ward.open();
  await ward.feed(steady(70));
  await ward.feed(steady(10), { id: 'ox-2', patient: 'Patient/2' });
  await ward.feed(steady(5), { id: 'spare', patient: undefined });
});
afterAll(closeWards);

async function kickOff(path: string, body?: object): Promise<string> {
  const response = await ward.fetch(path, body ? 'POST' : 'GET', body);
  expect(response.status).toBe(202);
  return response.headers.get('content-location')!;
}

async function collect(statusUrl: string) {
  const manifest: any = await waitFor('the export', async () => {
    const response = await ward.fetch(statusUrl);
    return response.status !== 202 && response.json();
  });
  const files: Record<string, any[]> = {};
  for (const { type, url } of manifest.output) {
    const response = await ward.fetch(url);
    expect(response.headers.get('content-type')).toBe('application/fhir+ndjson');
    files[type] = (await response.text())
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line));
  }
  return {
    manifest,
    files,
    counts: Object.fromEntries(Object.entries(files).map(([type, all]) => [type, all.length])),
  };
}

describe('$export', () => {
  it('gives what a search gives, by kick-off, status, files and delete', async () => {
    const statusUrl = await kickOff('/fhir/r4/$export');
    const { manifest, files, counts } = await collect(statusUrl);
    expect(manifest).toMatchObject({
      request: `${ward.gateway.httpUrl}/fhir/r4/$export`,
      requiresAccessToken: true,
      error: [],
    });
    expect(counts).toEqual({ DeviceDefinition: 3, Device: 9, DeviceMetric: 6, Observation: 170 });
    expect(new Set(files.DeviceDefinition!.map(({ id }) => id)).size).toBe(3);
    const { entry } = await ward.json('/fhir/r4/Observation?_count=1000');
    expect(files.Observation).toEqual(entry.map(({ resource }: any) => resource));

    expect((await fetch(manifest.output[0].url)).status).toBe(401);
    expect((await ward.fetch(statusUrl, 'DELETE')).status).toBe(202);
    expect([(await ward.fetch(statusUrl)).status, (await ward.fetch(manifest.output[0].url)).status]).toEqual([
      404, 404,
    ]);
  });

  it.each([
    ['/fhir/r4/Patient/$export?_type=Observation,Device', { Device: 6, Observation: 160 }],
    [
      '/fhir/r4/$export?_type=Observation&_typeFilter=Observation%3Fcode%3D150456%26patient%3DPatient/2',
      { Observation: 10 },
    ],
    ['/fhir/r4/$export?_type=Observation&_typeFilter=Observation%3Fpatient%3DPatient/9', {}],
    ['/fhir/r5/$export?_type=DeviceAssociation&_outputFormat=ndjson', { DeviceAssociation: 2 }],
  ])('narrows %s', async (path, expected) => {
    expect((await collect(await kickOff(path))).counts).toEqual(expected);
  });

  it('takes its patients from posted Parameters', async () => {
    const parameter = [{ name: 'patient', valueReference: { reference: 'Patient/2' } }];
    const { counts } = await collect(
      await kickOff('/fhir/r4/Patient/$export', { resourceType: 'Parameters', parameter }),
    );
    expect(counts).toMatchObject({ Device: 3, Observation: 20 });
  });

  it.each([
    '_type=Encounter',
    '_since=yesterday',
    '_outputFormat=csv',
    'patient=Patient/1',
    '_typeFilter=Observation%3Fx%3D1',
  ])('refuses %s', async (query) => {
    const response = await ward.fetch(`/fhir/r4/$export?${query}`);
    expect([response.status, ((await response.json()) as any).issue[0].expression]).toEqual([
      400,
      [query.split('=')[0]],
    ]);
  });

  it.each(['patient=2', 'patient='])('refuses %s, which would give an empty export', async (query) => {
    const response = await ward.fetch(`/fhir/r4/Patient/$export?${query}`);
    expect([response.status, await response.text()]).toEqual([400, expect.stringContaining('is no patient')]);
  });

  it('outlasts a restart, loses nothing to a correction, and leaves a late backlog to the next export', async () => {
    const statusUrl = await kickOff('/fhir/r4/$export?_type=Observation');
    await ward.feed(steady(4), { from: -3600 });
    await ward.gateway.timeline.registry.assign('ox-2', 'Patient/3', START + 9000);
    await ward.restart({}, { httpPort: ward.gateway.httpPort });
    const { manifest, counts } = await collect(statusUrl);
    expect(counts).toEqual({ Observation: 170 });
    const next = await collect(await kickOff(`/fhir/r4/$export?_type=Observation&_since=${manifest.transactionTime}`));
    expect(next.counts).toEqual({ Observation: 8 + 2 });
  });
});
