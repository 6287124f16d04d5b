import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { cli, runCli } from '../support/cli.js';
import { launchGateway, type TestGateway } from '../support/gateway.js';
import { tempFolder } from '../support/scratch.js';
import { fileOf, makerFiles, newKeys, oximeterAt, signed, withMetricsSwapped } from '../support/updates/releases.js';

const { sign, trust } = makerFiles();
const [OLD, NEW] = [oximeterAt('1.0.0'), oximeterAt('1.1.0')];
const image = join(tempFolder(), 'ox.img');
let gateway: TestGateway;
let relayUrl: string;

const run = (key: string, url: string, ...flags: string[]) =>
  cli(['simulate', OLD, '--key', key, '--gateway', url, '--speed', 'max', '--duration', '10min', ...flags]);
const status = () => cli(['status', '--data', gateway.data]);
const post = (path: string, body: unknown) =>
  gateway.fetch(path, { method: 'POST', headers: { 'content-type': 'application/json' }, body: JSON.stringify(body) });
const upload = (body: Buffer) =>
  gateway.fetch('/admin/images', {
    method: 'POST',
    headers: { 'content-type': 'application/octet-stream' },
    body: Uint8Array.from(body),
  });

beforeAll(async () => {
  [gateway] = await Promise.all([
    launchGateway({ args: ['--relay-port', '0'] }),
    cli(['release', NEW, '--sign', sign, '--after', OLD, '--out', image]),
  ]);
  relayUrl = (await gateway.process.printed(/"relay":"([^"]+)"/))[1]!;
});

it('updates a model over UDP and through a relay, with a device that first calls after the rollout', async () => {
  const [early, late] = [await gateway.provision('ox-1', 'Patient/1'), await gateway.provision('ox-2', 'Patient/2')];
  const state = ['--trust', trust, '--state', tempFolder()];
  await run(early, gateway.coapUrl, ...state, '--start', '2026-03-01T08:00:00Z');
  expect(await status()).toMatch(/^ox-1 +runs 1\.0\.0$/m);
  expect(await cli(['rollout', image, '--data', gateway.data, '--all'])).toMatch(/^Offered 1\.1\.0 .* to ox-1\./);
  expect(await status()).toMatch(/^ox-1 +runs 1\.0\.0; 1\.1\.0 offered$/m);

  await Promise.all([
    run(early, gateway.coapUrl, ...state, '--start', '2026-03-01T09:00:00Z'),
    run(late, relayUrl, '--trust', trust),
  ]);
  await run(early, gateway.coapUrl, ...state, '--start', '2026-03-01T10:00:00Z');
  expect(await status()).toMatch(/^ox-1 +runs 1\.1\.0; 1\.1\.0 installed\nox-2 +runs 1\.1\.0; 1\.1\.0 installed$/m);
  expect((await gateway.json('/fhir/r4/Device/ox-1')).version).toMatchObject([{ value: '1.1.0' }]);
  const { total } = await gateway.json('/fhir/r4/Observation?patient=Patient/1&code=150456&_summary=count');
  expect(total).toBe(3 * 600);
  const events = JSON.stringify(await gateway.search('/fhir/r4/AuditEvent?action=U&_count=1000'));
  expect(events.match(/version 1\.1\.0: installed/g)).toHaveLength(2);
  await cli(['rollout', image, '--data', gateway.data, '--all', '--withdraw']);
});

it('offers, lists, withdraws and deletes over HTTP, and says why an update failed or is not fetched', async () => {
  const [key, plain] = [await gateway.provision('ox-3'), await gateway.provision('ox-4')];
  const forged = signed(Buffer.alloc(100), { version: '2.0.0', key: newKeys().privateKey });
  const added = await upload(forged);
  const { id, ...info } = (await added.json()) as any;
  expect([added.status, info]).toMatchObject([201, { version: '2.0.0', bytes: forged.length }]);
  expect(await (await post(`/admin/images/${id}/offer`, { devices: ['ox-3', 'ox-4'] })).json()).toEqual({
    devices: ['ox-3', 'ox-4'],
  });
  const example = [
    'simulate',
    'examples/oximeter.yaml',
    '--key',
    plain,
    '--gateway',
    gateway.coapUrl,
    '--speed',
    'max',
  ];
  await Promise.all([run(key, gateway.coapUrl, '--trust', trust), cli(example)]);
  expect((await gateway.json('/admin/updates?after=ox-2')).devices).toMatchObject([
    {
      running: '1.0.0',
      offer: { reason: 'signature' },
      summary: '2.0.0 failed: it is not signed with the trusted key',
    },
    { device: 'ox-4', summary: expect.stringContaining('was it built with --trust?') },
  ]);

  expect(await (await post(`/admin/images/${id}/withdraw`, { all: true })).json()).toEqual({ devices: ['ox-4'] });
  const refusals = [
    await upload(forged.subarray(0, -9)),
    await post('/admin/images', {}),
    await post(`/admin/images/${id}/offer`, {}),
    await post(`/admin/images/${id}/offer`, { devices: ['ox-3', 'nobody'] }),
    await post('/admin/images/00000001/offer', { all: true }),
    await gateway.fetch('/admin/images', {
      headers: { authorization: `Bearer ${await cli(['token', '--data', gateway.data, '--scope', 'read'])}` },
    }),
  ];
  expect(refusals.map((response) => response.status)).toEqual([400, 400, 400, 404, 404, 403]);
  expect((await gateway.fetch(`/admin/images/${id}`, { method: 'DELETE' })).status).toBe(204);
  expect(JSON.stringify(await gateway.json('/admin/images'))).not.toContain(id);
});

it('tells the maker and the operator what is wrong, and writes nothing', async () => {
  const out = join(tempFolder(), 'never.img');
  const release = (device: string, ...flags: string[]) => ['release', device, '--sign', sign, '--out', out, ...flags];
  const after = (edit: (text: string) => string, ...flags: string[]) =>
    release(oximeterAt('1.2.0', edit), '--after', image, ...flags);
  const ed25519 = (await import('node:crypto')).generateKeyPairSync('ed25519').privateKey;
  const whole = readFileSync(image);
  const rollout = (file: Buffer) => ['rollout', fileOf('x.img', file), '--data', gateway.data, '--all'];
  const cases: [string[], string][] = [
    [after(withMetricsSwapped), 'number 0 of the metrics is now "pulse"'],
    [after((text) => text.replace('unit: /min', 'unit: /s')), 'number 1 of the metrics'],
    [after((text) => text.replace('OX-1', 'OX-2')), 'manufacturer or model differs'],
    [after((text) => text, '--mtu', '256'), '--mtu differs'],
    [after((text) => text, '--counter', '1'), 'security counter is below'],
    [release(OLD, '--after', image), 'must be above 1.1.0'],
    [release(NEW, '--after', sign), 'holds no core that can be updated'],
    [release('examples/oximeter.yaml'), 'needs a version'],
    [release(oximeterAt('v2-beta')), 'must be MAJOR.MINOR.REVISION'],
    [release(NEW, '--sign', trust), 'is no private key'],
    [release(NEW, '--sign', fileOf('ed.pem', ed25519.export({ type: 'pkcs8', format: 'pem' }))), 'is no P-256 key'],
    [['build', OLD, '--board', 'wasm', '--out', out, '--trust', sign], 'is a private key'],
    [['build', OLD, '--board', 'microbit', '--out', out, '--trust', trust], 'takes no --trust'],
    [rollout(whole.subarray(0, 5000)), 'truncated'],
    [rollout(Buffer.from(whole).fill(0, 900, 950)), 'does not match its own hash'],
    [rollout(whole).slice(0, -1), '--device ID... or --all'],
  ];
  for (const [args, cause] of cases)
    expect(await runCli(args)).toMatchObject({ code: 2, stderr: expect.stringContaining(cause) });
  expect(existsSync(out)).toBe(false);
});
