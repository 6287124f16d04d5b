import { describe, expect, it } from 'vitest';
import { cli, runCli } from '../support/cli.js';
import { launchGateway } from '../support/gateway.js';
import { fileWith } from '../support/replay.js';

describe('--relay-port', () => {
  it('takes a device from `simulate`, with no token, and serves none of the API', async () => {
    const gateway = await launchGateway({ args: ['--relay-port', '0'] });
    const relayUrl = (await gateway.process.printed(/"relay":"([^"]+)"/))[1]!;
    const key = await gateway.provision('ox-1', 'Patient/1');
    const recording = fileWith('time,spo2\n2026-01-01T00:00:00Z,97\n2026-01-01T00:00:01Z,96\n', 'two.csv');
    const simulate = ['simulate', 'examples/oximeter.yaml', '--key', key, '--replay', recording, '--speed', 'max'];
    await cli([...simulate, '--gateway', relayUrl]);
    const served = await gateway.search('/fhir/r4/Observation?patient=Patient/1&code=150456&_sort=date');
    expect(served.map(({ valueQuantity }) => valueQuantity.value)).toEqual([97, 96]);

    const statusOf = async (path: string) => (await gateway.fetch(relayUrl + path)).status;
    expect(await Promise.all(['/', '/fhir/r4/Device', '/metrics'].map(statusOf))).toEqual([200, 404, 404]);
    const mistaken = await runCli([...simulate, '--gateway', gateway.httpUrl]);
    expect([mistaken.code, mistaken.stderr]).toEqual([2, expect.stringContaining("the gateway's --relay-port?")]);
    expect((await gateway.stop()).code).toBe(0);
  });
});

describe('fhirwick relay', () => {
  it('exits 2 for an address that is no relay port', async () => {
    const { code, stderr } = await runCli(['relay', '--gateway', 'coap://127.0.0.1:5683', '--adapter', 'none']);
    expect([code, stderr]).toEqual([2, expect.stringContaining('http://HOST:PORT')]);
  });
});
