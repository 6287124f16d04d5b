import fc from 'fast-check';
import { describe, expect, it, onTestFinished } from 'vitest';
import * as logs from '../../../host/store/logs.js';
import { LOG_COLUMNS } from '../../../host/store/schema.js';
import { openDatabase } from '../../../host/store/open.js';
import { revisionsIn } from '../../../host/store/log-index.js';
import { column } from '../scripted-device.js';
import { ANN, BOB, DAY, HOUR, MINUTE, openBench, ramp, T0, type NewStore } from './bench.js';
import { alarm } from './events.js';

/** Two boots of two devices over many hours, with records out of order, of several classes, and corrected. */
async function tangledStore(newStore: NewStore) {
  const bench = await openBench(newStore);
  const devices = [await bench.device('a', ANN), await bench.device('b', BOB)];
  const order = fc.sample(fc.integer({ min: 0, max: 9 }), { seed: 3, numRuns: 60 });
  for (const [step, dice] of order.entries()) {
    bench.clock.now += dice * 2 * MINUTE;
    for (const ox of devices) {
      if (step === 45) await ox.reboot().introduce(T0 + 2 * HOUR);
      const records = ramp(dice * 2, 0).map((at) => {
        const tick = step * 10 * MINUTE + at * 30_000;
        return at % 7 === 3 ? ox.record(0, tick, null, 60) : ox.readings(tick, ramp(at === 9 ? 150 : 2));
      });
      await ox.post(...(dice % 3 ? records : records.reverse()), ...(dice === 4 ? [alarm(ox)] : []));
    }
    if (step === 30) await bench.registry.assign('a', BOB, T0 + 3 * HOUR + 500);
  }
  const database = await openDatabase(bench.data, { now: () => bench.clock.now });
  onTestFinished(() => database.close());
  const stored = () => database.all<logs.LogRow>(`SELECT ${LOG_COLUMNS} FROM logs WHERE device = 1 ORDER BY rev`);
  return { bench, database, stored };
}

async function expectIndexAgrees({ database, stored }: Awaited<ReturnType<typeof tangledStore>>) {
  const all = await stored();
  const lists = await database.all<{ members: string }>(
    'SELECT members FROM sheaves WHERE device = 1 UNION ALL SELECT loose FROM links WHERE device = 1',
  );
  const listed = lists.flatMap(({ members }) => revisionsIn(members));
  const revisions = (rows: logs.LogRow[]) => rows.map(({ rev }) => rev);
  expect(new Set(listed).size).toBe(listed.length);
  expect(listed).toEqual(expect.arrayContaining(revisions(all)));
  const logClasses = [...new Set(all.flatMap(({ logClass }) => logClass ?? []))];
  expect(await logs.logClasses(database, 1)).toEqual(expect.arrayContaining(logClasses));

  const row = fc.constantFrom(...all);
  const agrees = async (one: logs.LogRow, other: logs.LogRow, descending: boolean, limit: number) => {
    const first = (rows: logs.LogRow[]) => revisions(descending ? rows.toReversed() : rows).slice(0, limit);
    const [after, upTo] = [Math.min(one.rev, other.rev), Math.max(one.rev, other.rev)];
    const [from, to] = [Math.min(one.ends, other.ends), Math.max(one.ends, other.ends)];
    const inTime = all.filter(({ ends, span }) => ends >= from && ends - span < to);
    const range = { device: 1, after, upTo, from, to };
    expect(revisions(await logs.inOrder(database, range, logs.ROUTINE_KINDS, descending, limit))).toEqual(
      first(inTime.filter(({ rev, kind }) => rev > after && rev <= upTo && logs.ROUTINE_KINDS.includes(kind))),
    );
    const logClass = { logClass: one.logClass ?? logClasses[0]!, longest: 2 * HOUR, descending };
    expect(revisions(await logs.inClass(database, range, logClass, undefined, limit))).toEqual(
      first(inTime.filter((log) => log.logClass === logClass.logClass).sort((a, b) => a.ends - b.ends)),
    );
    const numbered = all.filter(
      ({ bootIndex, seq }) => bootIndex === one.bootIndex && seq >= one.seq && seq < one.seq + limit,
    );
    expect(await logs.bySeq(database, 1, one.bootIndex, one.seq, one.seq + limit - 1)).toEqual(
      numbered.filter((log) => logs.revisionsOf(log)[0] === log.rev).sort((a, b) => a.seq - b.seq),
    );
  };
  const limits = fc.oneof(fc.constant(1), fc.integer({ min: 2, max: 300 }));
  await fc.assert(fc.asyncProperty(row, row, fc.boolean(), limits, agrees), { seed: 5, numRuns: 60 });
}

export function logIndexSuite(newStore: NewStore): void {
  describe("a device's log index", () => {
    it('finds what a plain scan finds, also after an erasure and retention, and goes with its logs', async () => {
      const store = await tangledStore(newStore);
      const { bench, database } = store;
      const logIndex = async () => (await database.all('SELECT 1 FROM sheaves')).length;
      const logCount = (await store.stored()).length;
      expect(await logIndex()).toBeGreaterThan(50);
      await expectIndexAgrees(store);

      expect(await bench.upkeep.erase(ANN)).toBeGreaterThan(0);
      await expectIndexAgrees(store);
      await bench.upkeep.prune(T0 + DAY + 6 * HOUR, []);
      expect((await store.stored()).length).toBeLessThan(logCount);
      await expectIndexAgrees(store);

      await bench.upkeep.prune(bench.clock.now + DAY, []);
      const left = await database.all('SELECT 1 FROM logs');
      expect(await logIndex()).toBeLessThanOrEqual(left.length);
      expect(left.length).toBeLessThan(5);
    });

    it('keeps a log that an erasure moves to another class', async () => {
      const bench = await openBench(newStore);
      const ox = await bench.device('ox', ANN);
      const [spo2, pulse] = [column(ramp(2)), column(ramp(10))];
      await ox.post(...ramp(40, 0).map((minute) => ox.record(0, minute * MINUTE, spo2, pulse)));
      await bench.registry.assign('ox', BOB, T0 + 5000);
      await bench.upkeep.erase(ANN);
      const found = await bench.all({ patients: [BOB], sort: { by: 'time', descending: false } });
      expect(found).toHaveLength(5 + 39 * 12);
    });
  });
}
