import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { loadDescription } from '../../host/description/load.js';
import { OPTION, parseMessage } from '../../host/wire/coap.js';
import { parseKeyFile } from '../../host/wire/key-file.js';
import { cli } from '../support/cli.js';
import { launchGateway, type TestGateway } from '../support/gateway.js';
import { hasTool } from '../support/tools.js';
import { exchange, UdpDevice } from '../support/udp-device.js';
import { waitFor } from '../support/wait.js';

const oximeter = await loadDescription('examples/oximeter.yaml');

async function ward(args: string[] = []) {
  const gateway = await launchGateway({ args });
  const key = parseKeyFile(readFileSync(await gateway.provision('ox-1', 'Patient/pat-4711'), 'utf8'));
  const device = new UdpDevice(key, gateway.coapPort);
  await device.introduce(oximeter);
  return { gateway, device, key };
}

async function storedValues(gateway: TestGateway): Promise<number[]> {
  const observations = await gateway.search('/fhir/r4/Observation?code=150456&_sort=date&_count=1000');
  return observations.map(({ valueQuantity }) => valueQuantity.value);
}

async function metric(gateway: TestGateway, series: string): Promise<number> {
  const lines = (await (await gateway.fetch('/metrics')).text()).split('\n');
  return Number(lines.find((line) => line.startsWith(`${series} `))?.split(' ')[1]);
}

const codeOf = async (gateway: TestGateway, datagram: Buffer) =>
  parseMessage(await exchange(gateway.coapPort, datagram))!.code;

test('bad datagrams store nothing, are counted, and leave no secret in the log', async () => {
  const { gateway, device, key } = await ward(['--log-level', 'debug']);
  const good = device.prepare([device.reading(73_194_628)]);
  expect(await codeOf(gateway, good.datagram)).toBe('2.04');

  const damaged = device.prepare([device.reading(2)]).datagram;
  damaged[damaged.length - 9]! ^= 1;
  const stranger = new UdpDevice({ ...key, keyId: Buffer.of(0xee, 0xee) }, gateway.coapPort);
  const refusals: [Buffer, string][] = [
    [good.datagram, '4.01'],
    [damaged, '4.01'],
    [stranger.prepare([stranger.reading(3)], true).datagram, '4.01'],
    [Buffer.from('40020001ff840009190fa004', 'hex'), '4.01'],
    [Buffer.from('40020002ff', 'hex'), '0.00'],
    [Buffer.from('41020003aad30efffff6ff01', 'hex'), '4.13'],
    [Buffer.concat([device.prepare([device.reading(5)]).datagram, Buffer.alloc(8000)]), '4.13'],
  ];
  for (const [datagram, code] of refusals) expect(await codeOf(gateway, datagram)).toBe(code);

  // A record that can never be read does not hold up the one behind it.
  expect((await device.post([[0, 900, 0, 'no column'], device.reading(6)])).code).toBe('2.04');
  await cli(['revoke', 'ox-1', '--data', gateway.data]);
  expect((await device.post([device.reading(7)])).code).toBe('4.01');
  expect(await storedValues(gateway)).toEqual([73_194_628, 6]);
  expect((await gateway.fetch(`/fhir/r4/Observation?patient=Patient/pat-4711&nope=${gateway.token}`)).status).toBe(400);

  expect(await metric(gateway, 'fhirwick_records_total{result="set-aside"}')).toBe(1);
  for (const outcome of ['replayed', 'undecryptable', 'unknown-key', 'unprotected', 'malformed', 'too-large']) {
    expect(await metric(gateway, `fhirwick_datagrams_total{outcome="${outcome}"}`), outcome).toBeGreaterThan(0);
  }
  const names = (await (await gateway.fetch('/metrics')).text()).match(/^\w+/gm)!;
  expect(names.filter((name) => !name.startsWith('fhirwick_'))).toEqual([]);

  const { code, stdout, stderr } = await gateway.stop();
  expect([code, stderr]).toEqual([0, '']);
  const messages = stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line).msg);
  expect(messages).toEqual(
    expect.arrayContaining(['refused a replayed request', 'set aside a record that cannot be read', 'stopped']),
  );
  const secret = Buffer.from(key.secret);
  for (const text of [
    secret.toString('hex'),
    secret.toString('base64'),
    secret.join(),
    gateway.token,
    '73194628',
    'pat-4711',
  ]) {
    expect(stdout).not.toContain(text);
  }
});

/** Posts 0, 1, 2... from several senders at once, and keeps which were acknowledged. */
function keepPosting(device: UdpDevice) {
  const stop = new AbortController();
  const [records, acknowledged] = [[] as ReturnType<UdpDevice['reading']>[], new Set<number>()];
  const senders = Array.from({ length: 8 }, async () => {
    while (!stop.signal.aborted) {
      const value = records.push(device.reading(records.length)) - 1;
      const reply = await device.post([records[value]!], { signal: stop.signal }).catch(() => undefined);
      if (reply?.code === '2.04') acknowledged.add(value);
    }
  });
  return { records, acknowledged, stop: () => (stop.abort(), Promise.all(senders)) };
}

test('what was acknowledged outlasts kill -9 and SIGTERM, and what is sent again is kept once', async () => {
  const { gateway, device } = await ward();
  const early = device.prepare([]);
  expect(await codeOf(gateway, early.datagram)).toBe('2.04');
  const { records, acknowledged, stop } = keepPosting(device);
  for (const end of ['kill', 'kill', 'stop'] as const) {
    const goal = acknowledged.size + 40;
    await waitFor('more acknowledgements', () => acknowledged.size > goal);
    const { code } = await gateway[end]();
    expect(code).toBe(end === 'stop' ? 0 : null);
    if (end === 'stop') await stop();
    await gateway.start();
  }
  expect(await storedValues(gateway)).toEqual(expect.arrayContaining([...acknowledged]));
  expect(await codeOf(gateway, early.datagram), 'a replay across restarts').toBe('4.01');

  for (let at = 0; at < records.length; at += 50)
    expect((await device.post(records.slice(at, at + 50))).code).toBe('2.04');
  expect(await storedValues(gateway)).toEqual(records.map((_, value) => value));
});

describe.runIf(hasTool('prlimit'))('a disk that takes no more', () => {
  test('gets 5.03 and a false /healthz, and both recover without a restart', async () => {
    const { gateway, device } = await ward();
    const limitFiles = (bytes: string) =>
      execFileSync('prlimit', [`--pid=${gateway.process.child.pid}`, `--fsize=${bytes}:`]);
    const health = async () => (await fetch(`${gateway.httpUrl}/healthz`)).status;
    expect((await device.post([device.reading(1)])).code).toBe('2.04');
    expect(await health()).toBe(200);

    limitFiles('0');
    const kept = device.reading(2);
    expect(await device.post([kept])).toMatchObject({ code: '5.03', options: [{ number: OPTION.maxAge }] });
    await waitFor('/healthz to fail', async () => (await health()) === 503);
    expect(await storedValues(gateway)).toEqual([1]);
    await gateway.process.printed(/the store cannot commit/);

    limitFiles('unlimited');
    expect((await device.post([kept])).code).toBe('2.04');
    await waitFor('/healthz to recover', async () => (await health()) === 200);
    await gateway.restart();
    expect(await storedValues(gateway)).toEqual([1, 2]);
  });
});
