// The bounds of docs/core.md on what one call does to the flash.
import { beforeAll, describe, expect, it } from 'vitest';
import { waveformsOf } from '../../../host/model/capabilities.js';
import { instantiateCore } from '../../../host/simulator/core-abi.js';
import { Flash } from '../../../host/simulator/flash.js';
import { firmwareOf, Rig, type Firmware } from '../../support/rig.js';

const PULSE = 1;
const MOST_READS = 2500;

let oximeter: Firmware;
beforeAll(async () => void (oximeter = await firmwareOf('oximeter')));

/** From now on, keeps the most reads and erases of any one call, and the names of the calls that erased. */
function watch(rig: Rig) {
  const { flash, core } = rig;
  const most = { reads: 0, erases: 0, erasers: new Set<string>() };
  let erases = 0;
  const erase = flash.erase.bind(flash);
  flash.erase = (address) => (erases++, erase(address));
  const watched = Object.entries(core).map(([name, call]) => [
    name,
    (...args: number[]) => {
      flash.reads = erases = 0;
      const result = call(...args);
      most.reads = Math.max(most.reads, flash.reads);
      most.erases = Math.max(most.erases, erases);
      if (erases) most.erasers.add(name);
      return result;
    },
  ]);
  Object.assign(rig.board, { core: Object.fromEntries(watched) });
  return most;
}

/** A report of some 400 bytes, so that pages fill quickly. */
function report(rig: Rig): void {
  for (let second = 0; second < 18; second++, rig.board.time += 1001) {
    rig.record(0, 100 + (second % 2) * 2e9).record(PULSE, (second % 2) * 2e9);
  }
  rig.board.flush();
  rig.run(100);
}

describe('one call', () => {
  it.each([14, 4096])('erases once at most, and reads little, as %i pages overflow and drain', (pages) => {
    const rig = new Rig(oximeter, { pages }).boot().run();
    const most = watch(rig);
    rig.online = false;
    let [events, readings] = [0, 0];
    const dropped = () => rig.flash.erases.filter((count) => count > 1).length;
    // Urgent pages end up both far apart and in a long run.
    for (let round = 0; round % 50 || dropped() < 10; round++, readings += 36) {
      report(rig);
      for (let change = round === 30 ? pages * 3 : round % 150 ? 0 : 25; change > 0; change--, events++) {
        rig.core.changeSetting(rig.now, 0, 50 + (change % 2));
        rig.run(5);
      }
    }
    rig.answer = { introduce: true };
    rig.drain().run(60_000);
    const [gap, ...others] = rig.of('gap');
    expect([others, gap.events, rig.readings().length + gap.readings]).toEqual([[], 0, readings]);
    expect(rig.of('setting').filter(({ cause }) => cause === 'local')).toHaveLength(events);
    expect([most.erases, most.erasers]).toEqual([1, new Set(['poll'])]);
    expect(most.reads).toBeLessThan(MOST_READS);
  });

  it('erases once at most when it closes every waveform in a full flash', async () => {
    const firmware = await firmwareOf('ecg-patch');
    const rig = new Rig(firmware, { pages: 48 }).boot().run();
    const most = watch(rig);
    rig.online = false;
    const counts = Array.from({ length: 32 }, (_, at) => (at * at * 7919) % 1000);
    for (let round = 0; round < 1500; round++) {
      waveformsOf(firmware.capabilities).forEach((_, waveform) =>
        rig.board.feed({ time: rig.board.time, waveform, counts }),
      );
      if (round % 17 === 0) rig.board.flush();
      rig.run(1000);
    }
    expect(rig.drain().of('gap')).not.toEqual([]);
    expect([most.erases, most.erasers]).toEqual([1, new Set(['poll'])]);
    expect(most.reads).toBeLessThan(MOST_READS);
  });
});

describe('eraseAhead', () => {
  it('does all the erasing, a page at a time, and the core does it if the firmware stops', () => {
    const rig = new Rig(oximeter).boot();
    const most = watch(rig);
    for (let round = 0; round < 100; round++) {
      while (rig.core.eraseAhead());
      report(rig);
    }
    expect([most.erases, most.erasers]).toEqual([1, new Set(['eraseAhead'])]);
    for (let round = 0; round < 100; round++) report(rig);
    expect(rig.drain().readings()).toHaveLength(200 * 36);
  });
});

describe('start', () => {
  it('erases nothing on a board that only reboots', () => {
    const rig = new Rig(oximeter).boot().boot().boot();
    expect(Math.max(...rig.flash.erases)).toBe(0);
  });

  it('says which argument it refused', async () => {
    const fresh = ({ module }: Firmware) => instantiateCore(module, new Flash(1024, 8), (into) => into.fill(1));
    const start = (core: ReturnType<typeof fresh>, pageSize: number, pageCount: number, idLength = 1) => {
      new Uint8Array(core.memory.buffer)[core.input() + 16] = idLength;
      return [core.start(0, pageSize, pageCount), core.startRefusal!()];
    };
    const core = fresh(oximeter);
    for (const size of [0, 512, 1536, 0x80000]) expect(start(core, size, 8)).toEqual([-1, 2]);
    expect(start(core, 1024, 5)).toEqual([-1, 3]);
    expect(start(core, 1024, 4097)).toEqual([-1, 4]);
    expect(start(fresh(await firmwareOf('ward-monitor', 128)), 1024, 8)).toEqual([-1, 5]);
    for (const length of [0, 8]) expect(start(core, 1024, 8, length)).toEqual([-1, 6]);
    expect(core.eraseAhead()).toBe(-2);
    expect(start(core, 1024, 8)).toEqual([0, 0]);
    expect(start(core, 1024, 8)).toEqual([-1, 1]);
  });
});
