import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Validator } from '@seriousme/openapi-schema-validator';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { packagePath } from '../../host/package-root.js';
import { cli } from '../support/cli.js';
import { launchGateway, type TestGateway } from '../support/gateway.js';
import { tempFolder } from '../support/scratch.js';

let gateway: TestGateway;
beforeAll(async () => void (gateway = await launchGateway()));
afterAll(() => gateway.stop());

async function send(method: string, path: string, body?: unknown, token = gateway.token) {
  const type = typeof body === 'string' ? 'text/csv' : 'application/json';
  const headers = { authorization: `Bearer ${token}`, ...(body ? { 'content-type': type } : {}) };
  const response = await gateway.fetch(path, {
    method,
    headers,
    body: typeof body === 'string' ? body : JSON.stringify(body),
  });
  const text = await response.text();
  return { status: response.status, text, body: text && JSON.parse(text) };
}

function replay(keyFile: unknown, csv: string): Promise<string> {
  const [key, recording] = [join(tempFolder(), 'device.key'), join(tempFolder(), 'synthetic.csv')];
  writeFileSync(key, JSON.stringify(keyFile));
  writeFileSync(recording, csv);
  const flags = ['--key', key, '--gateway', gateway.coapUrl, '--replay', recording, '--speed', 'max'];
  return cli(['simulate', packagePath('examples', 'oximeter.yaml'), ...flags, '--start', '2026-01-01T00:00Z']);
}

describe('the admin API', () => {
  it('has a valid OpenAPI document, and each admin route in it refuses a lesser token', async () => {
    const document = await gateway.json('/admin/openapi.json');
    expect(await new Validator().validate(document)).toEqual({ valid: true });
    const { token } = (await send('POST', '/admin/tokens', { scope: 'settings' })).body;
    const paths = Object.keys(document.paths).filter((path) => /^\/admin\/(?!openapi)/.test(path));
    expect(paths.length).toBeGreaterThan(10);
    expect(Object.keys(document.paths)).toEqual(expect.arrayContaining(['/fleet', '/ward', '/ward/notices']));
    for (const path of paths) {
      for (const method of Object.keys(document.paths[path])) {
        expect((await send(method.toUpperCase(), path.replace(/[{}]/g, ''), undefined, token)).status, path).toBe(403);
      }
    }
  });

  it('makes, lists and revokes tokens', async () => {
    const { token, info } = (await send('POST', '/admin/tokens', { scope: 'read', name: 'ward screen' })).body;
    expect((await send('GET', '/token', undefined, token)).body).toMatchObject({ name: 'ward screen', scope: 'read' });
    expect((await send('GET', '/admin/tokens')).text).not.toContain(token);
    expect((await send('DELETE', `/admin/tokens/${info.id}`)).status).toBe(204);
    expect((await send('GET', '/token', undefined, token)).status).toBe(401);
  });

  it('provisions a list, all or none, and refuses a misspelt field', async () => {
    expect((await send('POST', '/admin/devices', 'id;patient\na-1;Patient/1\na-2;\n')).body.keys).toHaveLength(2);
    expect((await send('POST', '/admin/devices', [{ id: 'a-3' }, { id: 'a-1' }])).status).toBe(409);
    expect((await send('POST', '/admin/devices', [{ id: 'a-3', patinet: 'Patient/1' }])).status).toBe(400);
    expect((await send('POST', '/admin/devices', 'id\na-3\nno good\n')).text).toMatch(/The list.*3/);
    expect((await send('POST', '/admin/devices/a-1/assign', { patient: '' })).status).toBe(400);
    await send('PATCH', '/admin/devices/a-2', { location: 'Location/5' });
    const listed = (await send('GET', '/admin/devices')).body.devices;
    expect(listed).toMatchObject([
      { id: 'a-1', patient: 'Patient/1' },
      { id: 'a-2', location: 'Location/5' },
    ]);
  });

  it.each([null, true, 0, 1_767_225_600, 1_767_225_600_000_000, '2026-01-01'])(
    'changes no wearer when "from" is %j',
    async (from) => {
      const { status, body } = await send('POST', '/admin/devices/a-1/assign', { patient: 'Patient/9', from });
      expect(status).toBe(400);
      expect(body.issue[0]).toMatchObject({ expression: ['from'], diagnostics: expect.stringMatching(/milliseconds/) });
      expect((await send('GET', '/admin/devices?patient=Patient/9')).body.devices).toEqual([]);
    },
  );

  it.each([
    [
      'POST',
      '/admin/devices',
      [{ id: 'c-1', patinet: 'Patient/1' }],
      '[0].patinet is unknown. The fields are id, patient',
    ],
    ['POST', '/admin/devices', [{ id: 'c-1' }, {}], '[1].id is missing.'],
    ['POST', '/admin/devices', { id: 'c-1' }, 'The body must be of type array.'],
    ['POST', '/admin/tokens', { scope: 'root' }, 'scope must be one of read, settings, admin.'],
    ['GET', '/admin/devices?limit=0', undefined, 'limit must be >= 1.'],
    ['GET', '/admin/devices?patient=1', undefined, '"1" is no patient'],
  ])('names the fault in %s %s %j', async (method, path, sent, cause) => {
    const { status, body } = await send(method, path, sent);
    expect(status).toBe(400);
    expect(body.issue[0].diagnostics).toContain(cause);
  });

  it('rekeys, assigns, charts, erases and revokes', async () => {
    await send('POST', '/admin/devices', [{ id: 'b-1', patient: 'Patient/2' }]);
    await replay(
      (await send('POST', '/admin/devices/b-1/rekey')).body,
      't,spo2\n0,97\n1,96\n2,NaN\n3,95\n9,94\n10,93\n',
    );
    const from = Date.UTC(2026, 0, 1);
    const spo2 = async () => (await gateway.json(`/fleet/b-1/traces?from=${from}&to=${from + 20_000}`)).traces[0];
    expect(await spo2()).toMatchObject({
      values: [97, 96, null, 95, null, 94, 93],
      limits: [{ steps: [{ value: 90 }] }],
    });

    await send('POST', '/admin/devices/b-1/assign', { patient: 'Patient/3', from: from + 9000 });
    expect((await spo2()).values).toEqual([94, 93]);
    expect((await send('POST', '/admin/erase', { patient: 'Patient/3' })).body).toEqual({ erased: 2 });
    expect(await gateway.search('/fhir/r4/Observation?patient=Patient/2')).toHaveLength(4);
    await send('POST', '/admin/devices/b-1/revoke');
    expect((await gateway.json('/fleet/b-1')).revoked).toBe(true);
  });
});

it('takes the way back from an assignment, with a place that is plain text', async () => {
  const path = '/admin/devices/undone/assignment';
  await gateway.provision('undone', 'Patient/first');
  const { body: undo } = await send('POST', path, { patient: 'Patient/second' });
  expect((await send('POST', `${path}/undo`, { ...undo, place: ['W4\r'] })).status).toBe(400);
  expect((await send('POST', `${path}/undo`, { ...undo, place: ['W4', '', 'B'] })).status).toBe(204);
  expect((await send('GET', '/admin/devices?patient=Patient/first')).body.devices).toMatchObject([
    { location: 'Location/W4..B', wearings: [{ patient: 'Patient/first' }] },
  ]);
});
