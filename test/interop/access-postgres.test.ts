import { once } from 'node:events';
import { afterAll, expect, it } from 'vitest';
import { WebSocket } from 'ws';
import { everyPage } from '../support/every-kind.js';
import { hasPostgres, TestPostgres } from '../support/postgres.js';
import { waitFor } from '../support/wait.js';
import { closeWards, START, steady, Ward } from '../support/ward.js';

let postgres: TestPostgres | undefined;
afterAll(() => closeWards().then(() => postgres?.remove()));

it.runIf(hasPostgres())('shares tokens, withdrawals and the audit trail between gateways', async () => {
  postgres = await TestPostgres.launch();
  const options = { data: await postgres.database() };
  const [first, second] = [await Ward.open({}, options), await Ward.open({}, options)];
  await first.feed(steady(5));
  await first.fetch('/admin/devices/ox-1/assign', 'POST', { patient: 'Patient/gone', from: START + 3000 });
  await first.fetch('/admin/erase', 'POST', { patient: 'Patient/gone' });
  const terms = { scope: 'read', name: 'app', patient: 'Patient/1', expiresAt: Date.now() + 3_600_000 };
  const { token, info } = await first.json('/admin/tokens', 'POST', terms);

  const get = async (path: string): Promise<any> => (await second.fetch(path, 'GET', undefined, token)).json();
  expect(await get('/token')).toEqual(info);
  expect((await get('/fhir/r4/Observation')).entry).toHaveLength(6);
  expect((await get('/fhir/r4/Observation/$withdrawn')).entry).toHaveLength(4);

  const headers = { authorization: `Bearer ${token}` };
  const socket = new WebSocket(`${second.gateway.httpUrl.replace('http', 'ws')}/fhir/r4/websocket`, { headers });
  await once(socket, 'open');
  const closed = once(socket, 'close');
  await first.fetch(`/admin/tokens/${info.id}`, 'DELETE');
  expect((await closed)[0]).toBe(1008);

  const activities = async (query: string) =>
    (await everyPage(first, `/fhir/r4/AuditEvent?${query}`)).map(({ subtype }) => subtype[1].code);
  await waitFor(
    "the second's searches",
    async () => (await activities('patient=1&agent-name=app&subtype=search')).length === 2,
  );
  expect(await activities('patient=gone')).toEqual(['assign', 'erase']);
  const { audit } = first.gateway.timeline;
  expect(JSON.stringify(await audit.list({ limit: 1000 }))).not.toContain('gone');
  await audit.prune(Date.now() + 1);
  expect(await activities('patient=gone')).toEqual([]);
});
