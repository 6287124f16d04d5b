import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, it } from 'vitest';
import { spawnCli } from '../support/cli.js';
import { launchGateway } from '../support/gateway.js';
import { killLeftovers, succeeded } from '../support/process.js';
import { tempFolder } from '../support/scratch.js';
import { AlertClient } from '../support/story.js';

afterAll(killLeftovers);

const held = (spo2: number, seconds: number): number[] => Array(seconds).fill(spo2);

it('an alert is silenced and its threshold lowered by following links, and a reboot undoes neither', async () => {
  const gateway = await launchGateway();
  const key = await gateway.provision('ox-1', 'Patient/1');
  const [state, file] = [tempFolder(), join(tempFolder(), 'synthetic.csv')];
  const switchOn = (start: string, speed: string, spo2: number[]) => {
    writeFileSync(file, ['t,spo2', ...spo2.map((value, second) => `${second},${value}`)].join('\n'));
    const board = ['examples/oximeter.yaml', '--key', key, '--gateway', gateway.coapUrl, '--state', state];
    return spawnCli(['simulate', ...board, '--replay', file, '--start', start, '--speed', speed]);
  };
  const client = new AlertClient(gateway, 'ox-1');

  const firstBoot = await switchOn('2025-03-01T08:00:00Z', '30', [...held(97, 5), ...held(85, 6000)]);
  await client.silenceAndLowerThreshold();
  await firstBoot.kill('SIGKILL');
  await gateway.restart();

  await succeeded(await switchOn('2025-03-02T08:00:00Z', 'max', [...held(85, 30), ...held(75, 20)]));
  const alerts = await client.alerts();
  expect(alerts.map(({ phase }) => phase)).toEqual(['start', 'inactivate', 'end', 'start']);
  expect(alerts[0].instant).toBe('2025-03-01T08:00:15.000Z');
  expect(alerts[3]).toMatchObject({
    instant: '2025-03-02T08:00:40.000Z',
    threshold: { value: 80 },
    inactivation: 'audio-off',
  });
  expect(alerts[3].episode).not.toBe(alerts[0].episode);
  await gateway.stop();
});
