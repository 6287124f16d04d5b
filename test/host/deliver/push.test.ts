import { readFileSync } from 'node:fs';
import { afterAll, describe, expect, it } from 'vitest';
import { pruneDelivered } from '../../../host/deliver/deliveries.js';
import { packagePath } from '../../../host/package-root.js';
import { cli } from '../../support/cli.js';
import { closeConsumers, fhirConsumer, NEVER, outcome, type Reply } from '../../support/consumers.js';
import { waitFor } from '../../support/wait.js';
import { closeWards, dip, isAlert, secondOf, START, steady, Ward } from '../../support/ward.js';

afterAll(() => closeWards().then(closeConsumers));

async function setUp(more: object = {}, existing = ['Patient/1']) {
  const ehr = await fhirConsumer(...existing);
  const file = { destinations: [{ name: 'ehr', push: ehr.url, ...more }] };
  return { ehr, file, ward: await Ward.open(file) };
}

const isSpo2 = (observation: any) => observation.code.coding[0].code === '150456';
const subjects = (observations: any[]) => [...new Set(observations.map(({ subject }) => subject.reference))].sort();

describe.concurrent('push', () => {
  it('sends each reading once, in bounded Bundles, after what it refers to', async () => {
    const { ehr, ward, file } = await setUp({ batch: 50 });
    await ward.feed(steady(130));
    await ward.settled();
    await ward.restart(file);
    await ward.feed(steady(20), { from: 130 });
    expect(await ward.settled()).toMatchObject([
      { name: 'ehr', delivered: 300, refused: 0, lag: { logs: 0, seconds: 0 } },
    ]);
    expect(ehr.observations).toHaveLength(300);
    const spo2 = ehr
      .held()
      .filter(isSpo2)
      .sort((a, b) => secondOf(a) - secondOf(b));
    expect(spo2.map(({ valueQuantity }) => valueQuantity.value)).toEqual(
      [...steady(130), ...steady(20)].map(([value]) => value),
    );
    expect(Math.max(...ehr.heard.map(({ text }) => (text ? JSON.parse(text).entry.length : 0)))).toBe(50);
  });

  it.each(['phd', 'r5', 'stu3'])('sends the %s base, with every reference resolved', async (base) => {
    const { ehr, ward } = await setUp({ base });
    await ward.feed(dip());
    expect(await ward.settled()).toMatchObject([{ refused: 0 }]);
    expect(ehr.held().filter(isSpo2)).toHaveLength(50);
    const [first] = ehr.held().filter(isSpo2);
    const { meta, ...served } = await ward.json(`/fhir/${base}/Observation/${first.id}`);
    expect(first).toMatchObject(served);
  });

  it.each<[string, Reply | typeof NEVER, RegExp]>([
    ['a 503', outcome(503, 'Upgrading'), /^HTTP 503: Upgrading/],
    [
      'an HTML page with status 200',
      { body: '<html><h1>Please sign in</h1></html>' },
      /not a transaction response.*Please sign in/,
    ],
    [
      'a response with entries missing',
      { body: { resourceType: 'Bundle', type: 'transaction-response' } },
      /answered 0 of/,
    ],
    ['a redirect', { status: 302, headers: { location: '/login?secret=1' } }, /redirects to \/login$/],
    ['a 404 for the URL itself', { status: 404 }, /^HTTP 404/],
    ['silence', NEVER, /no answer within 1 s/],
  ])('retries after %s, and refuses nothing', async (_, reply, error) => {
    const { ehr, ward } = await setUp({ timeout: reply === NEVER ? '1s' : '30s' });
    ehr.script = () => reply;
    await ward.feed(steady(10));
    const failing = await ward.until(({ state }) => state === 'failing');
    expect(failing.lastError!.message).toMatch(error);
    expect(failing).toMatchObject({ delivered: 0, lag: { logs: expect.toSatisfy((logs) => logs > 0) } });
    ehr.script = () => undefined;
    expect(await ward.settled()).toMatchObject([{ refused: 0 }]);
    expect(ehr.held()).toHaveLength(20);
  });

  it('shows in the metrics once it has failed for its warnAfter', async () => {
    const { ehr, ward } = await setUp({ warnAfter: '1s' });
    const gauge = async () =>
      /^fhirwick_delivery_trouble.* (\d)$/m.exec(await (await ward.fetch('/metrics')).text())?.[1];
    expect(await gauge()).toBe('0');
    ehr.script = () => outcome(503, 'Upgrading');
    await ward.feed(steady(5));
    await ward.until(({ trouble }) => trouble?.cause === 'failing');
    expect(await gauge()).toBe('1');
    expect(await cli(['status', '--data', ward.data])).toContain('TROUBLE     it has been failing since');
  });

  it('waits as long as Retry-After says', async () => {
    const { ehr, ward } = await setUp();
    ehr.script = () => (ehr.heard.length === 1 ? { status: 429, headers: { 'retry-after': '1' } } : undefined);
    await ward.feed(steady(5));
    await ward.settled();
    expect(ehr.heard[1]!.at - ehr.heard[0]!.at).toBeGreaterThanOrEqual(990);
  });

  it('makes Bundles smaller after a 413, and keeps them so', async () => {
    const { ehr, ward } = await setUp();
    const isLarge = ({ text }: { text: string }) => text.length > 4000;
    ehr.script = (request) => (isLarge(request) ? { status: 413 } : undefined);
    await ward.feed(steady(60));
    expect(await ward.settled()).toMatchObject([{ refused: 0 }]);
    expect(ehr.observations).toHaveLength(120);
    expect(ehr.heard.filter(isLarge).length).toBeLessThan(10);
  });

  it("keeps an unknown patient's readings, lets the rest flow, and sends them again when asked", async () => {
    const { ehr, ward } = await setUp();
    await ward.feed(steady(60), { id: 'stranger', patient: 'Patient/12' });
    await ward.feed(steady(60));
    await ward.settled();
    expect(ehr.held()).toHaveLength(120);
    expect(subjects(ehr.held())).toEqual(['Patient/1']);
    expect(ehr.heard.length).toBeLessThan(30);
    expect(ehr.heard.some(({ text }) => text.includes('"resourceType":"Patient"'))).toBe(false);
    const { items } = await ward.json('/admin/deliveries/ehr/refused');
    expect(items).toContainEqual(
      expect.objectContaining({ patient: 'Patient/12', reason: 'HTTP 400: Resource Patient/12 not found' }),
    );

    await pruneDelivered(ward.gateway.timeline, Date.now() + 1000);
    ehr.resources.set('Patient/12', {});
    expect(await ward.json('/admin/deliveries/ehr/retry', 'POST')).toEqual({ queued: expect.any(Number) });
    expect(await ward.settled()).toMatchObject([{ refused: 0 }]);
    expect(ehr.held()).toHaveLength(240);
    expect(ehr.resources.get('Device/stranger').patient).toEqual({ reference: 'Patient/12' });
  });

  it.each([422, 403])('isolates the one reading that earns a %i', async (status) => {
    const { ehr, ward } = await setUp();
    ehr.script = ({ text }) => (text.includes('"value":67,') ? outcome(status, 'Implausible') : undefined);
    await ward.feed(steady(20));
    expect(await ward.settled()).toMatchObject([{ delivered: 39, refused: 1 }]);
    expect(ehr.held()).toHaveLength(39);
    expect(ward.logged.join()).not.toContain('Implausible');

    const path = async () =>
      `/admin/deliveries/ehr/refused/${(await ward.json('/admin/deliveries/ehr/refused')).items[0].id}`;
    expect((await ward.fetch(`${await path()}/retry`, 'POST')).status).toBe(202);
    expect(await ward.settled()).toMatchObject([{ refused: 1 }]);
    expect((await ward.fetch(await path(), 'DELETE')).status).toBe(204);
    expect(await ward.settled()).toMatchObject([{ refused: 0 }]);
  });

  it('sends readings although the server lacks the ward, and says so', async () => {
    const { ehr, ward } = await setUp();
    await ward.feed(steady(5), { location: 'Location/ward-5' });
    const [status] = await ward.settled();
    expect(ehr.held()).toHaveLength(10);
    expect(status!.lastError!.message).toContain('Device/ox-1 was taken only without its location');
    expect(ehr.resources.get('Device/ox-1').patient).toEqual({ reference: 'Patient/1' });
  });

  it('introduces a device again to a server that has lost it', async () => {
    const { ehr, ward } = await setUp();
    await ward.feed(steady(5));
    await ward.settled();
    ehr.resources = new Map([['Patient/1', {}]]);
    await ward.feed(steady(5), { from: 5 });
    expect(await ward.settled()).toMatchObject([{ refused: 0 }]);
    expect(ehr.held()).toHaveLength(10);
  });

  it('sends a correction as an update, and voids it where the new patient is filtered out', async () => {
    const [all, one] = [await fhirConsumer('Patient/1', 'Patient/2'), await fhirConsumer('Patient/1')];
    const ward = await Ward.open({
      destinations: [
        { name: 'all', push: all.url },
        { name: 'one', push: one.url, filter: { patients: ['Patient/1'] } },
      ],
    });
    await ward.feed(steady(20));
    await ward.settled();
    await ward.gateway.timeline.registry.assign('ox-1', 'Patient/2', START + 15_000);
    await ward.settled();
    const late = (observation: any) => secondOf(observation) >= 15;
    expect(all.observations).toHaveLength(50);
    expect(all.held()).toHaveLength(40);
    expect(subjects(all.held().filter(late))).toEqual(['Patient/2']);
    expect(one.held().filter(({ status }) => status === 'entered-in-error')).toEqual(one.held().filter(late));
    expect(one.held().filter(late)).toHaveLength(10);
    expect(one.heard.map(({ text }) => text).join()).not.toContain('Patient/2');
  });

  it('puts an alert ahead of a backlog', async () => {
    const { ehr, ward, file } = await setUp();
    await ward.restart();
    await ward.feed([...steady(600), ...dip()]);
    await ward.restart(file);
    await ward.settled();
    expect(ehr.observations.slice(0, 4).map(isAlert)).toEqual([false, true, false, true]);
    expect(ehr.held()).toHaveLength(1302);
  });

  it('is held up neither by another destination, nor by its own slow Bundle of readings', async () => {
    const [dead, slow] = [await fhirConsumer(), await fhirConsumer('Patient/1')];
    dead.script = () => NEVER;
    const ward = await Ward.open({}, { push: [dead.url, slow.url] });
    slow.script = ({ text }) => (text.includes('"value":200,') ? NEVER : undefined);
    await ward.feed([[97, 200]]);
    await waitFor('the Bundle that hangs', () => slow.heard.some(({ text }) => text.includes('"value":200,')));
    await ward.feed(dip(), { from: 10 });
    await waitFor('both alerts', () => slow.held().filter(isAlert).length === 2, 25_000);
  });
});

describe.concurrent('the filter', () => {
  it('selects by patient, device, location, code and kind', async () => {
    const filters = [
      { patients: ['Patient/2'] },
      { devices: ['ox-1'], codes: ['MDC_PULS_OXIM_PULS_RATE'] },
      { locations: ['ward-5'], codes: ['http://loinc.org|59408-5'] },
      { kinds: ['alerts'] },
    ];
    const consumers = await Promise.all(filters.map(() => fhirConsumer('Patient/1', 'Patient/2', 'Location/ward-5')));
    const ward = await Ward.open({
      destinations: filters.map((filter, at) => ({ name: `d${at}`, push: consumers[at]!.url, filter })),
    });
    await ward.feed(dip(), { location: 'Location/ward-5' });
    await ward.feed(steady(7), { id: 'ox-2', patient: 'Patient/2' });
    await ward.settled();
    const counts = consumers.map(({ held }) => [
      held().filter(isSpo2).length,
      held().filter(isAlert).length,
      held().length,
    ]);
    expect(counts).toEqual([
      [7, 0, 14],
      [0, 0, 50],
      [50, 2, 52],
      [2, 2, 4],
    ]);
  });

  it('thins to one real reading a minute, across a restart, a late backlog and a correction', async () => {
    const { ehr, ward, file } = await setUp({ filter: { interval: '1min' } }, ['Patient/1', 'Patient/2']);
    await ward.feed(steady(50), { from: 100 });
    await ward.settled();
    await ward.restart(file);
    await ward.feed(steady(60), { from: 150 });
    await ward.feed([[null, 70], ...steady(99)]);
    await ward.settled();
    const picked = () =>
      ehr
        .held()
        .filter(isSpo2)
        .map((each) => [secondOf(each), each.valueQuantity.value]);
    expect(picked()).toEqual([
      [100, 95],
      [120, 95],
      [180, 97],
      [1, 95],
    ]);
    expect(ehr.observations).toHaveLength(8);

    await ward.gateway.timeline.registry.assign('ox-1', 'Patient/2', START);
    await ward.settled();
    expect(ehr.held()).toHaveLength(8);
    expect(subjects(ehr.held())).toEqual(['Patient/2']);
  });

  it('never thins an alert away, nor the reading that it is derived from', async () => {
    const { ehr, ward } = await setUp({ filter: { interval: '1h' } });
    await ward.feed(dip());
    expect(await ward.settled()).toMatchObject([{ refused: 0 }]);
    const causes = ehr
      .held()
      .filter(isAlert)
      .map(({ derivedFrom }) => ehr.resources.get(derivedFrom[0].reference));
    expect(causes.map(secondOf)).toEqual([25, 35]);
    expect(ehr.held()).toHaveLength(6);
  });
});

describe('retention', () => {
  it('waits for a destination that no gateway serves, until it is forgotten', async () => {
    const { ward } = await setUp();
    expect((await ward.fetch('/admin/deliveries/ehr', 'DELETE')).status).toBe(409);
    await ward.restart();
    await ward.feed(steady(180));
    const { timeline } = ward.gateway;
    await pruneDelivered(timeline, Date.now() + 1000);
    expect(await timeline.entries.count({ kinds: ['reading'] })).toBe(360);

    const { token } = await timeline.tokens.create('settings');
    expect((await ward.fetch('/admin/deliveries/ehr', 'DELETE', undefined, token)).status).toBe(403);
    expect((await ward.fetch('/admin/deliveries/ehr', 'DELETE')).status).toBe(204);
    expect(await ward.json('/admin/deliveries')).toEqual({ destinations: [] });
    await pruneDelivered(timeline, Date.now() + 1000);
    expect(await timeline.entries.count({ kinds: ['reading'] })).toBe(0);
  });
});

describe('what is stored', () => {
  it('is taken up from the golden documents of format 1', async () => {
    const [ehr, ward] = [await fhirConsumer('Patient/1'), await Ward.open()];
    const golden = readFileSync(packagePath('test', 'golden', 'delivery', 'documents-1.json'), 'utf8');
    await ward.gateway.timeline.documents.write(JSON.parse(golden));
    await ward.restart({ destinations: [{ name: 'ehr', push: ehr.url, filter: { interval: '1min' } }] });
    await ward.feed(steady(61));
    expect(await ward.settled()).toMatchObject([
      { name: 'ehr', delivered: 42 + 3, refused: 1 },
      { name: 'subscription-s1', delivered: 2 },
    ]);
    expect(ehr.held().filter(isSpo2).map(secondOf)).toEqual([60]);
    expect((await ward.json('/admin/deliveries/ehr/refused')).items).toMatchObject([
      { deviceId: 'ox-9', reason: 'HTTP 422' },
    ]);
  });
});
