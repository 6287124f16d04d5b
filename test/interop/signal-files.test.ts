// Files that pyedflib and wfdb wrote must give the samples, scales and times that those libraries read from them.
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { waveformsOf } from '../../host/model/capabilities.js';
import { start, succeeded } from '../support/process.js';
import { deviceWith, replayOn } from '../support/replay-on.js';
import { tempFolder } from '../support/scratch.js';
import { hasPython, python } from '../support/tools.js';

interface Signal {
  label: string;
  unit: string;
  rate: number;
  counts: (number | null)[];
  values: number[];
}
const WFDB = ['f16', 'f24', 'f32', 'f80', 'f212', 'frames', 'skew', 'joined'].map((name) => `${name}.hea`);
const EDF = ['plain.edf', 'plus.edf', 'plus.bdf'];

describe.runIf(hasPython('pyedflib', 'wfdb'))('a file of signals', () => {
  let folder: string;
  let files: Record<string, { start: string; signals: Signal[] }>;
  beforeAll(async () => {
    folder = tempFolder();
    files = JSON.parse(await succeeded(start(python, ['test/interop/python/signal_files.py', folder])));
  });

  test.each([...EDF, ...WFDB])(
    '%s is read as the library reads it, by the scale that a refusal advises',
    async (name) => {
      const path = join(folder, name);
      for (const { label, unit, rate, counts, values } of files[name]!.signals) {
        const metric = `key: wave, label: ${label}, unit: "${unit.replace('mmHg', 'mm[Hg]')}"`;
        const advice = await replayOn(deviceWith(`${metric}, rate: 999`), path).catch(
          (error) => error.message.split('write ')[1],
        );
        const device = deviceWith(`${metric}, ${advice}`);
        const { runsOf, countsOf, notes } = await replayOn(device, path, '--zone', 'UTC');
        expect(countsOf('wave').join(), label).toBe(counts.join());
        expect(notes).not.toMatch(/checksum|gaps in/);

        const { spec } = waveformsOf(device)[0]!;
        const [factor, origin] = [Number(spec.factor), Number(spec.origin)];
        const errors = counts.map((count, at) =>
          count === null ? 0 : Math.abs((values[at]! - origin) / factor - count),
        );
        expect([Number(spec.rate), Math.max(...errors) < 0.05]).toEqual([rate, true]);
        let index = 0;
        for (const run of runsOf('wave')) {
          expect(Math.abs(run.time - Date.parse(`${files[name]!.start}Z`) - (index * 1000) / rate)).toBeLessThan(0.501);
          index += run.counts.length;
        }
      }
    },
  );

  test.each(EDF)('%s gives back the whole percentages that were written', async (name) => {
    const { readings } = await replayOn(deviceWith('key: spo2, unit: "%"'), join(folder, name));
    expect(readings.map((reading) => Number(reading.split(' ')[2]))).toEqual(
      Array.from({ length: 40 }, (_, at) => 61 + at),
    );
  });
});
