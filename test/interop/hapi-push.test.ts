// HAPI's JPA server, with referential integrity on, as the consumer of `--push`.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { cli } from '../support/cli.js';
import { launchGateway, type TestGateway } from '../support/gateway.js';
import { startJavaConsumer } from '../support/java-consumer.js';
import type { Running } from '../support/process.js';
import { tempFolder } from '../support/scratch.js';
import { hasShared, sharedPath } from '../support/shared.js';
import { hasTool } from '../support/tools.js';
import { readSnapshots } from '../support/uplink.js';
import { waitFor } from '../support/wait.js';
import { dip, isAlert, secondOf, START } from '../support/ward.js';

const TIMEOUT_MS = 240_000;

describe.runIf(hasShared() && hasTool('java', 'mvn'))('pushing to HAPI JPA', () => {
  let hapi: Running;
  let base = '';

  beforeAll(async () => {
    const { process, port } = await startJavaConsumer('FhirServer');
    [hapi, base] = [process, `http://127.0.0.1:${port}/fhir`];
  });

  async function tellHapi(command: 'stop' | 'start') {
    hapi.child.stdin.write(`${command}\n`);
    await hapi.printed(new RegExp(`done: ${command}`));
  }

  async function admit(id: string) {
    const body = JSON.stringify({ resourceType: 'Patient', id });
    const response = await fetch(`${base}/Patient/${id}`, {
      method: 'PUT',
      headers: { 'content-type': 'application/fhir+json' },
      body,
    });
    expect(response.status, await response.text()).toBe(201);
  }

  async function search(query: string): Promise<any[]> {
    const { entry = [] }: any = await (await fetch(`${base}/${query}&_count=5000`)).json();
    return entry.map(({ resource }: any) => resource);
  }

  const until = (gateway: TestGateway, test: (status: any) => unknown) =>
    waitFor(`${test}`, async () => (await gateway.json('/admin/deliveries')).destinations.find(test), TIMEOUT_MS);
  const caughtUp = (gateway: TestGateway) =>
    until(gateway, ({ state, retrying }) => state === 'current' && retrying === 0);

  async function replay(gateway: TestGateway, id: string, patient: string, file: string, description = 'oximeter') {
    const [key, start] = [await gateway.provision(id, patient), new Date(START).toISOString()];
    const flags = ['--key', key, '--gateway', gateway.coapUrl, '--replay', file, '--start', start, '--speed', 'max'];
    await cli(['simulate', `examples/${description}.yaml`, ...flags]);
  }

  function written(name: string, text: string): string {
    const path = join(tempFolder(), name);
    writeFileSync(path, text);
    return path;
  }
  const syntheticDip = () =>
    written('dip.csv', ['t,spo2,pulse', ...dip().map((values, at) => [at, ...values].join())].join('\n'));

  it('gives back the recording, though the server is stopped and the gateway killed on the way', async () => {
    await admit('p1');
    const gateway = await launchGateway({ args: ['--push', base] });
    const replayed = replay(gateway, 'ox-1', 'Patient/p1', sharedPath('data', 'numerics', 'hypoxia_masimo.csv'));
    await until(gateway, ({ delivered }) => delivered > 0);
    await tellHapi('stop');
    const { delivered } = await until(gateway, ({ state }) => state === 'failing');
    await tellHapi('start');
    const midway = await until(gateway, (status) => status.delivered > delivered);
    await gateway.restart();
    await replayed;
    expect(await caughtUp(gateway)).toMatchObject({
      refused: 0,
      delivered: expect.toSatisfy((all) => all > midway.delivered),
    });

    const observations = await search('Observation?patient=p1');
    for (const [column, code] of ['150456', '149530'].entries()) {
      const readings = observations.filter((each) => each.code.coding[0].code === code);
      const found = readings.map((each) => [secondOf(each), each.valueQuantity.value]).sort(([a], [b]) => a - b);
      expect(found).toEqual(readSnapshots('hypoxia_masimo').map(({ second, values }) => [second, values[column]]));
    }
    const alerts = observations.filter(isAlert).map(({ id }) => id);
    const raised = await gateway.search('/fhir/r4/Observation?category=alert');
    expect(alerts.length).toBeGreaterThan(0);
    expect(alerts.sort()).toEqual(raised.map(({ id }) => id).sort());
    await gateway.stop();
  });

  it("keeps an unknown patient's readings with HAPI's reason, until they are sent again", async () => {
    const gateway = await launchGateway({ args: ['--push', `phd=${base}`] });
    await replay(
      gateway,
      'patch-1',
      'Patient/p2',
      written('temp.csv', 't,temp\n0,36.50\n60,37.00\n'),
      'thermometer-patch',
    );
    const { name } = await caughtUp(gateway);
    expect(await cli(['status', '--data', gateway.data, '--refused', name])).toMatch(
      /2 entries of patch-1 for Patient\/p2\n.*Patient\/p2 not found/,
    );
    expect((await fetch(`${base}/Patient/p2`)).status).toBe(404);

    await admit('p2');
    await cli(['status', '--data', gateway.data, '--retry', name]);
    expect(await caughtUp(gateway)).toMatchObject({ refused: 0 });
    const text = await (await fetch(`${base}/Observation?patient=p2&_sort=date&_pretty=false`)).text();
    expect(text.match(/(?<="valueQuantity":\{"value":)[\d.]+/g)).toEqual(['36.50', '37.00']);
    await gateway.stop();
  });

  it('lets the server choose the ids, with no duplicate from a repeat or a correction', async () => {
    await Promise.all(['p3', 'p4'].map(admit));
    const file = (name: string) =>
      written(
        'destinations.yaml',
        `destinations: [{ name: ${name}, push: "${base}", ids: conditional, filter: { interval: 10s } }]`,
      );
    const gateway = await launchGateway({ args: ['--destinations', file('first')] });
    await replay(gateway, 'ox-3', 'Patient/p3', syntheticDip());
    expect(await caughtUp(gateway)).toMatchObject({ refused: 0 });
    const first = await search('Observation?patient=p3');
    expect(first.every(({ id }) => /^\d+$/.test(id))).toBe(true);
    const causes = first
      .filter(isAlert)
      .map(({ derivedFrom }) => first.find(({ id }) => derivedFrom[0].reference === `Observation/${id}`));
    expect(causes.map(secondOf).sort()).toEqual([25, 35]);

    await cli([
      'assign',
      'ox-3',
      '--data',
      gateway.data,
      '--patient',
      'Patient/p4',
      '--from',
      new Date(START + 30_000).toISOString(),
    ]);
    await caughtUp(gateway);
    await gateway.stop();
    await cli(['status', '--data', gateway.data, '--forget', 'first']);
    const everything = written('again.yaml', `destinations: [{ name: again, push: "${base}", ids: conditional }]`);
    await gateway.start(['--destinations', everything]);
    expect(await caughtUp(gateway)).toMatchObject({ refused: 0 });
    const [before, after] = [await search('Observation?patient=p3'), await search('Observation?patient=p4')];
    // The hand-over parts the alert, so each has a start and an end.
    expect([before.length, after.length]).toEqual([62, 42]);
    expect([...before, ...after].map(({ id }) => id)).toEqual(expect.arrayContaining(first.map(({ id }) => id)));
    expect(await search('Device?identifier=urn:fhirwick:id%7Cox-3')).toHaveLength(1);
    await gateway.stop();
  });

  it.each([
    ['ox-4', 'bundle: transaction'],
    ['ox-5', 'bundle: batch'],
    ['ox-6', 'bundle: batch, ids: conditional'],
    ['ox-7', 'patientLink: conditional'],
    ['ox-8', 'bundle: none'],
  ])(
    "finds a patient who is registered later by identifier, and leaves the hospital's Device/%s alone: %s",
    async (id, settings) => {
      const put = (resource: any) =>
        fetch(`${base}/${resource.resourceType}/${resource.id}`, {
          method: 'PUT',
          headers: { 'content-type': 'application/fhir+json' },
          body: JSON.stringify(resource),
        });
      await put({ resourceType: 'Device', id, type: { text: 'Infusion pump' } });
      const file = written(
        'destinations.yaml',
        `destinations: [{ name: ehr, push: "${base}", filter: { interval: 10s }, zone: Europe/Oslo, ${settings} }]`,
      );
      const gateway = await launchGateway({ args: ['--destinations', file] });
      await replay(gateway, id, `urn:oid:1.2.3|${id}`, syntheticDip());
      expect((await caughtUp(gateway)).refused).toBeGreaterThan(0);
      await put({ resourceType: 'Patient', id: `of-${id}`, identifier: [{ system: 'urn:oid:1.2.3', value: id }] });
      await until(gateway, ({ refused }) => refused === 0);
      const observations = await search(`Observation?patient=of-${id}`);
      expect(observations.filter(isAlert).map(secondOf).sort()).toEqual([25, 35]);
      expect(observations.filter((each) => !isAlert(each))).toHaveLength(12);
      expect(observations[0].effectiveDateTime).toMatch(/\+0[12]:00$/);
      expect(await search(`Device?_id=${id}`)).toMatchObject([
        { meta: { versionId: '1' }, type: { text: 'Infusion pump' } },
      ]);
      await gateway.stop();
    },
  );
});
