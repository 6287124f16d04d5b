import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { packagePath } from '../../host/package-root.js';
import { runCli, spawnCli } from '../support/cli.js';
import { launchGateway, type TestGateway } from '../support/gateway.js';
import { tempFolder } from '../support/scratch.js';
import { hasShared, sharedPath } from '../support/shared.js';
import { waitFor } from '../support/wait.js';

const START = '2024-06-06T00:00:00Z';
const CODES = { spo2: '150456', pulse: '149530' };

let gateway: TestGateway;
beforeAll(async () => void (gateway = await launchGateway()));
afterAll(() => gateway.stop());

const simulating = (key: string, ...flags: string[]) => [
  ...['simulate', packagePath('examples', 'oximeter.yaml'), '--key', key, '--gateway', gateway.coapUrl],
  ...flags,
];
const readingsOf = (patient: string) => `/fhir/r4/Observation?patient=${patient}&code=${Object.values(CODES)}`;
const countOf = async (patient: string) => (await gateway.json(`${readingsOf(patient)}&_summary=count`)).total;

describe('simulate', () => {
  it.runIf(hasShared())('gets a recording through 30 % loss each way, with the gateway killed twice', async () => {
    const file = sharedPath('data', 'numerics', 'hypoxia_masimo.csv');
    const faults = ['--loss', '30%', '--duplicates', '20%', '--latency', '1500ms', '--outage', '2min+3min'];
    const key = await gateway.provision('lossy', 'Patient/lossy');
    const device = await spawnCli(simulating(key, '--replay', file, '--start', START, '--speed', '200', ...faults));
    const rows = readFileSync(file, 'utf8').trim().split('\n').slice(1);

    for (let kills = 0, before = 0; kills < 2; kills++) {
      before = await waitFor('more readings', async () =>
        ((count) => count > before && count)(await countOf('Patient/lossy')),
      );
      expect(before).toBeLessThan(2 * rows.length);
      await gateway.restart();
    }
    expect((await device.done).code).toBe(0);

    const expected = rows.flatMap((row) => {
      const [t, spo2, pulse] = row.split(',');
      const time = new Date(Date.parse(START) + Number(t) * 1000).toISOString();
      return [`${time} ${CODES.spo2} ${spo2}`, `${time} ${CODES.pulse} ${pulse}`];
    });
    const served = (await gateway.search(`${readingsOf('Patient/lossy')}&_count=1000`)).map(
      ({ effectiveDateTime, code, valueQuantity }) =>
        `${effectiveDateTime} ${code.coding[0].code} ${valueQuantity.value}`,
    );
    expect(served.sort()).toEqual(expected.sort());
  });

  it("keeps a backlog in --state when stopped, sends it next time, and never as another device's", async () => {
    const [key, state] = [await gateway.provision('kept', 'Patient/kept'), join(tempFolder(), 'state')];
    await gateway.stop();
    const first = await spawnCli(simulating(key, '--state', state, '--speed', 'max', '--duration', '2min'));
    await waitFor('its complaint', () => first.output.stderr.includes('Nothing is acknowledged'));
    expect(await first.kill('SIGINT')).toMatchObject({ code: 1, stderr: expect.stringContaining(`kept in ${state}`) });
    await gateway.start();

    const other = await runCli(simulating(await gateway.provision('other'), '--state', state));
    expect(other).toMatchObject({ code: 2, stderr: expect.stringContaining('holds the flash of kept') });
    const second = await runCli(simulating(key, '--state', state, '--duration', '0s', '--json'));
    expect(JSON.parse(second.stdout)).toMatchObject({ readings: 0, acknowledged: true });
    expect(await countOf('Patient/kept')).toBe(240);
  });

  it.each([
    [['--gateway', 'ftp://127.0.0.1:1'], 'coap://HOST:PORT'],
    [['--speed', '0'], 'above 0, or max'],
    [['--loss', '30'], 'such as 0.3 or 30%'],
    [['--start', '1970-01-01'], 'from 2000 to 2105'],
  ])('refuses %j as wrong input', async (flags, cause) => {
    const key = await gateway.provision(`wrong${flags[0]}`);
    expect(await runCli(simulating(key, ...flags))).toMatchObject({ code: 2, stderr: expect.stringContaining(cause) });
  });
});
