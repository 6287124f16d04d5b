import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { beforeAll, describe, expect, it } from 'vitest';
import { buildCore } from '../../../host/description/core-build.js';
import { loadDescription } from '../../../host/description/load.js';
import { coreConfigSource } from '../../../host/description/core-config.js';
import { columnsOf } from '../../../host/model/capabilities.js';
import { packagePath } from '../../../host/package-root.js';
import { firmwareOf, Rig, START, type Firmware } from '../../support/rig.js';

let oximeter: Firmware;
let ward: Firmware;
beforeAll(async () => {
  [oximeter, ward] = await Promise.all([firmwareOf('oximeter'), firmwareOf('ward-monitor', 128)]);
});

const example = () => loadDescription(packagePath('examples', 'oximeter.yaml'));

describe('the core', () => {
  it('is at most 18 KiB, with a lone snapshot of at most 34 B', async () => {
    expect((await buildCore(await example(), { mtu: 1024 })).wasm.length).toBeLessThanOrEqual(18 * 1024);
    const rig = new Rig(oximeter).boot().run(86_400_000).record(0, 97).record(1, 72).drain();
    expect(rig.sent.at(-1)!.records).toMatchObject([{ columns: [97, 72] }]);
    expect(rig.sent.at(-1)!.bytes.length).toBeLessThanOrEqual(34);
  });

  it("has the oximeter's configuration checked in", async () => {
    const checkedIn = readFileSync(packagePath('assembly', 'config.ts'), 'utf8');
    expect(checkedIn).toBe(coreConfigSource(await example(), { mtu: 1024 }));
  });

  it('does not send its key as a text that the firmware forgot to write', () => {
    const column = columnsOf(ward.capabilities).findIndex(({ spec }) => spec.type === 'string');
    const rig = new Rig(ward).boot();
    expect(rig.core.record(rig.now, column, 18, 0)).toBe(0);
    expect(rig.drain().readings()).toMatchObject([{ column, value: '\0'.repeat(18) }]);
  });

  it('keeps time across a counter that wraps and past 32 bits of ticks', () => {
    const rig = new Rig(oximeter, { firstCount: 2 ** 32 - 2500 }).boot().series(1, [1, 2, 3, 4, 5]);
    rig
      .run(2 ** 32)
      .record(1, 6)
      .drain();
    expect(rig.readings().map(({ tick }) => tick)).toEqual([0, 1000, 2000, 3000, 4000, 2 ** 32 + 5000]);
  });

  it('journals its clock only when it has stepped, and parts the batch there', () => {
    const rig = new Rig(oximeter).boot().series(1, [1, 2]);
    rig.board.setClock(START + 2000);
    rig.board.setClock(Date.UTC(2040, 0));
    rig.series(1, [3]).drain();
    expect(rig.of('clock').flatMap(({ time, uncertaintyMs }) => (uncertaintyMs ? [] : [time]))).toEqual([
      START,
      Date.UTC(2040, 0),
    ]);
    expect(rig.of('readings')).toHaveLength(2);
  });

  it.each([2, 999, 61_500])('allows for a clock that was read %i ms before its latest call', (lateMs) => {
    const rig = new Rig(oximeter).boot().run(1000);
    const readAt = rig.now;
    rig.run(lateMs).record(1, 1);
    rig.core.setClock(readAt, Date.UTC(2040, 0) / 1000, 700);
    rig.drain();
    const { time, tick } = rig.of('clock').findLast(({ uncertaintyMs }) => !uncertaintyMs)!;
    expect(time - tick).toBe(Date.UTC(2040, 0) + 700 - readAt);
  });

  it.each([
    ['the oximeter', () => oximeter],
    ['every type of metric at the smallest MTU', () => ward],
  ])('gives back any readings of %s exactly', (_, firmware) => {
    const columns = columnsOf(firmware().capabilities);
    const step = fc.record({
      wait: fc.oneof(fc.constantFrom(0, 1000), fc.constant(1000), fc.nat(70_000)),
      late: fc.oneof({ arbitrary: fc.constant(0), weight: 9 }, fc.nat(3000)),
      first: fc.nat(columns.length - 1),
      value: fc.oneof(fc.integer({ min: 88, max: 92 }), fc.integer(), fc.constantFrom(-(2 ** 31), 0, 2 ** 31 - 1)),
      status: fc.oneof({ arbitrary: fc.constant(0), weight: 4 }, fc.nat(2 ** 13 - 1)),
      text: fc.string({ unit: 'binary', minLength: 1, maxLength: 6 }),
    });
    const property = fc.property(fc.array(step, { maxLength: 300, size: 'max' }), (steps) => {
      const rig = new Rig(firmware()).boot().run(3000);
      const fed = steps.flatMap(({ wait, late, first, value, status, text }) => {
        const time = rig.run(wait).board.time - late;
        return columns
          .filter(({ metric }) => metric === columns[first]!.metric)
          .map(({ index: column, spec }) => {
            const given = spec.type === 'string' ? text : spec.type === 'Coding' ? Math.abs(value % 3) : value;
            rig.board.feed({ time, column, value: given, status });
            return { boot: 0, tick: time - START, column, value: status & 31 ? undefined : given, status };
          });
      });
      expect(rig.drain().readings()).toEqual(fed.sort((a, b) => a.tick - b.tick || a.column - b.column));
    });
    fc.assert(property, { seed: 1, numRuns: 60 });
  });

  it('closes a batch before it could expand past the limit', () => {
    const rig = new Rig(ward).boot();
    for (let reading = 0; reading < 5000; reading++) rig.record(8, '', 1);
    expect(rig.drain().readings()).toHaveLength(5000);
  });
});
