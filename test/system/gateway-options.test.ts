import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { loadDescription } from '../../host/description/load.js';
import { parseKeyFile } from '../../host/wire/key-file.js';
import { cli, runCli, spawnCli } from '../support/cli.js';
import { launchGateway } from '../support/gateway.js';
import { tempFolder } from '../support/scratch.js';
import { UdpDevice } from '../support/udp-device.js';
import { waitFor } from '../support/wait.js';

const FREE_PORTS = ['--coap-port', '0', '--http-port', '0'];

function fileOf(text: string): string {
  const path = join(tempFolder(), 'gateway.yaml');
  writeFileSync(path, text);
  return path;
}

async function expectOneLine(args: string[], code: number, line: RegExp, env = {}) {
  const outcome = await runCli(['gateway', ...args], { env });
  expect(outcome.stderr.trimEnd().split('\n')).toEqual([expect.stringMatching(line)]);
  expect(outcome.code).toBe(code);
}

test('a flag wins over a variable, and that over the config file', async () => {
  const config = fileOf(
    `data: ${tempFolder()}\ncoap-port: 1\nhttpPort: 1\nlog-level: silent\ncors-origin: [https://a.example, https://b.example]`,
  );
  const env = { FHIRWICK_CONFIG: config, FHIRWICK_COAP_PORT: '0', FHIRWICK_HTTP_PORT: '2', FHIRWICK_LOG_LEVEL: 'info' };
  const gateway = await spawnCli(['gateway', '--http-port', '0'], { env });
  const [, coapPort, url] = await gateway.printed(
    /"coap:\/\/127\.0\.0\.1:(\d+)","http":"(http:\/\/127\.0\.0\.1:\d{4,})"/,
  );
  expect(Number(coapPort)).toBeGreaterThan(1023);
  const allowed = async (origin: string) =>
    (await fetch(`${url}/fhir/r4/metadata`, { headers: { origin } })).headers.get('access-control-allow-origin');
  expect([await allowed('https://b.example'), await allowed('https://c.example')]).toEqual(['https://b.example', null]);
  expect((await gateway.kill('SIGINT')).code).toBe(0);
});

test('a wrong setting is one line that says where it is', async () => {
  const data = ['--data', tempFolder()];
  await expectOneLine([], 2, /Give --data <dir>, or FHIRWICK_DATA/);
  await expectOneLine([...data, '--coap-port', '70000'], 2, /--coap-port.*from 0 to 65535/);
  await expectOneLine(data, 2, /FHIRWICK_RETAIN is invalid.*duration/, { FHIRWICK_RETAIN: 'soon' });
  await expectOneLine([...data, '--config', fileOf('host: "::1"\nhtp-port: 1')], 2, /gateway.yaml:2: .*"http-port"/);
  await expectOneLine([...data, '--config', fileOf('\ncors-origin: "*"')], 2, /gateway.yaml:2: cors-origin is invalid/);
  await expectOneLine([...data, '--tls-cert', 'package.json'], 2, /both --tls-cert and --tls-key/);
  await expectOneLine([...data, '--tls-cert', 'package.json', '--tls-key', 'package.json'], 2, /not a PEM/);
});

test('a port in use, or a folder that cannot be made, is one line', async () => {
  const [udp, tcp] = [createSocket('udp4').bind(0, '127.0.0.1'), createServer().listen(0, '127.0.0.1')];
  onTestFinished(() => void [udp.close(), tcp.close()]);
  await Promise.all([once(udp, 'listening'), once(tcp, 'listening')]);
  const [coap, http] = [udp.address().port, (tcp.address() as AddressInfo).port];
  const flags = ['--data', tempFolder(), ...FREE_PORTS];
  await expectOneLine([...flags, '--coap-port', `${coap}`], 1, new RegExp(`CoAP port ${coap} .* already in use`));
  await expectOneLine([...flags, '--http-port', `${http}`], 1, new RegExp(`HTTP port ${http} .* already in use`));
  await expectOneLine(['--data', join(fileOf(''), 'data'), ...FREE_PORTS], 1, /gateway.yaml.data/);
});

test('retention deletes nothing that a destination has not received', async () => {
  const refusing = createServer((socket) => socket.destroy()).listen(0, '127.0.0.1');
  onTestFinished(() => void refusing.close());
  await once(refusing, 'listening');
  const push = `http://127.0.0.1:${(refusing.address() as AddressInfo).port}/fhir`;
  const gateway = await launchGateway({ args: ['--retain', '1s', '--push', push] });
  const device = new UdpDevice(parseKeyFile(readFileSync(await gateway.provision('ox-1'), 'utf8')), gateway.coapPort);
  await device.introduce(await loadDescription('examples/oximeter.yaml'));
  await device.post([device.reading(97)]);
  const stored = async () => (await gateway.json('/fhir/r4/Observation?code=150456&_summary=count')).total;
  const [, name] = await waitFor('the reading to pass its age', async () =>
    /^fhirwick_delivery_lag_seconds\{destination="(.+)"\} ([3-9]|\d\d+)$/m.exec(
      await (await gateway.fetch('/metrics')).text(),
    ),
  );
  expect(await stored()).toBe(1);

  await gateway.stop();
  await cli(['status', '--data', gateway.data, '--forget', name!]);
  await gateway.start(['--retain', '1s']);
  await waitFor('the reading to go', async () => (await stored()) === 0);
});

test('the operations page names every flag', async () => {
  const flags = (await cli(['gateway', '--help'])).match(/^ {2}--[a-z-]+/gm)!.map((flag) => flag.trim());
  const page = readFileSync('docs/operations.md', 'utf8');
  expect(flags.filter((flag) => !page.includes(`\`${flag}`))).toEqual([]);
});
