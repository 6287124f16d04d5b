import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import type { Emulator } from '../../../host/firmware/emulator.js';
import type { FeedEntry } from '../../../host/firmware/feed.js';
import { drained } from '../../../host/firmware/replay.js';
import { launchGateway, type TestGateway } from '../../support/gateway.js';
import { start, succeeded } from '../../support/process.js';
import { tempFolder } from '../../support/scratch.js';
import { hasShared, sharedPath } from '../../support/shared.js';
import { hasTool } from '../../support/tools.js';
import {
  build,
  clockAt,
  emulated,
  example,
  feedOf,
  hasArmTools,
  hypoxiaRows,
  microbit,
  type Row,
  STACK_MARGIN_BYTES,
  START,
} from './support.js';

const KIB = 1024;
/** The arena in boards/mps2-an386/an386.c. */
const HEAP_BYTES = 256 * KIB;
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

/** The instructions of 60 snapshots, least first, on a board that has sent `rows`. */
async function snapshotCosts(board: Emulator, rows: Row[]): Promise<number[]> {
  await board.play(drained([clockAt(0), ...feedOf(rows)]));

  // From the sensor's call to the last byte on the UART. Some snapshots also begin a page of the journal.
  const counts: number[] = [];
  for (let second = rows.length + 60; counts.length < 60; second += 2) {
    const at = second * 1000;
    await board.play([{ kind: 'more', at }]);
    const before = await board.instructions();
    const sent = board.datagramsSent;
    board.onSent = async () => void counts.push((await board.instructions()) - before);
    await board.play([...feedOf([{ second, spo2: 97, pulse: 60 }]), { kind: 'flush', at }, { kind: 'drain', at }]);
    board.onSent = undefined;
    expect(board.datagramsSent - sent).toBe(1);
  }
  return counts.sort((a, b) => a - b);
}

describe.runIf(hasArmTools() && hasShared())('the micro:bit image', () => {
  let gateway: TestGateway;
  let patch: ReturnType<typeof build> | undefined;
  beforeAll(async () => void (gateway = await launchGateway()));

  it('holds the oximeter, with its alert and settings, within its budgets', async () => {
    const { folder, printed } = await build(example('oximeter'), 'microbit');
    const { flash, ram } = await footprint(folder);
    const board = await microbit(folder, gateway, 'ox');
    const counts = await snapshotCosts(board, hypoxiaRows());
    const stack = await board.stackHighWater();
    const wasm = statSync(join(folder, 'core.wasm')).size;
    console.log(
      `micro:bit oximeter: core.wasm ${wasm} B, flash ${flash} B, RAM ${ram} B, stack ${stack} of ${board.stackBytes} B`,
    );
    console.log(`micro:bit oximeter: ${counts[30]} instructions a snapshot, ${counts.at(-1)} at most`);

    expect(printed).toContain(`flash      ${flash.toLocaleString('en-US')} B`);
    expect(printed).toContain(`RAM        ${ram.toLocaleString('en-US')} B`);
    expect(wasm).toBeLessThanOrEqual(18 * KIB);
    expect(flash).toBeLessThanOrEqual(24 * KIB);
    expect(ram).toBeLessThanOrEqual(4.5 * KIB);
    expect(stack).toBeLessThanOrEqual(board.stackBytes - STACK_MARGIN_BYTES);
    expect(counts[0]).toBeGreaterThan(5000);
    expect(counts[30]).toBeLessThanOrEqual(25_000);
    expect(counts.at(-1)).toBeLessThanOrEqual(40_000);
    expect(board.diagnostics).toEqual([]);
  });

  it('holds the oximeter with no alerts or settings in 19 KiB of flash', async () => {
    const device = join(tempFolder(), 'plain.yaml');
    writeFileSync(device, readFileSync(example('oximeter'), 'utf8').replace(/^settings:.*/ms, ''));
    const { folder } = await build(device, 'microbit');
    const { flash, ram } = await footprint(folder);
    const wasm = statSync(join(folder, 'core.wasm')).size;
    console.log(`micro:bit oximeter, no alerts or settings: core.wasm ${wasm} B, flash ${flash} B, RAM ${ram} B`);
    expect(flash).toBeLessThanOrEqual(19 * KIB);
  });

  it('needs little more stack in a debug build, as the core stays optimised', async () => {
    const { folder } = await build(example('oximeter'), 'microbit', '--debug');
    const board = await microbit(folder, gateway, 'debug');
    await board.play(drained([clockAt(0), ...feedOf(hypoxiaRows())]));
    const stack = await board.stackHighWater();
    console.log(`micro:bit oximeter at -O0: flash ${(await footprint(folder)).flash} B, stack ${stack} B`);
    expect(stack).toBeLessThanOrEqual(KIB);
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

describe.runIf(hasArmTools() && hasTool('cargo') && hasShared())('the Cortex-M4 image', () => {
  it.each(['wasm3', 'wamr'])('leaves %s room in its heap and its stack', async (engine) => {
    const { folder } = await build(example('oximeter'), 'mps2-an386', '--engine', engine);
    const board = await emulated('mps2-an386', folder, await launchGateway(), engine);
    const counts = await snapshotCosts(board, hypoxiaRows().slice(0, 120));
    const [heap, stack] = [await board.heapHighWater(), await board.stackHighWater()];
    const { flash, ram } = await footprint(folder);
    const statics = ram - HEAP_BYTES - board.stackBytes;
    console.log(
      `Cortex-M4 oximeter, ${engine}: flash ${flash} B, RAM ${statics + heap + stack} B ` +
        `(heap ${heap} B, stack ${stack} B), ${counts[30]} instructions a snapshot`,
    );
    expect(heap).toBeGreaterThan(16 * KIB);
    expect(heap).toBeLessThanOrEqual(HEAP_BYTES * 0.9);
    expect(stack).toBeLessThanOrEqual(board.stackBytes / 2);
    expect(board.diagnostics).toEqual([]);
  });
});
