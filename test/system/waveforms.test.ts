import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { packagePath } from '../../host/package-root.js';
import { cli } from '../support/cli.js';
import { launchGateway, type TestGateway } from '../support/gateway.js';
import { tempFolder } from '../support/scratch.js';
import { hasShared, sharedPath } from '../support/shared.js';
import { readWaveform, START } from '../support/uplink.js';

const RATE = 360;

describe("the ECG patch's waveform, from a file to SampledData", () => {
  let gateway: TestGateway;
  beforeAll(async () => void (gateway = await launchGateway()));
  afterAll(() => gateway.stop());

  /** Replays a file, checks each Observation's time and scale, and gives all their data in order. */
  async function served(id: string, file: string): Promise<string[]> {
    const key = await gateway.provision(id, `Patient/${id}`);
    const link = ['--key', key, '--gateway', gateway.coapUrl, '--speed', 'max'];
    const replay = ['--replay', `ecg=${file}`, '--start', new Date(START).toISOString()];
    await cli(['simulate', packagePath('examples', 'ecg-patch.yaml'), ...link, ...replay]);

    const data: string[] = [];
    for (const found of await gateway.search(`/fhir/r4/Observation?patient=Patient/${id}&_sort=date&_count=1000`)) {
      const { origin, factor, period, dimensions, data: text } = found.valueSampledData;
      expect([origin.value, factor, dimensions]).toEqual([-5.12, 0.005, 1]);
      expect(period).toBeCloseTo(1000 / RATE, 5);
      expect(Math.abs(Date.parse(found.effectivePeriod.start) - START - (data.length * 1000) / RATE)).toBeLessThan(1);
      data.push(...text.split(' '));
    }
    return data;
  }

  it.runIf(hasShared())('keeps ten minutes of a Holter recording, count for count', async () => {
    const data = await served('holter', sharedPath('data', 'waveforms', 'ecg_mitdb100.csv'));
    expect(data.join()).toBe(readWaveform('ecg_mitdb100').counts.join());
  });

  it('keeps lead-off as a gap, and counts of 24 bits', async () => {
    const beats = Array.from({ length: 2000 }, (_, at) => `${Math.round(1024 + 300 * Math.sin(at / 40) ** 15)}`);
    const cells = [...beats, ...Array(5000).fill('NaN'), '16777215', '-8388608', 'NaN', ...beats];
    const file = join(tempFolder(), 'synthetic.csv');
    writeFileSync(file, ['ecg', ...cells].join('\n'));
    expect(await served('lead-off', file)).toEqual(cells.map((cell) => (cell === 'NaN' ? 'E' : cell)));
  });
});
