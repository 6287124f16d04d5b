import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import type { Engine } from '../../../host/firmware/boards.js';
import { stateNumber } from '../../../host/model/updates.js';
import { start, succeeded } from '../../support/process.js';
import { hasTool } from '../../support/tools.js';
import { cutEachOperation } from '../../support/updates/power-cuts.js';
import { makerFiles, signed, stillborn, twoCores } from '../../support/updates/releases.js';
import { updateSuite } from '../../support/updates/suite.js';
import { simulatedBoard, SLOTS } from '../../support/updates/test-board.js';
import { wear } from '../../support/updates/worn.js';
import { PipedBoard } from './piped-board.js';
import { DROP_IN } from './script.js';
import { build, hasArmTools } from './support.js';

async function boardForTest(engine: Engine): Promise<PipedBoard> {
  const board = await PipedBoard.start((await twoCores())[0], engine);
  onTestFinished(() => board.close());
  return board;
}

describe.runIf(hasArmTools() && hasTool('cargo', 'mkfifo'))('on the Cortex-M4, under wasm3', () => {
  let board: PipedBoard;
  beforeAll(async () => void (board = await PipedBoard.start((await twoCores())[0], 'wasm3')));
  afterAll(() => board.close());

  updateSuite(() => board);

  it('a power cut at each flash operation of an update leaves one core or the other, and the journal whole', async () => {
    const cuts = await cutEachOperation(board, 25);
    console.log(`Cortex-M4: the power was cut at each of ${cuts} flash operations`);
    expect(cuts).toBeGreaterThan(250);
  });

  it("goes on from the simulator's flash, in the middle of a fetch", async () => {
    const [old, next] = await twoCores();
    const ox = await wear(simulatedBoard(old));
    await ox.offer(signed(next.wasm));
    await ox.run(10_000);
    await ox.call('flush');
    await Object.assign(ox, { board }).powerOn();
    expect(await ox.phase()).toBe('fetching');
    await ox.untilOffer('installed');
    await ox.expectEveryReadingOnce();
  });
});

it.runIf(hasArmTools() && hasTool('cargo', 'mkfifo'))('WAMR goes back from one core, and keeps the next', async () => {
  const [, { wasm }] = await twoCores();
  const ox = await wear(await boardForTest('wamr'), { roundTripMs: 10 });
  await ox.offer(signed(await stillborn(wasm)));
  await ox.untilOffer('failed');
  expect(await ox.status()).toMatchObject({ running: '1.0.0', offer: { reason: 'start' } });
  await ox.offer(signed(wasm));
  await ox.untilOffer('installed');
  await ox.reset();
  await ox.expectEveryReadingOnce();
  expect((await ox.status()).running).toBe('1.1.0');
});

describe.runIf(hasTool('cc', 'mkfifo'))('firmware with a compiled core and its own bootloader', () => {
  it.runIf(hasTool('make', 'cmake'))('has its sources named by the Make and CMake files', async () => {
    const { folder } = await build((await twoCores())[0].path, 'wasm', '--trust', makerFiles().trust);
    const run = (command: string, ...args: string[]) => succeeded(start(command, args, { cwd: folder }));
    const firmware = join(DROP_IN, 'updating.c');
    writeFileSync(
      join(folder, 'Makefile'),
      `include fhirwick.mk\nall:\n\tcc $(FHIRWICK_CFLAGS) $(FHIRWICK_SOURCES) ${firmware}\n`,
    );
    await run('make');
    const project = ['cmake_minimum_required(VERSION 3.13)', 'project(app C)', 'include(fhirwick.cmake)'];
    const target = [`add_executable(app ${firmware})`, 'target_link_libraries(app PRIVATE fhirwick)'];
    writeFileSync(join(folder, 'CMakeLists.txt'), [...project, ...target].join('\n'));
    await run('cmake', '-B', 'tree');
    expect(await run('cmake', '--build', 'tree')).toContain('Built target app');
  });

  it.each(['installed', 'bootloader'] as const)('is handed any image whole, and reports it %s', async (outcome) => {
    const board = await boardForTest('wasm2c');
    const ox = await wear(board, { roundTripMs: 10 });
    const image = signed(Buffer.from(Array.from({ length: 23_001 }, (_, at) => (at % 3000 < 500 ? 0xff : at * 7))));
    await ox.offer(image);
    await ox.untilOffer('trial');
    await ox.run(1000);
    expect(board.installs).toEqual([image.length]);
    expect(image.equals(ox.slots.read(2 * SLOTS.pageSize, image.length))).toBe(true);
    expect(await ox.call('acknowledged')).toBe(0);

    await ox.reset();
    await ox.until(async () => (await ox.call('acknowledged')) === 1);
    expect(await ox.call('finish', stateNumber(outcome))).toBe(0);
    expect(await ox.call('finish', stateNumber(outcome))).toBe(-1);
    await ox.untilOffer(outcome === 'installed' ? outcome : 'failed');
    await ox.expectEveryReadingOnce();
  });
});
