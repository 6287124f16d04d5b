// What a patient's token does see and do, and how a token ends. every-route.test.ts has what it must not see.
import { once } from 'node:events';
import { afterAll, beforeAll, expect, it, vi } from 'vitest';
import { WebSocket } from 'ws';
import { settingId } from '../../../host/fhir/ids.js';
import type { TokenLimits } from '../../../host/model/access.js';
import { limit, OTHER, OWN, wardOfTwo } from '../../support/two-patients.js';
import { waitFor } from '../../support/wait.js';
import { closeWards, type Ward } from '../../support/ward.js';

let ward: Ward;
let token: string;
const make = (limits: TokenLimits) => ward.gateway.timeline.tokens.create('settings', 'app', limits);
const get = async (path: string): Promise<any> => (await ward.fetch(path, 'GET', undefined, token)).json();
const resources = ({ entry = [] }: any): any[] => entry.map(({ resource }: any) => resource);
const limitOn = (device: string): string => `/fhir/workflow/DeviceSetting/${settingId(device, 'spo2_low')}`;

beforeAll(async () => {
  ward = await wardOfTwo();
  ({ token } = await make({ patient: OWN }));
});
afterAll(closeWards);

it('gives all of the patient, and counts no more', async () => {
  const theirs = resources(await ward.json(`/fhir/r4/Observation?patient=${OWN}&_count=1000`));
  expect(theirs.length).toBeGreaterThan(50);
  expect(resources(await get('/fhir/r4/Observation?_count=1000'))).toEqual(theirs);
  expect((await get('/fhir/r4/Observation?_summary=count')).total).toBe(theirs.length);
  expect((await get(`/fhir/r4/Observation?patient=${OTHER}&_summary=count`)).total).toBe(0);
  expect(await get('/token')).toMatchObject({ patient: OWN, scope: 'settings' });
});

it('gives a device that was passed on without its wearer or place, and not its present settings', async () => {
  const { patient, location, ...rest } = await ward.json('/fhir/r4/Device/passed-on');
  expect([patient, location]).toEqual([{ reference: OTHER }, { reference: 'Location/secret-bed' }]);
  expect(await get('/fhir/r4/Device/passed-on')).toEqual(rest);
  expect((await ward.json(limitOn('passed-on'))).valueQuantity.value).toBe(88);
  expect((await get(limitOn('passed-on'))).valueQuantity.value).toBe(90);
  expect((await get(limitOn('inherited'))).valueQuantity.value).toBe(87);
});

it('changes a setting only of a device that the patient wears now', async () => {
  const put = async (device: string) =>
    (await ward.fetch(limitOn(device), 'PUT', { valueQuantity: { value: 85 } }, token)).status;
  expect([await put('inherited'), await put('passed-on'), await put('secret-device')]).toEqual([202, 403, 404]);
  const late = ward.gateway.timeline.settings.request('passed-on', 'spo2_low', limit(85), { by: 'app', wearer: OWN });
  await expect(late).rejects.toThrow('has changed hands');
});

it("refuses an administrator's token for a patient, and limits that make no sense", async () => {
  const fieldOf = async (body: object) => (await ward.json('/admin/tokens', 'POST', body)).issue[0].expression[0];
  expect(await fieldOf({ scope: 'admin', patient: OWN })).toBe('patient');
  expect(await fieldOf({ scope: 'read', patient: '123' })).toBe('patient');
  expect(await fieldOf({ scope: 'read', expiresAt: Math.floor(Date.now() / 1000) + 60 })).toBe('expiresAt');
});

async function socketWith(secret: string) {
  const url = `${ward.gateway.httpUrl.replace('http', 'ws')}/fhir/r4/websocket`;
  const [socket, heard] = [new WebSocket(url, { headers: { authorization: `Bearer ${secret}` } }), [] as string[]];
  await once(
    socket.on('message', (data) => heard.push(`${data}`)),
    'open',
  );
  return { socket, heard };
}

it("binds only the patient's own Subscriptions", async () => {
  const criteria = { mine: `Observation?patient=${OWN}`, theirs: `Observation?patient=${OTHER}`, all: 'Observation' };
  const { socket, heard } = await socketWith(token);
  for (const [id, text] of Object.entries(criteria)) {
    const terms = { status: 'requested', reason: 'A test', channel: { type: 'websocket' } };
    await ward.fetch(`/fhir/r4/Subscription/${id}`, 'PUT', {
      resourceType: 'Subscription',
      id,
      criteria: text,
      ...terms,
    });
    socket.send(`bind ${id}`);
  }
  await waitFor('three answers', () => heard.length === 3);
  expect(heard.map((line) => line.split(' ', 2).join(' '))).toEqual(['bound mine', 'error theirs', 'error all']);
  expect(resources(await get('/fhir/r4/Subscription')).map(({ id }) => id)).toEqual(['mine']);
});

/** An export whose scan never ends, as a very long one seems to. */
async function endlessExport(secret: string): Promise<Response> {
  const { entries } = ward.gateway.timeline;
  const { headers } = await ward.fetch('/fhir/r4/$export?_type=Observation', 'GET', undefined, secret);
  const { items } = await entries.search({ patients: [OWN], kinds: ['reading'], limit: 1 });
  vi.spyOn(entries, 'scan').mockImplementationOnce(async function* () {
    for (;;) yield await new Promise<typeof items>((resolve) => setTimeout(resolve, 20, items));
  });
  return ward.fetch(`${headers.get('content-location')}/Observation.ndjson`, 'GET', undefined, secret);
}

it.each(['is revoked', 'expires'])('cuts the running export and the socket of a token that %s', async (how) => {
  const expiresAt = Date.now() + 3_600_000;
  const made = await make({ patient: OWN, expiresAt });
  const closed = once((await socketWith(made.token)).socket, 'close');
  const download = await endlessExport(made.token);
  expect(download.status).toBe(200);
  if (how === 'is revoked') await ward.gateway.timeline.tokens.revoke(made.info.id);
  else vi.useFakeTimers({ toFake: ['Date'], now: expiresAt });
  await expect(download.text()).rejects.toThrow('terminated');
  expect((await closed)[0]).toBe(1008);
  vi.useRealTimers();
});

it('stops taking a token when it expires', async () => {
  const { token: brief } = await make({ expiresAt: Date.now() + 100 });
  await waitFor('a refusal', async () => (await ward.fetch('/token', 'GET', undefined, brief)).status === 401);
});
