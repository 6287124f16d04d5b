import { describe, expect, it } from 'vitest';
import { FhirwickError } from '../../../host/model/errors.js';
import { openDatabase } from '../../../host/store/open.js';
import { timelineOver } from '../../../host/gateway/open-timeline.js';
import { SET_ASIDE_KEPT } from '../../../host/intake/records.js';
import { encodeCbor } from '../../../host/wire/cbor.js';
import { column, described } from '../scripted-device.js';
import { ANN, BOB, DAY, HOUR, MINUTE, openBench, ramp, T0, type NewStore } from './bench.js';

export function intakeSuite(newStore: NewStore): void {
  describe('intake', () => {
    it('stores a record once, however often it comes, and keeps a rival with other bytes', async () => {
      const bench = await openBench(newStore);
      const ox = await bench.device('ox', ANN);
      const log = ox.readings(5000, [97, 97, 95]);
      const receipts = await Promise.all([ox.post(log, log), ox.post(log)]);
      ox.timeline = await bench.open();
      ox.seq--;
      receipts.push(await ox.post(log, ox.readings(5000, [50])));
      expect(receipts.map(({ counts }) => Object.values(counts).join())).toEqual(['1,1,0', '0,1,0', '0,1,1']);
      const spo2 = await bench.all({ metric: ({ key }) => key === 'spo2' });
      expect(spo2.map(({ when, value, patient }) => [when.at - T0, value.value, patient])).toEqual([
        [5000, '97', ANN],
        [6000, '97', ANN],
        [7000, '95', ANN],
      ]);
      expect(await bench.entries.read(spo2[1].id)).toEqual(spo2[1]);
      expect(await bench.upkeep.setAside(5)).toMatchObject([
        { deviceId: 'ox', reason: expect.stringContaining('differs') },
      ]);
    });

    it('goes by the stored state, where another gateway has changed the one that it has in memory', async () => {
      const bench = await openBench(newStore);
      const [ox, other] = [await bench.device('ox', ANN), await bench.open()];
      const { key, idContext } = ox;
      for (let round = 0, minute = 0; round < 2; round++) {
        for (const timeline of [...ramp(3).map(() => bench.timeline), other]) {
          // After a stale state, none is kept for a minute.
          bench.clock.now += MINUTE;
          ox.timeline = timeline;
          await ox.post(ox.readings(minute++ * MINUTE, [97]));
        }
        const copy = { keyId: key.keyId, idContext, sequenceNumber: ox.sequenceNumber - 1, payload: Buffer.alloc(0) };
        if (round === 0) expect(await bench.intake.accept(copy)).toEqual({ outcome: 'replayed' });
      }
      // A clock record is stored before the commit, so this one meets the change sooner.
      ox.timeline = bench.timeline;
      expect((await ox.post(ox.clock(HOUR, T0 + HOUR), ox.readings(HOUR, [97]))).counts.stored).toBe(2);
      expect(await bench.all({ devices: ['ox'], metric: ({ key }) => key === 'spo2' })).toHaveLength(9);
    });

    it('commits nothing if a row that waited for the commit is refused', async () => {
      const database = await openDatabase(await newStore());
      const attempt = database.transaction(async (sql) => {
        await sql.run("INSERT INTO wearers VALUES ('first', 1)");
        for (const patient of ['second', 'first', 'third'])
          sql.insertAtCommit('wearers (patient, device)', [[patient, 1]]);
      });
      await expect(attempt).rejects.toMatchObject({ fault: 'unavailable' });
      expect(await database.all('SELECT * FROM wearers')).toEqual([]);
      await database.close();
    });

    it('sets aside what it cannot read, and takes the rest of the request', async () => {
      const bench = await openBench(newStore);
      const ox = await bench.device();
      const bad = [
        ox.record(0, 0, 1, 2, 3),
        ox.record(-5, 0, 9, 1, 0, 1, 3, 0),
        ox.record(-4, 0, 1, 77, 1, 2, 0),
        ox.record(-7, 0, 40, 0),
        ox.record(-8, 0, 0, 0, Uint8Array.of(1)),
        ox.record(-2, 0, 5, 0),
        encodeCbor('text'),
      ];
      const { counts, introduce } = await ox.post(...bad, ox.record(0, 0, 97), Uint8Array.of(0xff));
      expect({ counts, introduce }).toEqual({ counts: { stored: 1, duplicate: 0, setAside: 8 }, introduce: false });
      expect(await bench.all()).toMatchObject([{ when: { at: T0 }, value: { value: '97' } }]);
      expect(await bench.upkeep.setAside(100)).toHaveLength(8);
    });

    it('says how many set-aside records it dropped past the cap', async () => {
      const bench = await openBench(newStore);
      const ox = await bench.device();
      const junk = (from: number, length: number) => Array.from({ length }, (_, at) => encodeCbor(from + at));
      const notices = async () => (await bench.upkeep.setAside(2000)).filter(({ bytes }) => bytes.length === 0);
      const cap = SET_ASIDE_KEPT.unreadable;
      for (let sent = 0; sent < cap; sent += 250) await ox.post(...junk(sent, 250));
      expect(await notices()).toEqual([]);
      await ox.post(...junk(cap, 3));
      await ox.post(...junk(cap + 3, 4));
      expect(await notices()).toMatchObject([{ reason: expect.stringMatching(/dropped.*: 7$/) }]);
      expect(await bench.upkeep.setAside(1)).toEqual(await notices());
      expect(await bench.upkeep.setAside(2000)).toHaveLength(cap + 1);
    });

    it('keeps records until their boot and capabilities arrive, across a restart', async () => {
      const bench = await openBench(newStore);
      const ox = await bench.provision();
      expect(await ox.post(ox.readings(1000, [97]))).toMatchObject({ introduce: true });
      expect(await ox.post(ox.bootRecord(), ox.clock(0, T0))).toMatchObject({ known: false, introduce: false });
      const [first, ...rest] = ox.blocks();
      await ox.post(...rest.reverse());
      expect(await bench.all()).toEqual([]);
      ox.timeline = await bench.open();
      await ox.post(first!);
      expect((await bench.all()).map(({ when }) => when.at)).toEqual([T0 + 1000, T0 + 1000]);
      expect(await bench.upkeep.setAside(5)).toEqual([]);
      const second = await bench.provision('second');
      expect(await second.post(second.bootRecord())).toMatchObject({ known: true });
      expect((await bench.registry.device('second'))?.capabilities?.model).toBe('OX-1');
    });

    it('refuses capabilities that do not match their hash', async () => {
      const bench = await openBench(newStore);
      const ox = await bench.provision();
      ox.capabilities = { ...ox.capabilities, name: 'Another' };
      await ox.introduce();
      expect(await ox.post(ox.bootRecord())).toMatchObject({ known: false });
      expect((await bench.upkeep.setAside(5))[0]?.reason).toContain('do not match their hash');
    });

    it('refuses a replay in any process, takes reordered requests, and never repeats a response number', async () => {
      const bench = await openBench(newStore);
      const ox = await bench.device();
      const gateways = [bench.timeline, await bench.open()];
      const send = (sequenceNumber: number, via: number) =>
        gateways[via % 2]!.intake.accept({ ...ox.key, idContext: ox.idContext, sequenceNumber, payload: Buffer.of() });
      const receipts = await Promise.all([5, 5, 3, 3, 4, 4].map(send));
      const numbers = receipts.flatMap((receipt) => (receipt.outcome === 'committed' ? receipt.responseNumber : []));
      expect([numbers.length, new Set(numbers).size]).toEqual([3, 3]);
      const outcomes = [];
      for (const number of [40, 9, 8, 9, 40]) outcomes.push((await send(number, number)).outcome);
      expect(outcomes).toEqual(['committed', 'committed', 'replayed', 'replayed', 'replayed']);
    });

    it('lets no number of openings push out the live context, or pass for contact', async () => {
      const bench = await openBench(newStore);
      const ox = await bench.device();
      const [live, heard] = [ox.idContext, bench.clock.now];
      bench.clock.now += HOUR;
      for (let opening = 0; opening < 10; opening++) await ox.reflash().post();
      const { idContexts } = (await bench.intake.keyRing(ox.key.keyId))!;
      expect(idContexts).toHaveLength(4);
      expect(idContexts).toContainEqual(Uint8Array.from(live));
      expect((await bench.registry.device('ox'))?.lastContact).toBe(heard);
    });

    it('obeys a revocation from another process at once, and keeps a backlog through a new key', async () => {
      const bench = await openBench(newStore);
      const [ox, other] = [await bench.device(), await bench.open()];
      const [old, log] = [ox.key, ox.readings(0, [97])];
      const unused = await other.registry.rekey('ox');
      const fresh = await other.registry.rekey('ox');
      await ox.post(log);
      expect(await bench.intake.keyRing(unused.keyId)).toBeUndefined();
      ox.key = fresh;
      expect((await ox.post(log, ox.readings(1000, [96]))).counts).toMatchObject({ stored: 1, duplicate: 1 });
      await expect(Object.assign(ox, { key: old }).post()).rejects.toThrow('unknown-key');
      await other.registry.revoke('ox');
      await expect(Object.assign(ox, { key: fresh }).post(ox.readings(2000, [1]))).rejects.toThrow('unknown-key');
      ox.key = await other.registry.rekey('ox');
      await ox.post(ox.readings(3000, [95]));
      expect(await bench.entries.count({})).toBe(6);
      expect((await bench.registry.device('ox'))?.revokedAt).toBeUndefined();
    });

    it('remembers nothing of a commit that failed', async () => {
      const bench = await openBench(newStore);
      const ox = await bench.provision();
      const database = await openDatabase(bench.data);
      const transaction = database.transaction;
      database.transaction = (work) =>
        transaction.call(database, (sql) =>
          work(sql).then(() => Promise.reject(new FhirwickError('unavailable', 'full'))),
        ) as never;
      ox.timeline = timelineOver(database);
      const records = [ox.bootRecord(), ox.clock(0, T0), ...ox.blocks(), ox.readings(0, [97])];
      await expect(ox.post(...records)).rejects.toMatchObject({ fault: 'unavailable' });
      expect(await ox.timeline.upkeep.healthy()).toBe(false);
      database.transaction = transaction;
      ox.sequenceNumber = 0;
      expect(await ox.post(records[0]!)).toMatchObject({ known: false });
      await ox.post(...records);
      await ox.timeline.close();
      expect(await bench.entries.count({})).toBe(2);
    });

    it('reads each log under its own firmware, and gives a re-flashed board new ids', async () => {
      const bench = await openBench(newStore);
      const ox = await bench.device();
      const old = ox.record(0, 0, 97);
      ox.reboot().capabilities = described('oximeter', (text) => text.replace('unit: /min', 'unit: /min, decimals: 2'));
      await ox.introduce(T0 + HOUR);
      await ox.post(old, ox.record(0, 0, null, 7250));
      await ox.reflash().introduce(T0 + 2 * HOUR);
      await ox.post(ox.record(0, 0, 97));
      const found = await bench.all();
      expect(found.map(({ value }) => value.value)).toEqual(['97', '72.50', '97']);
      expect(new Set(found.map(({ id }) => id)).size).toBe(3);
      expect(await bench.registry.device('ox')).toMatchObject({
        capabilities: ox.capabilities,
        formerCapabilities: [{}],
      });
    });

    it('joins the facets that share a time, and marks one that is missing', async () => {
      const bench = await openBench(newStore);
      const cuff = await bench.device('cuff', ANN, described('blood-pressure-cuff'));
      await cuff.post(cuff.record(0, 0, 120, column([80])));
      const [{ facets, flags }] = await bench.all();
      expect(facets.map(({ value, flags }: any) => value?.value ?? flags[0])).toEqual(['120', '80', 'unavailable']);
      expect(flags).toEqual([]);
    });
  });

  describe('time', () => {
    it('uses the board clock in force when a log was written, and flags one in the future', async () => {
      const bench = await openBench(newStore);
      const ox = await bench.provision();
      const [boot, early, set] = [ox.bootRecord(), ox.record(0, 100, 1), ox.clock(1000, T0)];
      const [middle, step, late] = [ox.record(0, 2000, 2), ox.clock(3000, Date.UTC(2040, 0)), ox.record(0, 4000, 3)];
      await ox.post(boot, set, step, ...ox.blocks(), early, middle, late);
      expect((await bench.all()).map(({ when }) => [when.at, when.future])).toEqual([
        [T0 - 900, undefined],
        [T0 + 1000, undefined],
        [Date.UTC(2040, 0) + 1000, true],
      ]);
    });

    it('interpolates a backlog between the gateway times on each side of it', async () => {
      const bench = await openBench(newStore);
      const ox = await (await bench.provision()).introduce();
      const truth = (tick: number) => T0 + Math.round(tick * 1.00008);
      const ticks = [0, 5 * HOUR, 9 * HOUR];
      await ox.post(...[HOUR, 8 * HOUR, 20 * HOUR].map((tick) => ox.clock(tick, truth(tick), 5)));
      await ox.post(...ticks.map((tick) => ox.record(0, tick, 97)));
      const errors = (await bench.all()).map(({ when }, at) => {
        expect(truth(ticks[at]!)).toSatisfy((time: number) => time >= when.earliest && time <= when.latest);
        return Math.abs(when.at - truth(ticks[at]!));
      });
      expect(errors.slice(1)).toEqual([0, 0]);
    });

    it('bounds a boot that never knew the time, and gives what spans two wearers to neither', async () => {
      const bench = await openBench(newStore);
      const ox = await bench.device('ox', ANN);
      await ox.post(ox.record(0, HOUR, 1));
      const lost = [ox.reboot().bootRecord(), ox.record(0, MINUTE, 2)];
      await ox.reboot().post(lost[0]!, ox.bootRecord(), ox.clock(0, T0 + 5 * HOUR), lost[1]!);
      const [, reading] = await bench.all();
      expect(reading).toMatchObject({ patient: ANN, when: { basis: 'bounded' } });
      expect(reading.when.earliest).toBeCloseTo(T0 + HOUR + MINUTE, -3);
      expect(reading.when.latest).toBeCloseTo(T0 + 5 * HOUR, -1);
      await bench.registry.assign('ox', BOB, T0 + 3 * HOUR);
      expect((await bench.entries.history(reading.id)).map(({ patient }) => patient)).toEqual([undefined, ANN]);
      const during = {
        time: { from: T0 + 2 * HOUR, to: T0 + 3 * HOUR },
        sort: { by: 'time', descending: false },
      } as const;
      expect(await bench.all(during)).toMatchObject([{ id: reading.id }]);
    });

    it('leaves the start open where nothing bounds it', async () => {
      const bench = await openBench(newStore);
      const ox = await (await bench.provision()).introduce();
      await ox.post(ox.record(0, HOUR, 1));
      const [{ when }] = await bench.all();
      expect(when).toEqual({ basis: 'bounded', at: T0 + DAY + 1, latest: T0 + DAY + 1 });
    });
  });

  describe('gaps', () => {
    it('reports each lost reading once, and none that did arrive', async () => {
      const bench = await openBench(newStore);
      const ox = await bench.device();
      const first = ox.seq;
      await ox.post(ox.readings(0, ramp(60)));
      ox.seq += 10;
      const gap = (logs: number) => ox.record(-6, HOUR, 0, first, 0, 0, first + logs - 1, logs * MINUTE, logs * 120, 0);
      const [held, small, large] = [gap(1), gap(3), gap(5)];
      await ox.post(held);
      expect(await bench.all({ kinds: ['gap'] })).toEqual([]);
      await ox.post(small, large, gap(4));
      const gaps = await bench.feed('urgent');
      expect(gaps.map(({ readings, when, until }) => [readings, when.at - T0, until.at - T0])).toEqual([
        [240, 0, 3 * MINUTE],
        [240, 0, 5 * MINUTE],
      ]);
    });

    it('counts the records that a device has skipped as its backlog', async () => {
      const bench = await openBench(newStore);
      const ox = await bench.device();
      const logs = ramp(5).map((minute) => ox.readings(minute * MINUTE, [97]));
      const backlogs = [];
      for (const sent of [logs.slice(4), logs.slice(0, 3), logs.slice(3, 4)]) {
        await ox.post(...sent);
        backlogs.push((await bench.registry.device('ox'))?.backlog);
      }
      expect(backlogs).toEqual([4, 1, 0]);
    });
  });
}
