import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import type { EntryFilter } from '../../../host/model/query.js';
import { openDatabase } from '../../../host/store/open.js';
import { timelineOver } from '../../../host/gateway/open-timeline.js';
import { described } from '../scripted-device.js';
import { encodeWaveform } from '../waveform-encoder.js';
import { ANN, BOB, DAY, HOUR, MINUTE, openBench, ramp, T0, type NewStore } from './bench.js';
import { alarm } from './events.js';

const ids = (entries: { id: string }[]) => entries.map(({ id }) => id);
const SORTS = (['time', 'updated'] as const).flatMap((by) => [false, true].map((descending) => ({ by, descending })));

export function queriesSuite(newStore: NewStore): void {
  describe('searches', () => {
    it('agree with a plain filter over everything, in every order', async () => {
      const bench = await openBench(newStore);
      const devices = [await bench.device('a', ANN), await bench.device('b', BOB), await bench.device('c')];
      for (const step of [5, 1, 9, 0, 3, 7, 2]) {
        bench.clock.now += 1000;
        for (const ox of devices)
          await ox.post(step === 3 ? alarm(ox) : ox.readings(step * 20_000, ramp(step === 1 ? 130 : 6)));
        if (step === 0) await bench.registry.assign('a', BOB, T0 + 103_000);
        if (step === 7) await bench.registry.assign('a', ANN, T0 + 104_000);
      }
      await bench.registry.assign('b', undefined, T0 + 60_000);
      const everything = await bench.all();
      // Each of the three hand-overs ends one episode of an alert and starts another.
      expect(new Set(ids(everything)).size).toBe(3 * (2 * (130 + 5 * 6) + 1) + 3 * 2);

      const span = (start: number, length: number) => {
        const bound = fc.integer({ min: 0, max: length }).map((offset) => start + offset * 1000);
        return fc.record({ from: bound, to: bound }, { requiredKeys: [] });
      };
      const filters = fc.record(
        {
          devices: fc.subarray(['a', 'b', 'c', 'nobody'], { minLength: 1 }),
          patients: fc.subarray([ANN, BOB, null], { minLength: 1 }),
          kinds: fc.subarray(['reading', 'alert'] as const, { minLength: 1 }),
          time: span(T0, 200),
          updated: span(T0 + DAY, 8),
        },
        { requiredKeys: [] },
      );
      const within = (value: number, { from = 0, to = Infinity } = {}) => value >= from && value < to;
      const agrees = async (wide: EntryFilter, named: boolean, sort: (typeof SORTS)[0], limit: number) => {
        const filter = named ? { ...wide, ids: ids(everything.filter((_, at) => at % 97 < 3)) } : wide;
        const expected = everything.filter(
          ({ id, source, patient = null, kind, when, lastUpdated }) =>
            [
              filter.ids?.includes(id),
              filter.devices?.includes(source.id),
              filter.patients?.includes(patient),
              filter.kinds?.includes(kind),
            ].every((held) => held !== false) &&
            within(when.at, filter.time) &&
            within(lastUpdated, filter.updated),
        );
        const found = await bench.all({ ...filter, sort, limit });
        expect(ids(found).sort()).toEqual(ids(expected).sort());
        const keys = found.map(
          ({ when, lastUpdated }) => (sort.by === 'time' ? when.at : lastUpdated) * (sort.descending ? -1 : 1),
        );
        expect(keys).toEqual(keys.toSorted((a, b) => a - b));
        expect(await bench.entries.count(filter)).toBe(expected.length);

        const series = ({ source, metric, patient }: any) =>
          `${source.id} ${metric?.key} ${filter.patients && patient}`;
        const newest = (entries: any[]) =>
          [...new Set(entries.map(series))].sort().map((name) =>
            entries
              .filter((entry) => series(entry) === name)
              .map(({ when }) => when.at)
              .sort((a, b) => b - a),
          );
        expect(newest(await bench.entries.latest(filter, 3))).toEqual(
          newest(expected).map((times) => times.slice(0, 3)),
        );
      };
      const property = fc.asyncProperty(
        filters,
        fc.boolean(),
        fc.constantFrom(...SORTS),
        fc.integer({ min: 25, max: 150 }),
        agrees,
      );
      await fc.assert(property, { seed: 7, numRuns: 60 });
    });

    it.each(SORTS)('neither skip nor repeat while data and corrections arrive, by %o', async (sort) => {
      const bench = await openBench(newStore);
      const ox = await bench.device('ox', ANN);
      await ox.post(...ramp(6).map((minute) => ox.readings(minute * MINUTE, ramp(5))));
      const before = await bench.all({ sort });
      let page = 0;
      const paged = await bench.all({ sort, limit: 7, patients: [ANN] }, async () => {
        await ox.post(ox.readings(++page * MINUTE + 500, [1]));
        await bench.registry.assign('ox', page % 2 ? BOB : ANN, T0 + page * MINUTE);
      });
      expect(ids(paged)).toEqual(ids(before));
    });

    it('read only a few logs for a page or the latest values, however many are stored', async () => {
      const bench = await openBench(newStore);
      const ox = await bench.device('ox', BOB);
      await bench.registry.assign('ox', ANN, T0 + 400 * MINUTE);
      await ox.post(ox.record(0, 400 * MINUTE, null, 60));
      await ox.post(...ramp(800).map((minute) => ox.record(0, minute * MINUTE, 97)));
      const database = await openDatabase(bench.data);
      const all = database.all.bind(database);
      let rows = 0;
      database.all = (...args) => all<never>(...args).then((found) => ((rows += found.length), found));
      const { entries, close } = timelineOver(database);
      for (const sort of SORTS)
        expect((await entries.search({ patients: [ANN], sort, limit: 3 })).items).toHaveLength(3);
      expect(await entries.latest({ patients: [ANN], kinds: ['reading'] }, 1)).toMatchObject([
        { when: { at: T0 + 800 * MINUTE } },
        { metric: { key: 'pulse' } },
      ]);
      expect(await entries.latest({ kinds: ['reading'], metric: ({ key }) => key === 'pulse' }, 2)).toHaveLength(1);
      await close();
      expect(rows).toBeLessThan(160);
    });

    it('find what is rare among many logs, letting other work in between', async () => {
      const bench = await openBench(newStore);
      const ox = await bench.device();
      const rare = [1, 1000, 1001, 1002, 2400];
      const logs = ramp(2400).map((at) => ox.record(0, rare.includes(at) ? at : HOUR + at, at));
      await Promise.all(ramp(6, 0).map((part) => ox.post(...logs.slice(part * 400, (part + 1) * 400))));
      for (const descending of [false, true]) {
        let interrupted = false;
        setImmediate(() => (interrupted = true));
        const found = await bench.all({ time: { to: T0 + HOUR }, sort: { by: 'updated', descending } });
        expect(found.map(({ when }) => when.at - T0)).toEqual(descending ? rare.toReversed() : rare);
        expect(interrupted).toBe(true);
      }
    });

    it('refuse a cursor that they did not give, and find nothing under a foreign id', async () => {
      const { entries } = await openBench(newStore);
      await expect(entries.search({ limit: 1, cursor: "1' OR 1" })).rejects.toMatchObject({ fault: 'input' });
      await expect(entries.changes('urgent', 'x', 1)).rejects.toMatchObject({ fault: 'input' });
      expect(await entries.search({ limit: 1, cursor: Array(4).fill('zzzzzzzzzz').join('_') })).toEqual({ items: [] });
      for (const id of ['', 'ox', '0123456789abcdef-zzzzzzz-zzzzzzz']) expect(await entries.read(id)).toBeUndefined();
    });
  });

  describe('patients', () => {
    it('makes new versions of exactly the entries that a late assignment changes', async () => {
      const bench = await openBench(newStore);
      const ox = await bench.device('ox', ANN);
      await ox.post(ox.readings(0, ramp(10)), ox.readings(MINUTE, ramp(10)));
      const [cursor, settled] = [await bench.entries.head(), await bench.entries.settledAt()];
      await (await bench.open()).registry.assign('ox', BOB, T0 + MINUTE + 7000);
      await bench.registry.assign('ox', BOB, T0 + MINUTE + 8000);
      const corrected = await bench.feed('routine', cursor);
      expect(corrected.map(({ value, patient, version }) => `${value.value} ${patient} ${version}`)).toEqual(
        [8, 8, 9, 9, 10, 10].map((value) => `${value} ${BOB} 2`),
      );
      expect(await bench.all({ updated: { from: settled + 1 } })).toEqual(corrected);

      await bench.registry.assign('ox', undefined, T0 + MINUTE + 9000);
      const history = await bench.entries.history(corrected.at(-1).id);
      expect(history.map(({ version, patient }) => [version, patient])).toEqual([
        [3, undefined],
        [2, BOB],
        [1, ANN],
      ]);
      expect(await bench.feed('routine')).toHaveLength(40);
      await ox.post(ox.record(0, MINUTE + 7500, 99));
      expect((await bench.all()).at(-1)).toMatchObject({ patient: BOB, version: 1 });
      expect((await bench.registry.device('ox'))?.wearings).toMatchObject([
        { patient: ANN, to: T0 + MINUTE + 7000 },
        { patient: BOB, from: T0 + MINUTE + 7000, to: T0 + MINUTE + 9000 },
      ]);
    });

    it('gives a waveform that spans two wearers to neither', async () => {
      const bench = await openBench(newStore);
      const patch = await bench.device('patch', ANN, described('ecg-patch'));
      await patch.post(...[0, 1000, 2000].map((tick) => patch.record(-8, tick, 0, ...encodeWaveform(ramp(100)))));
      await bench.registry.assign('patch', BOB, T0 + 1100);
      const found = await bench.all({ sort: SORTS[0] });
      expect(found.map(({ patient }) => patient)).toEqual([ANN, undefined, BOB]);
      expect(found[1].samples).toEqual(ramp(100));
    });
  });

  describe('pollers', () => {
    it('get every reading once, by cursor or by time, while two gateways take backlogs', async () => {
      const bench = await openBench(newStore);
      const devices = await Promise.all(['a', 'b', 'c', 'd'].map((id) => bench.device(id)));
      devices[0]!.timeline = devices[1]!.timeline = await bench.open();
      let sending = true;
      const sent = Promise.all(
        devices.map(async (ox) => {
          for (const hour of ramp(20).reverse()) await ox.post(ox.readings(hour * HOUR, ramp(3)));
        }),
      ).finally(() => (sending = false));
      const [followed, polled]: [string[], string[]] = [[], []];
      let [cursor, since]: [string | undefined, number] = [undefined, 0];
      for (let last = false; !last;) {
        last = !sending;
        const changes = await bench.entries.changes('routine', cursor, last ? 1000 : 10);
        followed.push(...ids(changes.entries));
        cursor = changes.cursor;
        const found = await bench.all({ updated: { from: since + 1 }, limit: 25 });
        polled.push(...ids(found));
        since = found.at(-1)?.lastUpdated ?? since;
        await new Promise(setImmediate);
      }
      await sent;
      expect(new Set(followed).size).toBe(4 * 20 * 6);
      expect(polled).toEqual(followed);
      expect(await bench.entries.changes('routine', cursor, 1)).toEqual({ entries: [], cursor, behind: 0 });
      expect(await bench.entries.changes('routine', undefined, 0)).toMatchObject({
        behind: 80,
        oldest: expect.any(Number),
      });
    });
  });
}
