import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import type { FeedEntry } from '../../../host/firmware/feed.js';
import { drained } from '../../../host/firmware/replay.js';
import { launchGateway, type TestGateway } from '../../support/gateway.js';
import { start, succeeded } from '../../support/process.js';
import { hasShared, sharedPath } from '../../support/shared.js';
import {
  build,
  clockAt,
  example,
  feedOf,
  hasArmTools,
  hypoxiaRows,
  microbit,
  STACK_MARGIN_BYTES,
  START,
} from './support.js';

const KIB = 1024;
const ECG_RATE = 360;
/** A clean signal and a noisy one. WAVEFORMS names others to measure, with commas between. */
const RECORDINGS = (process.env.WAVEFORMS ?? 'ecg_mitdb100,ecg_a103l').split(',');

/** From the ELF's load segments, and so apart from what `build` prints. */
async function footprint(folder: string) {
  const headers = await succeeded(start('arm-none-eabi-readelf', ['-lW', join(folder, 'firmware.elf')]));
  const segments = [...headers.matchAll(/LOAD +\S+ (\S+) \S+ (\S+) (\S+)/g)].map((row) => row.slice(1).map(Number));
  const ramEnds = segments.map(([address, , bytes]) => address! + bytes! - 0x2000_0000);
  return { flash: segments.reduce((sum, [, stored]) => sum + stored!, 0), ram: Math.max(...ramEnds) };
}

describe.runIf(hasArmTools() && hasShared())('the micro:bit image', () => {
  let gateway: TestGateway;
  let patch: ReturnType<typeof build> | undefined;
  beforeAll(async () => void (gateway = await launchGateway()));

  it('holds the oximeter, with its alert and settings, within its budgets', async () => {
    const { folder, printed } = await build(example('oximeter'), 'microbit');
    const { flash, ram } = await footprint(folder);
    const board = await microbit(folder, gateway, 'ox');
    const rows = hypoxiaRows();
    await board.play(drained([clockAt(0), ...feedOf(rows)]));

    // From the sensor's call to the last byte on the UART. Some snapshots also begin a page of the journal.
    const counts: number[] = [];
    for (let second = rows.length + 60; counts.length < 60; second++) {
      const at = second * 1000;
      await board.play([{ kind: 'more', at }]);
      const before = await board.instructions();
      const sent = board.datagramsSent;
      board.onSent = async () => void counts.push((await board.instructions()) - before);
      await board.play([
        ...feedOf([{ second, spo2: 97, pulse: 60 }]),
        { kind: 'flush', at },
        { kind: 'more', at: at + 500 },
      ]);
      board.onSent = undefined;
      expect(board.datagramsSent - sent).toBe(1);
    }
    counts.sort((a, b) => a - b);
    const stack = await board.stackHighWater();
    const wasm = statSync(join(folder, 'core.wasm')).size;
    console.log(
      `micro:bit oximeter: core.wasm ${wasm} B, flash ${flash} B, RAM ${ram} B, stack ${stack} of ${board.stackBytes} B`,
    );
    console.log(`micro:bit oximeter: ${counts[30]} instructions a snapshot, ${counts.at(-1)} at most`);

    expect(printed).toContain(`flash      ${flash.toLocaleString('en-US')} B`);
    expect(printed).toContain(`RAM        ${ram.toLocaleString('en-US')} B`);
    expect(flash).toBeLessThanOrEqual(32 * KIB);
    expect(ram).toBeLessThanOrEqual(6 * KIB);
    expect(stack).toBeLessThanOrEqual(board.stackBytes - STACK_MARGIN_BYTES);
    expect(counts[0]).toBeGreaterThan(5000);
    expect(counts.at(-1)).toBeLessThanOrEqual(40_000);
    expect(board.diagnostics).toEqual([]);
  });

  it.each(RECORDINGS)('sends %s from the ECG patch without loss, within 600 instructions a sample', async (name) => {
    const { folder } = await (patch ??= build(example('ecg-patch'), 'microbit'));
    const id = name.replaceAll('_', '-');
    const text = readFileSync(sharedPath('data', 'waveforms', `${name}.csv`), 'utf8');
    const counts = text
      .match(/^-?\d+$/gm)!
      .slice(0, 60 * ECG_RATE)
      .map(Number);
    const feed: FeedEntry[] = [];
    const firstAt = 10_000;
    for (let index = 0; index < counts.length; index += 32) {
      const at = firstAt + Math.round((index * 1000) / ECG_RATE);
      feed.push({ kind: 'samples', at, waveform: 0, counts: counts.slice(index, index + 32), lastsMs: 87 });
    }
    const board = await microbit(folder, gateway, id);
    await board.play([clockAt(0), { kind: 'more', at: firstAt }]);
    const before = await board.instructions();
    await board.play(drained(feed));
    const perSample = ((await board.instructions()) - before) / counts.length;
    const stack = await board.stackHighWater();
    const { flash, ram } = await footprint(folder);
    const wasm = statSync(join(folder, 'core.wasm')).size;
    console.log(
      `micro:bit ECG patch: core.wasm ${wasm} B, flash ${flash} B, RAM ${ram} B, stack ${stack} of ${board.stackBytes} B`,
    );
    console.log(`micro:bit ECG patch: ${perSample.toFixed(1)} instructions a sample of ${name}`);

    const served = await gateway.search(`/fhir/r4/Observation?patient=Patient/${id}&_sort=date&_count=1000`);
    expect(served.flatMap(({ valueSampledData }) => valueSampledData.data.split(' ').map(Number))).toEqual(counts);
    expect(Date.parse(served[0].effectiveDateTime ?? served[0].effectivePeriod.start)).toBe(START + firstAt);
    expect(perSample).toBeLessThanOrEqual(600);
    expect(stack).toBeLessThanOrEqual(board.stackBytes - STACK_MARGIN_BYTES);
    expect(board.diagnostics).toEqual([]);
  });
});
