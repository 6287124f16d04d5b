import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { packagePath } from '../../host/package-root.js';
import { openDatabase } from '../../host/store/open.js';
import { openTimeline, timelineOver } from '../../host/gateway/open-timeline.js';
import { hasPostgres, TestPostgres } from '../support/postgres.js';
import { releasePath } from '../support/releases.js';
import { DAY, openBench } from '../support/store-suite/bench.js';
import { releasedAndShown } from '../support/release-2-store.js';
import { expectGoldenStore } from '../support/store-suite/golden.js';
import { storeSuite } from '../support/store-suite/suite.js';
import { waitFor } from '../support/wait.js';

describe.runIf(hasPostgres())('on PostgreSQL', () => {
  let server: TestPostgres;
  beforeAll(async () => void (server = await TestPostgres.launch()));
  afterAll(() => server.remove());
  const newStore = () => server.database();

  storeSuite(newStore);

  it('opens a database of version 1', async () => {
    const client = new pg.Client(await newStore());
    await client.connect();
    await client.query(readFileSync(packagePath('test', 'golden', 'store', 'v1', 'postgres.sql'), 'utf8'));
    await client.end();
    await expectGoldenStore(`postgres://${client.user}@${client.host}:${client.port}/${client.database}`);
  });

  it('opens a database of release 2', async () => {
    const data = await newStore();
    const client = new pg.Client(data);
    await client.connect();
    await client.query(gunzipSync(readFileSync(releasePath(2, 'stores', 'postgres.sql.gz'))).toString());
    await client.end();
    const { released, shown } = await releasedAndShown(data);
    expect(shown).toMatchObject(released);
  });

  it('migrates once when several gateways start together', async () => {
    const data = await newStore();
    const timelines = await Promise.all([1, 2, 3].map(() => openTimeline(data, { gateway: true })));
    const keys = await Promise.all(timelines.map(({ registry }, at) => registry.provision([{ id: `d${at}` }])));
    expect(keys.map(([key]) => key!.keyId[0]).sort()).toEqual([1, 2, 3]);
    await Promise.all(timelines.map((timeline) => timeline.close()));
  });

  it('lets no cursor or poller pass a transaction that commits late, and holds up no other', async () => {
    const bench = await openBench(newStore);
    const [slow, quick] = [await bench.device('slow'), await bench.device('quick')];
    const database = await openDatabase(bench.data);
    const { transaction } = database;
    let commit: (() => void) | undefined;
    database.transaction = (work) =>
      transaction.call(database, (sql) =>
        work(sql).then((done) => new Promise((go) => (commit = () => go(done)))),
      ) as never;
    slow.timeline = timelineOver(database, () => bench.clock.now);
    onTestFinished(() => slow.timeline.close());

    const late = slow.post(slow.record(0, 0, 1));
    await waitFor('the slow transaction to have written', () => commit);
    await quick.post(quick.record(0, 0, 2));
    const early = await bench.entries.changes('routine', undefined, 9);
    const settled = await bench.entries.settledAt();
    expect([early.entries, await bench.all()]).toEqual([[], []]);
    commit!();
    await late;
    const values = (entries: any[]) => entries.map(({ value }) => value.value);
    expect(values(await bench.feed('routine', early.cursor))).toEqual(['1', '2']);
    expect(values(await bench.all({ updated: { from: settled + 1 } }))).toEqual(['1', '2']);
  });

  it('partitions logs by arrival, and drops a partition that retention has emptied', async () => {
    const bench = await openBench(newStore);
    const [a, b] = [await bench.device('a'), await bench.device('b')];
    b.timeline = await bench.open();
    const database = await openDatabase(bench.data, { now: () => bench.clock.now });
    onTestFinished(() => database.close());
    const partitions = async () =>
      (await database.all(`SELECT 1 FROM pg_inherits WHERE inhparent = 'logs'::regclass`)).length;
    for (let month = 0; month < 3; month++, bench.clock.now += 30 * DAY) {
      await Promise.all([a, b].map((ox) => ox.post(ox.record(0, month * DAY, 97))));
    }
    expect(await partitions()).toBe(3);
    expect(await bench.upkeep.prune(bench.clock.now - 30 * DAY, [])).toBe(4);
    expect([await partitions(), await bench.entries.count({})]).toEqual([1, 2]);
  });

  it('acknowledges nothing and holds no lease while the server is away, and recovers by itself', async () => {
    const bench = await openBench(newStore);
    const ox = await bench.device();
    const lease = await bench.documents.lease('push');
    await ox.post(ox.record(0, 0, 1));
    await server.crash();
    const log = ox.record(0, 1000, 2);
    await expect(ox.post(log)).rejects.toMatchObject({ fault: 'unavailable' });
    expect(await bench.upkeep.healthy()).toBe(false);
    await waitFor('the lease to be lost', () => lease?.signal.aborted);
    await server.start();
    await ox.post(log);
    expect(await bench.feed('routine')).toHaveLength(2);
    expect(await bench.documents.lease('push')).toBeDefined();
  });

  it('keeps the password out of its errors', async () => {
    const url = `${(await newStore()).replace('@', ':hunter2@')}_missing`;
    await expect(openTimeline(url)).rejects.toThrow(/^PostgreSQL cannot be used now: database "\w+" does not exist\.$/);
  });
});
