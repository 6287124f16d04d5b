import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { drained } from '../../host/firmware/replay.js';
import { launchGateway } from '../support/gateway.js';
import { tempFolder } from '../support/scratch.js';
import { hasShared } from '../support/shared.js';
import { leadsSignal, START } from '../support/uplink.js';
import { descriptionOf, readWearableWaveforms } from '../support/wearables.js';
import { build, clockAt, hasArmTools, microbit, STACK_MARGIN_BYTES } from './boards/support.js';

const FRAMES = 3200;
const FIRST_AT = 10_000;

describe.runIf(hasArmTools() && hasShared())('the micro:bit image', () => {
  it.each(['ecg_ptb_12lead', 'polar_sense_ACC', 'empatica_BVP'])(
    'sends %s within 600 instructions a sample',
    async (name) => {
      const { rate, times, leads: whole } = readWearableWaveforms().find((each) => each.name === name)!;
      const leads = whole.map((counts) => counts.slice(0, FRAMES));
      const file = join(tempFolder(), 'leads.yaml');
      const metrics = leads.map((_, at) => ({
        key: `lead${at}`,
        type: 'Array',
        unit: 'mV',
        rate,
        factor: 1,
        origin: 0,
      }));
      writeFileSync(file, descriptionOf([metrics], '10s'));
      const [{ folder, printed }, gateway] = await Promise.all([build(file, 'microbit'), launchGateway()]);

      const board = await microbit(folder, gateway, 'leads');
      await board.play([clockAt(0), { kind: 'more', at: FIRST_AT }]);
      const before = await board.instructions();
      const calls = leadsSignal({ leads, rate, times }).map(({ time, waveform, counts }) => {
        return { kind: 'samples', at: time - START + FIRST_AT, waveform, counts, lastsMs: 0 } as const;
      });
      await board.play(drained(calls));
      const perSample = ((await board.instructions()) - before) / (FRAMES * leads.length);
      const sizes = printed
        .match(/^(flash|RAM) +[\d,]+ B/gm)!
        .join(', ')
        .replace(/ +/g, ' ');
      console.log(`micro:bit, ${name}: ${perSample.toFixed(0)} instructions a sample, ${sizes}`);

      const served = await gateway.search('/fhir/r4/Observation?patient=Patient/leads&_sort=date&_count=1000');
      const countsOf = (lead: number) =>
        served
          .filter(({ code }) => code.coding.some((coding: { code: string }) => coding.code === `${131_329 + lead}`))
          .flatMap(({ valueSampledData }) => valueSampledData.data.split(' ').map(Number));
      expect(leads.map((_, lead) => countsOf(lead))).toEqual(leads);
      expect(perSample).toBeLessThanOrEqual(600);
      expect(await board.stackHighWater()).toBeLessThanOrEqual(board.stackBytes - STACK_MARGIN_BYTES);
      expect(board.diagnostics).toEqual([]);
    },
  );
});
