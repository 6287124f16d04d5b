import { once } from 'node:events';
import { request } from 'node:http';
import { afterAll, describe, expect, it } from 'vitest';
import { WebSocket } from 'ws';
import { isAllowed } from '../../../host/deliver/subscriptions/allow-list.js';
import { closeConsumers, httpConsumer, type Reply } from '../../support/consumers.js';
import { waitFor } from '../../support/wait.js';
import { closeWards, dip, isAlert, steady, Ward } from '../../support/ward.js';

afterAll(() => closeWards().then(closeConsumers));

const ROOT = '/fhir/r4/Subscription';
const SPO2 = 'Observation?patient=Patient/1&code=150456';
const payload = 'application/fhir+json';

const subscription = (channel: object, more: object = {}) => ({
  ...{ resourceType: 'Subscription', status: 'requested', reason: 'A test', criteria: SPO2 },
  ...{ channel: { type: 'rest-hook', ...channel }, ...more },
});

async function setUp(channel: object = {}, more: object = {}) {
  const script = { reply: {} as Reply };
  const hook = await httpConsumer(() => script.reply);
  const file = { allowEndpoints: [`${hook.url}/hook`] };
  const ward = await Ward.open(file);
  const made = await ward.json(ROOT, 'POST', subscription({ endpoint: `${hook.url}/hook`, ...channel }, more));
  const path = `${ROOT}/${made.id}`;
  const inStatus = (status: string) =>
    waitFor(`the status ${status}`, () => ward.json(path).then((now) => now.status === status && now));
  return { hook, script, file, ward, made, path, inStatus };
}

describe.concurrent('rest-hook', () => {
  it('puts each new match, with its headers, also after a restart', async () => {
    const { hook, file, ward, made } = await setUp({ payload, header: ['X-Key: open sesame'] });
    expect(made.status).toBe('active');
    await ward.feed(steady(3));
    await ward.feed(steady(3), { id: 'ox-2', patient: 'Patient/2' });
    await ward.settled();
    await ward.restart(file);
    await ward.feed(steady(2), { from: 3 });
    await ward.settled();
    const found = (await ward.json(`/fhir/r4/${SPO2}`)).entry.map(
      ({ resource }: any) => `PUT /hook/Observation/${resource.id}`,
    );
    expect(found).toHaveLength(5);
    expect(hook.heard.map(({ method, path }) => `${method} ${path}`)).toEqual(found);
    expect(hook.heard[0]!.headers).toMatchObject({ 'x-key': 'open sesame', 'content-type': payload });
  });

  it('goes to error with the reason, and catches up when the endpoint is back', async () => {
    const { hook, script, ward, inStatus } = await setUp();
    script.reply = { status: 500, body: 'Out of order' };
    await ward.feed(steady(3));
    expect((await inStatus('error')).error).toBe('HTTP 500: Out of order');
    expect((await ward.json(`${ROOT}?status=error`)).total).toBe(1);
    expect((await ward.json(`${ROOT}?status=active`)).total).toBe(0);
    script.reply = {};
    expect((await inStatus('active')).error).toBeUndefined();
    expect(await ward.settled()).toMatchObject([{ delivered: 3 }]);
    expect(hook.heard.at(-1)).toMatchObject({ method: 'POST', path: '/hook', text: '' });
  });

  it('thins by its extension, and still sends what an alert is derived from', async () => {
    const extension = [{ url: 'urn:fhirwick:subscription-interval-seconds', valuePositiveInt: 3600 }];
    const { hook, ward, made } = await setUp({ payload }, { criteria: 'Observation?patient=Patient/1', extension });
    await ward.feed(dip());
    await ward.settled();
    const sent = hook.heard.map(({ text }) => JSON.parse(text));
    expect(sent).toHaveLength(6);
    for (const { derivedFrom } of sent.filter(isAlert))
      expect(sent.map(({ id }) => `Observation/${id}`)).toContain(derivedFrom[0].reference);
    expect(made.extension).toEqual(extension);
  });

  it('keeps its place while off, and leaves nothing when deleted or ended', async () => {
    const { hook, file, ward, made, path } = await setUp({ payload });
    expect((await ward.json(path, 'PUT', { ...made, status: 'off' })).status).toBe('off');
    await ward.restart(file);
    await ward.feed(steady(3));
    expect(hook.heard).toEqual([]);
    await ward.fetch(path, 'PUT', made);
    await ward.settled();
    expect(hook.heard).toHaveLength(3);

    expect((await ward.fetch(path, 'DELETE')).status).toBe(204);
    expect((await ward.fetch(path)).status).toBe(404);
    expect((await ward.json(ROOT, 'POST', { ...made, end: '2020-01-01T00:00:00Z' })).status).toBe('off');
    await waitFor('no destination', async () => (await ward.statuses()).length === 0);
  });

  it("follows a redirect only within the allow-list, and keeps the endpoint's headers from another origin", async () => {
    const { hook, script, file, ward, inStatus } = await setUp({ header: ['X-Key: k'] });
    const other = await httpConsumer();
    script.reply = { status: 307, headers: { location: `${other.url}/elsewhere` } };
    await ward.feed(steady(3));
    expect((await inStatus('error')).error).toContain(`redirects to ${other.url}/elsewhere, which is not on`);
    expect(other.heard).toEqual([]);

    await ward.restart({ allowEndpoints: [...file.allowEndpoints, other.url] });
    await ward.settled();
    expect(other.heard.map(({ headers }) => headers['x-key'])).toEqual([undefined]);

    await ward.restart();
    const calls = hook.heard.length;
    await ward.feed(steady(3), { from: 3 });
    expect((await inStatus('error')).error).toContain('not on');
    expect(hook.heard).toHaveLength(calls);
  });

  it('needs the admin scope to be made, or to be read in full', async () => {
    const { ward, made, path } = await setUp({ header: ['X-Key: k'] });
    const { token } = await ward.gateway.timeline.tokens.create('settings');
    const attempts = [
      ward.fetch(ROOT, 'POST', made, token),
      ward.fetch(path, 'PUT', made, token),
      ward.fetch(path, 'DELETE', undefined, token),
    ];
    expect((await Promise.all(attempts)).map(({ status }) => status)).toEqual([403, 403, 403]);
    expect(made.channel.header).toEqual(['X-Key: k']);
    expect(await (await ward.fetch(path, 'GET', undefined, token)).text()).not.toContain('X-Key');
  });

  it('refuses what it cannot honour, and names the field', async () => {
    const { hook, ward } = await setUp();
    const endpoint = `${hook.url}/hook`;
    const cases: [object, string][] = [
      [subscription({ endpoint: `${hook.url}/hooked` }), 'channel.endpoint'],
      [subscription({}), 'channel.endpoint'],
      [subscription({ endpoint, type: 'email' }), 'channel.type'],
      [subscription({ endpoint, header: ['A: b\r\nC: d'] }), 'channel.header[0]'],
      [subscription({ endpoint, header: ['Host: other'] }), 'channel.header[0]'],
      [subscription({ endpoint }, { criteria: 'Observation?patinet=Patient/1' }), 'criteria'],
      [subscription({ endpoint }, { criteria: 'Patient' }), 'criteria'],
      [subscription({ endpoint }, { end: 'tomorrow' }), 'end'],
    ];
    for (const [body, field] of cases) {
      const response = await ward.fetch(ROOT, 'POST', body);
      expect([response.status, ((await response.json()) as any).issue[0].expression]).toEqual([
        422,
        [`Subscription.${field}`],
      ]);
    }
    expect(await ward.statuses()).toHaveLength(1);
  });

  it.each([
    ['https://app.example/hooks', true],
    ['https://APP.example:443/hooks/a?b=c', true],
    ['http://app.example/hooks', false],
    ['https://app.example:444/hooks', false],
    ['https://app.example.other.example/hooks', false],
    ['https://app.example@other.example/hooks', false],
    ['https://app.example/hooks/%2e%2e/admin', false],
    ['https://app.example/hooks/..%2fadmin', false],
    ['https://app.example/hooks/..;/admin', false],
  ])('judges %s by its text alone', (endpoint, allowed) => {
    expect(isAllowed(new URL(endpoint), [new URL('https://app.example/hooks/')])).toBe(allowed);
  });
});

describe.concurrent('WebSocket', () => {
  async function client(ward: Ward, token = ward.token) {
    const { rest } = await ward.json('/fhir/r4/metadata');
    const socket = new WebSocket(rest[0].extension[0].valueUri, { headers: { authorization: `Bearer ${token}` } });
    const heard: string[] = [];
    await once(
      socket.on('message', (data) => heard.push(`${data}`)),
      'open',
    );
    return { socket, heard };
  }

  it('pings for a match, and for one that came while the client was away', async () => {
    const ward = await Ward.open();
    const { id } = await ward.json(ROOT, 'POST', subscription({ type: 'websocket' }));
    const first = await client(ward);
    first.socket.send(`bind ${id}`);
    await ward.feed(steady(3), { id: 'ox-2', patient: 'Patient/2' });
    await ward.settled();
    first.socket.send('bind nothing');
    await waitFor('both answers', () => first.heard.length === 2);
    expect(first.heard).toEqual([`bound ${id}`, expect.stringMatching(/^error nothing /)]);
    await ward.feed(steady(3));
    await waitFor('a ping', () => first.heard.includes(`ping ${id}`));

    await ward.restart();
    await ward.feed(steady(3), { from: 3 });
    await ward.settled();
    const second = await client(ward);
    second.socket.send(`bind ${id}`);
    await waitFor('a ping on binding', () => second.heard.includes(`ping ${id}`));
  });

  it('needs a token, and closes when that is revoked', async () => {
    const ward = await Ward.open();
    await expect(client(ward, 'wrong')).rejects.toThrow('401');
    const { token, info } = await ward.gateway.timeline.tokens.create('read');
    const closed = once((await client(ward, token)).socket, 'close');
    await ward.gateway.timeline.tokens.revoke(info.id);
    expect((await closed)[0]).toBe(1008);
  });

  it("still reads the body of a request that offers h2c, as Java's client does", async () => {
    const ward = await Ward.open();
    const headers = {
      authorization: `Bearer ${ward.token}`,
      'content-type': payload,
      connection: 'Upgrade',
      upgrade: 'h2c',
    };
    const post = request(ward.gateway.httpUrl + ROOT, { method: 'POST', headers }).end(
      JSON.stringify(subscription({ type: 'websocket' })),
    );
    const [response] = await once(post, 'response');
    expect(response.resume().statusCode).toBe(201);
  });
});
