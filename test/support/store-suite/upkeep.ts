import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { backUp } from '../../../host/store/backup.js';
import { copyStore } from '../../../host/store/copy.js';
import { openDatabase } from '../../../host/store/open.js';
import { TABLES } from '../../../host/store/schema.js';
import { openTimeline } from '../../../host/gateway/open-timeline.js';
import { tempFolder } from '../scratch.js';
import { column } from '../scripted-device.js';
import { waitFor } from '../wait.js';
import { ANN, BOB, DAY, HOUR, MINUTE, openBench, ramp, T0, type NewStore } from './bench.js';
import { alarm } from './events.js';

/** Every row of every table, as text. */
export async function dumpOf(data: string): Promise<string> {
  const database = await openDatabase(data);
  const tables = [];
  for (const [table, key] of Object.entries(TABLES))
    tables.push(await database.all(`SELECT * FROM ${table} ORDER BY ${key}`));
  await database.close();
  return JSON.stringify(tables);
}

export function upkeepSuite(newStore: NewStore): void {
  describe('the registry', () => {
    it('provisions all or none, with key ids as short as the fleet allows', async () => {
      const { registry } = await openBench(newStore);
      const keys = await registry.provision(ramp(300).map((number) => ({ id: `d${number}` })));
      expect([keys[0], keys[254], keys[255]].map((key) => key!.keyId.length)).toEqual([1, 1, 2]);
      const faults = [
        { id: 'd7' },
        { id: 'fhirwick-gateway' },
        { id: 'new' },
        { id: 'a b' },
        { id: '..' },
        { id: 'x', patient: '123' },
        { id: 'x', location: 'ward' },
      ];
      for (const fault of faults)
        await expect(registry.provision([{ id: 'new' }, fault])).rejects.toMatchObject({ name: 'FhirwickError' });
      expect(await registry.device('new')).toBeUndefined();
      expect((await registry.devices({ after: 'd97', limit: 5 })).map(({ id }) => id)).toEqual(['d98', 'd99']);
      await expect(registry.assign('new', ANN)).rejects.toMatchObject({ fault: 'not-found' });
    });

    it('finds the devices that a patient has really worn, and makes a version only for a change', async () => {
      const { registry, device } = await openBench(newStore);
      const [ox] = [await device('a', 'urn:oid:1.2|7'), await device('b')];
      await registry.assign('b', 'urn:oid:1.2|7', T0);
      await registry.assign('b', BOB, T0);
      expect(await registry.devices({ patients: ['urn:oid:1.2|7'], limit: 9 })).toMatchObject([
        { id: 'a', version: 2 },
      ]);
      await ox!.post(ox!.readings(0, [97]));
      for (let twice = 0; twice < 2; twice++) await registry.describe('a', { location: 'Location/5' });
      expect(await registry.device('a')).toMatchObject({ version: 3, location: 'Location/5' });
    });

    it('keeps tokens hashed, and revokes them for every process', async () => {
      const { tokens, open, data } = await openBench(newStore);
      const { token, info } = await tokens.create('settings', 'nurse');
      expect([await tokens.check(token), await tokens.check(`${token}x`)]).toEqual([info, undefined]);
      expect(await dumpOf(data)).not.toContain(token.slice(8));
      await (await open()).tokens.revoke(info.id);
      expect(await tokens.check(token)).toBeUndefined();
      expect(await tokens.list()).toEqual([{ ...info, revokedAt: T0 + DAY }]);
    });
  });

  describe('documents', () => {
    it('are listed in byte order, and tell another process when they change', async () => {
      const { documents, open } = await openBench(newStore);
      const other = await open();
      let seen = 0;
      other.watch(
        () =>
          void other.documents.count('c').then(
            (count) => (seen = count),
            () => {},
          ),
      );
      await documents.write(['b', 'a', 'B'].map((id) => ({ collection: 'c', id, body: { id, text: '\0' } })));
      await waitFor('three documents', () => seen === 3);
      await documents.write([{ collection: 'c', id: 'a', body: undefined }]);
      await waitFor('two documents', () => seen === 2);
      expect((await documents.list('c')).map(({ id }) => id)).toEqual(['B', 'b']);
      expect(await documents.list('c', { after: 'B', limit: 1 })).toEqual([
        { id: 'b', body: await documents.get('c', 'b') },
      ]);
    });

    it('lease a name to one holder at a time', async () => {
      const { documents, open } = await openBench(newStore);
      const other = await open();
      const held = await other.documents.lease('push');
      expect([await documents.lease('push'), await other.documents.lease('push')]).toEqual([undefined, undefined]);
      await other.close();
      expect(held?.signal.aborted).toBe(true);
      await (await waitFor('the lease', () => documents.lease('push'))).release();
      expect(await documents.lease('push')).toBeDefined();
    });
  });

  describe('retention', () => {
    it('deletes by age, but nothing undelivered and nothing that an active alert needs', async () => {
      const bench = await openBench(newStore);
      const ox = await bench.device('ox', ANN);
      await ox.post(ox.readings(0, [1]), ox.record(-7, 0, 0, 0), ox.record(-9, 1000, 88), alarm(ox, 88, ox.seq - 1, 0));
      const cursor = await bench.entries.head();
      await ox.post(ox.readings(MINUTE, [2]));
      bench.clock.now += 90 * DAY;
      await ox.post(ox.readings(HOUR, [3]));
      const left = async () => (await bench.all()).map(({ kind, value }) => value?.value ?? kind).join();
      const before = bench.clock.now - DAY;
      expect(
        await bench.upkeep.prune(before, [
          { lane: 'routine', cursor },
          { lane: 'urgent', cursor: undefined },
        ]),
      ).toBe(1);
      expect(await left()).toBe('status,88,alert,2,2,3,3');
      expect(await bench.upkeep.prune(before, [{ lane: 'routine', cursor }])).toBe(1);
      expect(await left()).toBe('88,alert,2,2,3,3');
      // Ann's episode ends here, and Bob's is the active one.
      await bench.registry.assign('ox', BOB, T0 + MINUTE);
      expect(await bench.upkeep.prune(before, [])).toBe(2);
      expect(await left()).toBe('2,2,3,3,alert,alert');
      expect(await bench.upkeep.prune(bench.clock.now + DAY, [])).toBe(3);
      await ox.post(ox.readings(2 * HOUR, [4]));
      expect(await left()).toBe('alert,4,4');
    });
  });

  describe('erasing a patient', () => {
    it("removes their readings and their name, and leaves another's in the same log as they were", async () => {
      const bench = await openBench(newStore);
      const ox = await bench.device('ox', ANN);
      const shared = ox.record(0, 5 * HOUR, column([4242, 4243, 4244, 71, 72]));
      await ox.post(...ramp(250).map((minute) => ox.record(0, minute * MINUTE, 97)), shared, alarm(ox));
      await bench.registry.assign('ox', BOB, T0 + 5 * HOUR + 3000);
      await bench.documents.write(
        [ANN, BOB].map((patient) => ({ collection: 'refused', id: patient, body: 1, patient })),
      );
      const bobs = await bench.all({ patients: [BOB] });

      expect(await bench.upkeep.erase(ANN)).toBe(255);
      expect((await ox.post(shared)).counts.duplicate).toBe(1);
      expect(await bench.all()).toEqual(bobs);
      expect(new Set(await bench.entries.latest({}, 9))).toEqual(new Set(bobs));
      expect((await bench.entries.history(bobs[0].id)).map(({ patient }) => patient)).toEqual([BOB, undefined]);
      expect((await bench.registry.device('ox'))?.wearings).toMatchObject([{ patient: BOB }]);
      const dump = await dumpOf(bench.data);
      for (const trace of [ANN, ':4242', shared.join()]) expect(dump).not.toContain(trace);
      expect(await bench.documents.count('refused')).toBe(1);
    });
  });

  describe('backup and copy', () => {
    it('refuse a place that holds no store, and make none there', async () => {
      const [empty, out] = [await newStore(), join(tempFolder(), 'out')];
      for (const attempt of [backUp, copyStore, backUp])
        await expect(attempt(empty, out)).rejects.toThrow(/holds no fhirwick data|is not a data folder/);
      expect(existsSync(out)).toBe(false);
    });

    it('restore a store whole, and it goes on without repeating a response number', async () => {
      const bench = await openBench(newStore);
      const ox = await bench.device('ox', ANN);
      await ox.post(
        ox.record(-4, 0, 0, 90, 0, 0, 0),
        ...ramp(40).map((at) => ox.readings(at * MINUTE, ramp(3))),
        Buffer.of(0xff),
      );
      await bench.registry.assign('ox', BOB, T0 + 30 * MINUTE);
      await bench.tokens.create('read');
      const [backup, restored] = [join(tempFolder(), 'backup'), await newStore()];
      await backUp(bench.data, backup);
      await expect(backUp(bench.data, backup)).rejects.toThrow('overwrites nothing');
      await expect(copyStore(backup, bench.data)).rejects.toThrow('not empty');
      await copyStore(backup, restored);
      expect(await dumpOf(restored)).toBe(await dumpOf(bench.data));

      const cursor = await bench.entries.head();
      const lost = await ox.post();
      ox.timeline = await openTimeline(restored, { now: () => bench.clock.now + MINUTE });
      onTestFinished(() => ox.timeline.close());
      expect((await ox.post(ox.record(0, HOUR, 55))).responseNumber).not.toBe(lost.responseNumber);
      expect((await ox.timeline.entries.changes('routine', cursor, 9)).entries).toMatchObject([{ patient: BOB }]);
    });
  });
}
