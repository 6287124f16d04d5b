import { readFileSync } from 'node:fs';
import { beforeAll, describe, expect, it } from 'vitest';
import { WRITE_UNITS } from '../../../host/description/core-config.js';
import { firmwareOf, Rig, START, type Firmware } from '../../support/rig.js';
import { hasShared, sharedPath } from '../../support/shared.js';
import { EccFlash, PowerCut } from '../../support/tearing-flash.js';

const [SPO2, PULSE] = [0, 1];
const DAY_S = 86_400;

let oximeter: Firmware;
beforeAll(async () => void (oximeter = await firmwareOf('oximeter')));

function offline(pages: number): Rig {
  const rig = new Rig(oximeter, { pages }).boot().run();
  rig.online = false;
  return rig;
}

/** Journals `count` batches of one pulse reading each, numbered from `first`. */
function batches(rig: Rig, count: number, first = 0): Rig {
  for (let value = first; value < first + count; value++) rig.record(PULSE, value).run(60_000);
  return rig;
}

const pulses = (rig: Rig) => rig.readings().flatMap(({ column, value }) => (column === PULSE ? [value as number] : []));
const upTo = (end: number, start = 0) => Array.from({ length: end - start }, (_, at) => start + at);

describe('the journal', () => {
  it.runIf(hasShared())('holds 24 hours of the noisiest real oximeter in 128 KiB, and sends a new alert first', () => {
    const rows = readFileSync(sharedPath('data', 'numerics', 'hypoxia_nellcor.csv'), 'utf8')
      .trim()
      .split('\n')
      .slice(1);
    const rig = offline(128);
    rig.core.changeSetting(rig.now, 0, 60);
    for (let second = 0; second < DAY_S; second++) {
      const [, spo2, pulse] = rows[second % rows.length]!.split(',').map(Number);
      rig.record(SPO2, spo2!).record(PULSE, pulse!).run(1000);
    }
    rig.series(SPO2, new Array(11).fill(50)).sent.length = 0;
    const back = rig.board.time;
    rig.online = true;
    const data = rig.run(20_000).sent.filter(({ records }) => records.length > 0);
    expect(data[0]!.records.map(({ kind }) => kind)).toContain('alert');
    expect(data[0]!.time - back).toBeLessThan(15_000);
    expect(rig.drain().of('gap')).toEqual([]);
    expect(rig.readings()).toHaveLength(2 * DAY_S + 11);
    expect(Math.min(...data.slice(0, -1).map(({ bytes }) => bytes.length))).toBeGreaterThan(950);
  });

  it('sends the newest batch ahead of a backlog', () => {
    const rig = batches(offline(32), 300).drain();
    expect(rig.of('readings')[0].columns).toEqual([null, 299]);
    expect(pulses(rig)).toEqual(upTo(300));
  });

  it('drops the oldest readings when full, says exactly which in one record, and keeps the alert', () => {
    const rig = offline(8).series(SPO2, [...new Array(11).fill(80), 95]);
    batches(rig, 2000).drain();
    const [gap, ...others] = rig.of('gap');
    expect(others).toEqual([]);
    expect(gap).toMatchObject({
      events: 0,
      from: { tick: 12_000 },
      to: { tick: 12_000 + (gap.readings - 1) * 60_000 },
    });
    expect(pulses(rig)).toEqual(upTo(2000, gap.readings));
    expect(2000 - gap.readings).toBeGreaterThan(60);
    expect(rig.of('alert').map(({ phase }) => phase)).toEqual(['start', 'end']);
  });

  it('keeps every alert, however many readings are dropped between them', () => {
    const rig = offline(16);
    for (let episode = 0; episode < 20; episode++) {
      rig.series(SPO2, [...new Array(11).fill(80), 95]);
      for (let value = 0; value < 700; value++) rig.record(PULSE, value).board.flush();
    }
    expect(rig.drain().of('alert')).toHaveLength(40);
    expect(rig.of('gap')).toMatchObject([{ events: 0 }]);
  });

  it('counts the events that it drops once nothing else is left to go', () => {
    const rig = batches(offline(8), 100);
    for (let change = 0; change < 1000; change++) rig.core.changeSetting(rig.now, 0, 50 + (change % 2));
    const latest = new Map(
      rig
        .drain()
        .of('gap')
        .map((gap) => [gap.from.seq, gap]),
    );
    const lost = (name: string) => [...latest.values()].reduce((sum, gap) => sum + gap[name], 0);
    expect(rig.of('setting').filter(({ cause }) => cause === 'local').length + lost('events')).toBe(1000);
    expect(pulses(rig).length + lost('readings')).toBe(100);
  });

  describe('when events crowd out clock records', () => {
    /** Out of range, steps the clock before the listed rounds. Each round has ten events, and some have a reading. */
    function crowd({ steps = [0], rounds = 40, readsEvery = 1, pages = 8, cutAt = Infinity }) {
      const rig = offline(pages);
      rig.flash.cutAt = rig.flash.operations + cutAt;
      const journaled: number[] = [];
      /** What the clock read at tick 0, from each tick on. */
      const origins = [{ tick: 0, origin: START }];
      try {
        for (const round of upTo(rounds)) {
          rig.run(1000);
          if (steps.includes(round)) {
            origins.push({ tick: rig.now, origin: START + 1000 + round });
            rig.board.setClock(rig.board.time + 1000 + round);
          }
          if (round % readsEvery === 0) {
            rig.record(PULSE, round).board.flush();
            journaled.push(round);
          }
          for (const change of upTo(10)) rig.core.changeSetting(rig.now, 0, 50 + (change % 2));
        }
      } catch (error) {
        if (!(error instanceof PowerCut)) throw error;
        rig.boot();
      }
      const wasCut = rig.flash.operations > rig.flash.cutAt;
      rig.flash.cutAt = Infinity;
      // The request in flight is a copy of the oldest records, and must lapse.
      rig.run(120_000);

      // As a gateway does, times each record by the board's clock records that came before it.
      const clocks: any[] = [];
      const mistimed = rig.drain().records.filter((record) => {
        if (record.boot > 0 || record.kind === 'gap') return false;
        if (record.kind === 'clock' && record.uncertaintyMs === undefined) clocks.push(record);
        if (record.kind !== 'readings' && record.kind !== 'setting') return false;
        const clock = clocks.toSorted((a, b) => a.seq - b.seq).findLast(({ seq }) => seq < record.seq) ?? clocks[0];
        return clock.time - clock.tick !== origins.findLast(({ tick }) => tick <= record.tick)!.origin;
      });
      const gaps = [...new Map(rig.of('gap').map((gap) => [`${gap.from.boot}.${gap.from.seq}`, gap])).values()];
      const missing = journaled.filter((value) => !pulses(rig).includes(value)).length;
      const unreported = Math.max(0, missing - gaps.reduce((sum, { readings }) => sum + readings, 0));
      return { rig, wasCut, missing, faults: { mistimed, unreported } };
    }
    const none = { mistimed: [], unreported: 0 };

    it('keeps the one in force, and the readings that it times, through any number of dropped pages', () => {
      const { rig, missing, faults } = crowd({ rounds: 400, readsEvery: 40 });
      expect(rig.of('gap').at(-1).events).toBeGreaterThan(3000);
      expect([faults, missing]).toEqual([none, 0]);
    });

    it('reports the readings of a dropped one as a gap, though they are the newest', () => {
      const { rig, faults } = crowd({ steps: [0, 1], readsEvery: 100 });
      expect([faults, pulses(rig)]).toEqual([none, []]);
      expect(pulses(rig.record(PULSE, 1).drain().boot().record(PULSE, 2).drain())).toEqual([1, 2]);
    });

    it.each([6, 8])('mistimes nothing in %i pages, wherever the power is cut', (pages) => {
      let cutAt = 0;
      for (let wasCut = true; wasCut; cutAt++) {
        const run = crowd({ steps: [0, 1, 5, 6, 7, 20], rounds: 30, readsEvery: 3, pages, cutAt });
        expect({ cutAt, ...run.faults }).toEqual({ cutAt, ...none });
        wasCut = run.wasCut;
      }
      expect(cutAt).toBeGreaterThan(300);
    });
  });

  it('spreads its wear', () => {
    const rig = batches(new Rig(oximeter).boot(), 4000);
    const erases = rig.flash.erases.toSorted((a, b) => a - b);
    // One page stays with the urgent queue, which has had nothing to write.
    expect(erases.at(-1)! - erases[1]!).toBeLessThanOrEqual(1);
    expect(erases[1]).toBeGreaterThan(5);
  });

  it('steps over worn pages, and says so when no page works', () => {
    const rig = new Rig(oximeter);
    rig.flash.worn = new Set([0, 3, 4]);
    expect(pulses(batches(rig.boot(), 1000).drain())).toEqual(upTo(1000));
    rig.flash.worn = new Set(upTo(16));
    expect(() => rig.record(PULSE, 1).board.flush()).toThrow('the flash cannot be written');
    expect(() => rig.boot()).toThrow('the flash cannot be written');
  });

  it('drains without a flood when the flash can no longer mark what was sent', () => {
    const rig = batches(offline(16), 200);
    rig.core.changeSetting(rig.now, 0, 85);
    rig.flash.worn = new Set(upTo(16));
    rig.sent.length = 0;
    expect(pulses(rig.drain().run(600_000))).toEqual(upTo(200));
    expect(rig.sent.length).toBeLessThan(20);
  });

  it('refuses a flash that cannot hold its introduction, and introduces itself again in the least that can', async () => {
    const ward = await firmwareOf('ward-monitor', 128);
    expect(() => new Rig(ward, { pages: 9 }).boot()).toThrow('9 pages of flash');
    const rig = new Rig(ward, { pages: 10 }).boot().record(PULSE, 70).drain().run(60_000);
    const blocks = rig.of('capabilities').length;
    rig.answer = { introduce: true };
    expect(rig.record(PULSE, 70).drain().of('gap')).toEqual([]);
    expect(rig.of('capabilities')).toHaveLength(2 * blocks);
  });

  it('reports a record that a firmware with a smaller MTU can never send', async () => {
    const rig = offline(16);
    for (let second = 0; second < 22; second++)
      rig
        .record(SPO2, 100 + second ** 5)
        .record(PULSE, Math.imul(second ** 3, 0x9e3779b1))
        .run(1000);
    rig.board.flush();
    rig.firmware = await firmwareOf('ward-monitor', 128);
    expect(rig.boot().drain().of('gap')).toMatchObject([{ readings: 44, from: { boot: 0 }, to: { tick: 21_000 } }]);
  });

  const flashes = [undefined, ...WRITE_UNITS].map((unit) => ({ unit, name: unit ? `${unit}-byte ECC` : 'NOR' }));
  it.each(flashes)('survives a power cut at every operation of a run on $name flash', async ({ unit }) => {
    const firmware = await firmwareOf('oximeter', 1024, unit);
    // Boots, fills the flash out of range with an alert and a setting on the way, and drains.
    function run(cutAt: number) {
      const rig = new Rig(firmware, { pages: unit && unit > 8 ? 7 : 6, seed: cutAt, eccUnit: unit });
      rig.flash.cutAt = cutAt;
      const journaled: number[] = [];
      const steps = [
        () => rig.boot().run(),
        () => (rig.online = false),
        () => rig.core.changeSetting(rig.now, 0, 85),
        () => rig.core.sounding() || rig.series(SPO2, new Array(11).fill(80)),
        ...upTo(110).map((value) => () => {
          rig.record(PULSE, value).board.flush();
          journaled.push(value);
        }),
        () => rig.series(SPO2, [95]),
        () => rig.drain(),
      ];
      for (const step of steps) {
        try {
          step();
        } catch (error) {
          if (!(error instanceof PowerCut)) throw error;
          rig.boot();
          if (steps.indexOf(step) < 4 || steps.indexOf(step) > 113) step();
        }
      }
      return { rig, journaled };
    }

    const { operations } = run(Infinity).rig.flash;
    expect(operations).toBeGreaterThan(150);
    for (let cutAt = 0; cutAt < operations; cutAt++) {
      const { rig, journaled } = run(cutAt);
      const arrived = pulses(rig);
      const gaps = [...new Map(rig.of('gap').map((gap) => [`${gap.from.boot}.${gap.from.seq}`, gap])).values()];
      // A gap also counts what had arrived, if the cut came before it was marked as sent.
      const order = ({ boot, seq }: any) => boot * 2 ** 32 + seq;
      const isInGap = (record: any) =>
        gaps.some(({ from, to }) => order(from) <= order(record) && order(record) <= order(to));
      const lost = gaps.reduce((sum, { readings }) => sum + readings, 0) - rig.of('readings').filter(isInGap).length;
      const missing = journaled.filter((value) => !arrived.includes(value));
      const facts = {
        cutAt,
        secondWrites: rig.flash instanceof EccFlash ? rig.flash.refusals : 0,
        doubled: arrived.length - new Set(arrived).size,
        // The torn record itself may have been whole.
        unreported: lost - missing.length === 1 ? 0 : missing.length - lost,
        newestKept: arrived.includes(journaled.at(-1)!),
        alerts: rig.of('alert').map(({ phase }) => phase),
        threshold: rig.core.setting(0),
        capabilities: new Set(rig.of('capabilities').map(({ offset }) => offset)).size,
      };
      const expected = { doubled: 0, unreported: 0, newestKept: true, alerts: ['start', 'end'], threshold: 85 };
      expect(facts).toEqual({ cutAt, ...expected, capabilities: 4, secondWrites: 0 });
    }
  });
});
