import { chmodSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { createReceiver } from '../../host/admissions/receiver.js';
import { packagePath } from '../../host/package-root.js';
import { openDatabase } from '../../host/store/open.js';
import { prepare } from '../../host/store/postgres-settings.js';
import { adt, pcim } from '../support/admission-messages.js';
import { closeConsumers } from '../support/consumers.js';
import { expectCompleteErasure } from '../support/erasure.js';
import { bytesIn } from '../support/files.js';
import { freePort, hasPostgres, TestPostgres } from '../support/postgres.js';
import { start } from '../support/process.js';
import { admissionsSuite, openFeed, t } from '../support/store-suite/admissions.js';
import { secretsSuite } from '../support/store-suite/at-rest.js';
import { hasTool } from '../support/tools.js';
import { closeWards } from '../support/ward.js';

const PGBOUNCER = '/usr/sbin/pgbouncer';

async function query(url: string, text: string): Promise<any[]> {
  const client = new pg.Client(url);
  await client.connect();
  return (await client.query(text).finally(() => client.end())).rows;
}

const samplesIn = async (url: string) =>
  JSON.stringify(await query(url, `SELECT CAST(pg_stats AS TEXT) FROM pg_stats WHERE schemaname = 'public'`));

describe.runIf(hasPostgres())('on PostgreSQL', () => {
  let server: TestPostgres;
  beforeAll(async () => void (server = await TestPostgres.launch()));
  afterAll(() =>
    closeWards()
      .then(closeConsumers)
      .then(() => server.remove()),
  );
  const newStore = () => server.database();

  admissionsSuite(newStore);

  // The files of the database's tables, and so its old rows and its statistics, but not the write-ahead log.
  secretsSuite(newStore, async (url) => {
    await query(url, 'ANALYZE; CHECKPOINT');
    const [{ folder }] = await query(
      url,
      `SELECT current_setting('data_directory') || '/base/' || oid AS folder FROM pg_database WHERE datname = current_database()`,
    );
    return bytesIn(folder);
  });

  it("an erasure leaves none of a patient's identifiers in any table, or in the statistics", async () => {
    const url = await newStore();
    async function content(): Promise<Buffer> {
      const tables = await query(url, `SELECT tablename FROM pg_tables WHERE schemaname = 'public'`);
      const rows = await query(
        url,
        tables.map(({ tablename }) => `SELECT CAST(t AS TEXT) FROM ${tablename} t`).join(' UNION ALL '),
      );
      return Buffer.from(JSON.stringify(rows) + (await samplesIn(url)));
    }
    await expectCompleteErasure(url, content, () => query(url, 'ANALYZE'));
  });

  it("drops the samples that the first release's database had of its patients", async () => {
    const url = await newStore();
    await query(url, readFileSync(packagePath('test', 'golden', 'release-1', 'stores', 'postgres.sql'), 'utf8'));
    await query(url, 'ANALYZE');
    expect(await samplesIn(url)).toContain('Patient/');
    await (await openDatabase(url)).close();
    expect(await samplesIn(url)).not.toContain('Patient/');
  });

  it('two gateways take messages about one patient at once, and lose none', async () => {
    const feed = await openFeed(newStore);
    const { admissions } = await feed.open();
    const other = createReceiver({ admissions, conventions: {}, now: () => feed.clock.now });
    for (let round = 0; round < 10; round++) {
      const [patient, ids] = [`p${round}`, ['a', 'b', 'c'].map((letter) => letter + round)];
      await feed.registry.provision(ids.map((id) => ({ id })));
      await feed.send(pcim(patient, ids[0]!, { from: t(10) }));
      await Promise.all([
        feed.send(pcim(patient, ids[1]!, { from: t(10) })),
        other(Buffer.from(adt('A03', patient, t(20))), undefined),
        feed.send(pcim(patient, ids[2]!, { from: t(10) })),
      ]);
      expect(await Promise.all(ids.map(feed.worn))).toEqual(ids.map(() => [`${patient} 10-20`]));
    }
  });

  it('knows when its server has been started again', async () => {
    const database = await openDatabase(await newStore());
    onTestFinished(() => database.close());
    const before = database.serverStart;
    await server.crash();
    await server.start();
    await database.horizon();
    expect([typeof before, database.serverStart === before]).toEqual(['string', false]);
  });

  describe('a commit waits for the disk', () => {
    async function careless(): Promise<URL> {
      const url = new URL(await newStore());
      await query(url.href, `ALTER DATABASE ${url.pathname.slice(1)} SET synchronous_commit = off`);
      return url;
    }
    async function opened(url: string) {
      const database = await openDatabase(url);
      onTestFinished(() => database.close());
      return async (name = 'synchronous_commit') =>
        (
          await database.transaction((sql) => sql.all<{ value: string }>('SELECT current_setting(?) AS value', [name]))
        )[0]!.value;
    }

    it.each([
      ['-c work_mem=5MB', 'on'],
      ['-c work_mem=5MB -c synchronous_commit=off', 'on'],
      ['-c work_mem=5MB -c synchronous_commit=remote_apply', 'remote_apply'],
    ])('with the options %s in the URL, which otherwise hold', async (options, level) => {
      const setting = await opened(`${await careless()}?options=${encodeURIComponent(options)}`);
      expect([await setting(), await setting('work_mem'), await setting('jit')]).toEqual([level, '5MB', 'off']);
    });

    describe.runIf(hasTool(PGBOUNCER))('through PgBouncer', () => {
      /** It drops a connection's `options`, and hands each session on with nothing set. */
      async function pooled(mode: string): Promise<string> {
        const [url, port, folder] = [
          await careless(),
          await freePort(),
          mkdtempSync(join(tmpdir(), 'fhirwick-pooler-')),
        ];
        const settings = [
          ...['[databases]', `* = host=127.0.0.1 port=${url.port} user=fhirwick`, '[pgbouncer]'],
          ...['listen_addr = 127.0.0.1', `listen_port = ${port}`, 'unix_socket_dir =', 'auth_type = any'],
          ...[`pool_mode = ${mode}`, 'ignore_startup_parameters = options', 'server_reset_query_always = 1'],
        ];
        chmodSync(folder, 0o755);
        writeFileSync(join(folder, 'pgbouncer.ini'), settings.join('\n'));
        // It refuses to run as root.
        const pooler = start(PGBOUNCER, [
          ...(process.getuid?.() === 0 ? ['-u', 'postgres'] : []),
          join(folder, 'pgbouncer.ini'),
        ]);
        onTestFinished(() => pooler.kill('SIGKILL').then(() => rmSync(folder, { recursive: true })));
        await pooler.printed(/process up/);
        return Object.assign(url, { port }).href;
      }

      it('in session mode', async () => {
        expect(await (await opened(await pooled('session')))()).toBe('on');
      });

      it('or the store is refused, where the pooler forgets what was set', async () => {
        await expect(openDatabase(await pooled('transaction'))).rejects.toThrow('synchronous_commit=off although');
      });
    });

    it('even on a session that has lost the setting since it was checked', async () => {
      const client = new pg.Client((await careless()).href);
      await client.connect();
      onTestFinished(() => client.end());
      const { begin } = await prepare(client);
      await client.query('RESET ALL');
      await client.query(begin);
      expect((await client.query('SHOW synchronous_commit')).rows).toEqual([{ synchronous_commit: 'on' }]);
    });
  });
});
