// The commands catch a slip of the hand.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { packagePath } from '../../host/package-root.js';
import { cli, runCli, spawnCli } from '../support/cli.js';
import { launchGateway } from '../support/gateway.js';
import { tempFolder } from '../support/scratch.js';

const BERLIN = { env: { TZ: 'Europe/Berlin' } };

async function provisioned(): Promise<{ data: string; key: string }> {
  const [data, key] = [join(tempFolder(), 'data'), join(tempFolder(), 'ox.key')];
  const { stderr } = await runCli(['provision', 'ox', '--data', data, '--out', key, '--patient', 'Patient/A']);
  expect(stderr).toContain(`Created a new, empty store in ${data}.`);
  return { data, key };
}

describe.concurrent('a slip', () => {
  it.each([
    ['export', 0],
    ['status', 0],
    ['devices', 2],
  ])('in --data of %s makes no store, and exits with %i as released', async (command, code) => {
    const data = join(tempFolder(), 'dtaa');
    expect(await runCli([command, '--data', data])).toMatchObject({ code, stderr: expect.stringContaining(data) });
    expect(existsSync(data)).toBe(false);
  });

  it('in --data of a command that makes a store is said on stderr, once', async () => {
    const [data, other] = [join(tempFolder(), 'dtaa'), join(tempFolder(), 'dtaa')];
    const token = () => runCli(['token', '--data', data, '--scope', 'read']);
    expect(await token()).toMatchObject({
      stdout: expect.stringMatching(/^\S+\n$/),
      stderr: `Created a new, empty store in ${data}.\n`,
    });
    expect((await token()).stderr).toBe('');
    const gateway = await spawnCli(['gateway', '--data', other, '--coap-port', '0', '--http-port', '0']);
    expect((await gateway.printed(/Created a new, empty store in (.*)\.\n/))[1]).toBe(other);
    await gateway.kill();
  });

  it('in a time is shown by the time that was understood, a dry run and a warning', async () => {
    const { data } = await provisioned();
    const assign = (...flags: string[]) =>
      runCli(['assign', 'ox', '--data', data, '--patient', 'Patient/B', ...flags], BERLIN);
    const dry = await assign('--from', '2026-03-01T08:30', '--dry-run');
    expect(dry.stderr).toContain('2026-03-01T08:30:00+01:00 (Europe/Berlin), which is 2026-03-01T07:30:00.000Z');
    expect(dry.stdout).toMatch(/would be worn by Patient\/B[^]*moves no readings[^]*nothing was changed/);
    expect(await cli(['devices', '--data', data])).toContain('Patient/A');

    const future = await assign('--from', '2062-07-01T08:30:00Z');
    expect(future).toMatchObject({ code: 0, stderr: expect.stringMatching(/2062-07-01T10:30:00\+02:00.* future/) });
    expect(future.stdout).toContain('assign it to Patient/A from 2062-07-01T08:30:00.000Z');

    const { stderr } = await runCli(['export', '--data', data, '--search', 'date=ge2026-03-01T08:30'], BERLIN);
    expect(stderr).toContain('2026-03-01T08:30 names no zone, and in --search it is taken as UTC.');
  });

  it("in simulate's key is told apart from a gateway that is not there", async () => {
    const [{ key }, running, stopped] = await Promise.all([provisioned(), launchGateway(), launchGateway()]);
    await stopped.stop();
    async function hintFrom(url: string): Promise<string | undefined> {
      const run = await spawnCli([
        'simulate',
        packagePath('examples', 'oximeter.yaml'),
        '--key',
        key,
        '--gateway',
        url,
      ]);
      const [, hint] = await run.printed(/Nothing is acknowledged by \S+ (.*)\n/);
      await run.kill();
      return hint;
    }
    expect(await Promise.all([running.coapUrl, stopped.coapUrl].map(hintFrom))).toEqual([
      expect.stringContaining(`A gateway answers there, but refuses the key in ${key}`),
      expect.stringContaining('No gateway answers'),
    ]);
    await running.stop();
  });
});
