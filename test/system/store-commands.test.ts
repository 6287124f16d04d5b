import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { openTimeline } from '../../host/gateway/open-timeline.js';
import { parseKeyFile } from '../../host/wire/key-file.js';
import { cli, runCli } from '../support/cli.js';
import { launchGateway } from '../support/gateway.js';
import { tempFolder } from '../support/scratch.js';
import { ScriptedDevice } from '../support/scripted-device.js';
import { ANN, BOB, OXIMETER, T0 } from '../support/store-suite/bench.js';

function backend() {
  const cwd = tempFolder();
  const args = (line: string) => [...line.split(' '), '--data', 'data'];
  return {
    path: (name: string) => join(cwd, name),
    run: (line: string) => cli(args(line), { cwd }),
    async refused(line: string, cause: string) {
      const { code, stdout, stderr } = await runCli(args(line), { cwd });
      expect({ code, stdout, stderr }).toEqual({ code: 2, stdout: '', stderr: expect.stringContaining(cause) });
      expect(stderr.trim().split('\n')).toHaveLength(1);
    },
  };
}

describe.concurrent('the store commands', () => {
  it('say so when an export finds nothing', async () => {
    const ran = await runCli(['export', '--data', backend().path('mistyped')]);
    expect(ran).toMatchObject({ code: 0, stdout: '', stderr: expect.stringContaining('Nothing was exported') });
  });

  it('name the later wearer whom an earlier assignment replaces', async () => {
    const { path, run } = backend();
    await run('provision ox --out ox.key');
    const assign = (patient: string, from: string) =>
      runCli(['assign', 'ox', '--data', path('data'), '--patient', patient, '--from', from]);
    expect(await assign(BOB, '2026-03-02T00:00:00Z')).toMatchObject({ code: 0, stderr: '' });
    expect((await assign(ANN, '2026-03-01T00:00:00Z')).stderr).toContain(`${BOB} from 2026-03-02T00:00:00.000Z`);
  });

  it('look after a device from provisioning to erasure', async () => {
    const { path, run, refused } = backend();
    await refused('revoke ox', 'is not a data folder');
    await run(`provision ox --out ox.key --patient ${ANN}`);
    expect(statSync(path('ox.key')).mode & 0o777).toBe(0o600);
    await refused('provision other --out ox.key', 'never overwritten');
    await refused('provision ox --out again.key', 'already provisioned');
    expect(existsSync(path('again.key'))).toBe(false);

    await run('revoke ox');
    await run('rekey ox --out new.key');
    const timeline = await openTimeline(path('data'));
    const [old, ox] = ['ox.key', 'new.key'].map(
      (name) => new ScriptedDevice(timeline, parseKeyFile(readFileSync(path(name), 'utf8')), OXIMETER),
    );
    await expect(old!.post()).rejects.toThrow('unknown-key');
    await (await ox!.introduce(T0)).post(ox!.readings(0, [97, 96, 95]), Buffer.of(0xff));
    expect(await run('set-aside')).toMatch(/ ox +1 +CBOR/);
    await run(`assign ox --patient ${BOB} --from 2026-03-01T00:00:02Z`);
    await refused('erase --patient ann', 'is no patient');
    await refused('devices --patient ann', 'is no patient');
    await refused(`erase --patient ${ANN}`, 'Add --yes to erase 4 ');
    expect(await run(`erase --patient ${ANN} --yes`)).toContain('Erased 4 ');
    expect((await timeline.entries.search({ limit: 9 })).items.map(({ patient }) => patient)).toEqual([BOB, BOB]);
    await timeline.close();
  });

  it("provision a spreadsheet's rows, all or none", async () => {
    const { path, run, refused } = backend();
    const table = (...rows: string[]) => writeFileSync(path('ward.csv'), `\ufeff${rows.join('\r\n')}`, 'utf16le');
    table('id;patinet', `a;${ANN}`);
    await refused('provision --csv ward.csv --out keys', 'ward.csv:1: the column "patinet"');
    table('id;patient', `a;${ANN}`, 'b;17');
    await refused('provision --csv ward.csv --out keys', 'ward.csv:3: "17" is no patient');
    table('Ward 5', 'ID;Patient;Serial number;Remarks', 'a; urn:oid:1.2|Ö7 ;007;new', ';;', 'b;;');
    await run('provision --csv ward.csv --out keys');
    expect(readdirSync(path('keys'))).toEqual(['a.key', 'b.key']);
    expect((await run('devices --json')).split('\n').map((line) => JSON.parse(line))).toEqual([
      { id: 'a', patient: 'urn:oid:1.2|Ö7', serialNumber: '007' },
      { id: 'b' },
    ]);
  });

  it('work beside a gateway, whose lock goes with it, and whose backup can be served', async () => {
    const { path, run } = backend();
    const gateway = await launchGateway({ data: path('data') });
    await run('provision ox --out ox.key');
    await run('backup --out backup');
    const copying = await runCli(['copy', '--data', gateway.data, '--to', path('copy')]);
    expect(copying).toMatchObject({ code: 1, stderr: expect.stringContaining('Another gateway is already using') });
    await run(`token --revoke ${JSON.parse(await run('token --list --json')).id}`);
    expect((await gateway.fetch('/fhir/r4/Device/ox')).status).toBe(401);
    await gateway.kill();
    expect(await run('copy --to copy')).toContain('Copied');

    const restored = Object.assign(await launchGateway({ data: path('backup') }), { token: gateway.token });
    expect((await restored.fetch('/fhir/r4/Device/ox')).status).toBe(200);
    await restored.stop();
  });
});
