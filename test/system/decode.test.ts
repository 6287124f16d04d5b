import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { loadDescription } from '../../host/description/load.js';
import { createEndpoint } from '../../host/link/endpoint.js';
import { openTimeline } from '../../host/gateway/open-timeline.js';
import type { Cbor } from '../../host/wire/cbor.js';
import type { Explanation } from '../../host/wire/explain.js';
import { encodeKeyFile } from '../../host/wire/key-file.js';
import { cli, runCli } from '../support/cli.js';
import { tempFolder } from '../support/scratch.js';
import { UdpDevice } from '../support/udp-device.js';

const folder = tempFolder();
const [data, keyFile] = [join(folder, 'data'), join(folder, 'ox.key')];
/** An introduction and a report, each followed by its acknowledgement. */
const capture: string[] = [];
let device: UdpDevice;

beforeAll(async () => {
  const capabilities = await loadDescription('examples/oximeter.yaml');
  const timeline = await openTimeline(data);
  const [key] = await timeline.registry.provision([{ id: 'ox-1' }]);
  writeFileSync(keyFile, encodeKeyFile(key!));
  device = new UdpDevice(key!, 0);
  const endpoint = createEndpoint(timeline);
  const report: Cbor[] = [[0, 9, 5000, 97, 61]];
  for (const { datagram } of [device.prepare(device.introduction(capabilities), true), device.prepare(report)]) {
    capture.push(datagram.toString('hex'), Buffer.from((await endpoint.receive(datagram, 'peer'))!).toString('hex'));
  }
  await timeline.close();
});

test('a capture explains itself, and every byte has a label', async () => {
  const input = `# a capture\r\n${capture.join('\r\n')}\r\n`;
  const text = await cli(['decode', '--key', keyFile], { input });
  for (const words of [
    'tick 5000: spo2 97 %',
    'tick 5000: pulse 61 /min',
    '2026-01-01T00:00:00.000Z',
    'acknowledgement',
  ]) {
    expect(text).toContain(words);
  }
  expect(text).not.toContain(JSON.parse(readFileSync(keyFile, 'utf8')).secret);
  const explained: Explanation[] = (await cli(['decode', '--key', keyFile, '--json'], { input }))
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(explained.map(({ parts }) => parts.map(({ hex }) => hex).join(''))).toEqual(capture);
});

test('a lone datagram needs its context and description, from flags or from the store', async () => {
  const alone = await runCli(['decode', capture[2]!, '--key', keyFile]);
  expect(alone).toMatchObject({
    code: 2,
    stdout: expect.stringContaining('CoAP header'),
    stderr: expect.stringContaining('no ID Context'),
  });
  const flags = ['--id-context', device.idContext.toString('hex'), '--device', 'examples/oximeter.yaml'];
  expect(await cli(['decode', capture[2]!, '--key', keyFile, ...flags])).toContain('spo2 97 %');
  writeFileSync(join(folder, 'raw.bin'), Buffer.from(capture[2]!, 'hex'));
  expect(await cli(['decode', join(folder, 'raw.bin'), '--data', data])).toContain('spo2 97 %');
});

test('what cannot be read is named', async () => {
  const damaged = capture[0]!.replace(/.$/, (digit) => (digit === '0' ? '1' : '0'));
  const outcome = await runCli(['decode', damaged, '0000', '--key', keyFile]);
  expect(outcome.stdout).toContain('not a well-formed CoAP message');
  expect(outcome).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/Datagram 1: The key does not decrypt it.* 1 more/),
  });
  expect((await runCli(['decode', '--key', keyFile], { input: '4000\n40z0' })).stderr).toContain('stdin:2');
});
