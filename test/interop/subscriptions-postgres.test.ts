import { once } from 'node:events';
import { afterAll, expect, it } from 'vitest';
import { WebSocket } from 'ws';
import { closeConsumers, httpConsumer } from '../support/consumers.js';
import { hasPostgres, TestPostgres } from '../support/postgres.js';
import { waitFor } from '../support/wait.js';
import { closeWards, steady, Ward } from '../support/ward.js';

let postgres: TestPostgres | undefined;
afterAll(async () => {
  await closeWards().then(closeConsumers);
  await postgres?.remove();
});

it.runIf(hasPostgres())('serves Subscriptions once, through any gateway, and after one has gone', async () => {
  postgres = await TestPostgres.launch();
  const hook = await httpConsumer();
  const options = { data: await postgres.database(), allowEndpoints: [hook.url] };
  const first = await Ward.open({}, options);
  const common = { resourceType: 'Subscription', status: 'requested', reason: 'A test', criteria: 'Observation' };
  const subscribe = (channel: object) => first.json('/fhir/r4/Subscription', 'POST', { ...common, channel });
  await subscribe({ type: 'rest-hook', endpoint: hook.url, payload: 'application/fhir+json' });
  const { id } = await subscribe({ type: 'websocket' });
  await first.feed(steady(1), { id: 'ox-0' });
  await first.settled();

  const second = await Ward.open({}, options);
  const headers = { authorization: `Bearer ${second.token}` };
  const socket = new WebSocket(`${second.gateway.httpUrl.replace('http', 'ws')}/fhir/r4/websocket`, { headers });
  let pings = 0;
  socket.on('message', (data) => (pings += Number(`${data}` === `ping ${id}`)));
  await once(socket, 'open');
  socket.send(`bind ${id}`);
  await waitFor('the ping on binding', () => pings === 1);
  await second.feed(steady(5));
  await second.settled();
  await waitFor('a ping for what the first gateway matched', () => pings > 1);

  await first.stop();
  await second.feed(steady(5), { from: 5 });
  expect(await second.settled()).toMatchObject([{ delivered: 22 }, { delivered: 22 }]);
  expect(new Set(hook.heard.map(({ path }) => path)).size).toBe(22);
  expect(hook.heard).toHaveLength(22);
});
