import { setTimeout as sleep } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';
import pg from 'pg';
import { FhirwickError, messageOf } from '../model/errors.js';
import {
  StaleState,
  type Database,
  type Insertion,
  type Lease,
  type Parameter,
  type Sql,
  type Transaction,
} from './database.js';
import { insertOfArrays } from './postgres-arrays.js';
import { LOCKS, REVISIONS_PER_PARTITION } from './postgres-feed.js';
import { CHANNEL, Session } from './postgres-session.js';
import { prepare, type Prepared } from './postgres-settings.js';
import { revisionAt } from './revision.js';
import { Watchers } from './watchers.js';

const POOL_SIZE = 8;
const CONNECT_WITHIN_MS = 5000;
const ANSWER_WITHIN_MS = 120_000;
/** A writer that dies moves the horizon, and tells nobody. */
const WATCH_EVERY_MS = 1000;
/** Each announcement is a transaction, and wakes every gateway. */
const ANNOUNCE_EVERY_MS = 20;
const REWRITE_ATTEMPTS = 10;
const LOCK_NOT_AVAILABLE = '55P03';

/** Every number that is stored is a safe integer. */
const types = new pg.TypeOverrides();
types.setTypeParser(pg.types.builtins.INT8, Number);
types.setTypeParser(pg.types.builtins.NUMERIC, Number);

const translations = new LRUCache<string, string>({
  max: 256,
  memoMethod(text) {
    let position = 0;
    const plain = text.replaceAll('IN ??', '= ANY(?)').replace(/ INDEXED BY \w+/g, '');
    return plain.replaceAll('?', () => `$${++position}`);
  },
});

function failure(error: unknown): Error {
  if (error instanceof FhirwickError) return error;
  const { code, column } = error as Partial<pg.DatabaseError>;
  if (column === 'stamp') return new StaleState();
  if (code === '22021') return new FhirwickError('input', 'Text must not hold a NUL character.');
  return new FhirwickError('unavailable', `PostgreSQL cannot be used now: ${messageOf(error) || code}.`);
}

function rethrow(error: unknown): never {
  throw failure(error);
}

class Queries implements Sql {
  readonly dialect = 'postgres';

  constructor(protected readonly client: pg.Pool | pg.PoolClient) {}

  protected query(text: string, parameters: Parameter[] = []): Promise<pg.QueryResult> {
    return this.client.query(translations.memo(text), parameters).catch(rethrow);
  }

  async all<Row>(text: string, parameters?: Parameter[]): Promise<Row[]> {
    return (await this.query(text, parameters)).rows;
  }

  async run(text: string, parameters?: Parameter[]): Promise<number> {
    return (await this.query(text, parameters)).rowCount ?? 0;
  }
}

class PostgresTransaction extends Queries implements Transaction {
  private readonly atCommit: [string, Parameter[]][] = [];
  private begun?: Promise<unknown>;

  constructor(
    client: pg.PoolClient,
    private readonly beginning: string,
  ) {
    super(client);
  }

  /** Only when there is something to do, so that `allocate` can share the round trip. */
  private begin(): Promise<unknown> {
    return (this.begun ??= this.client.query(this.beginning).catch(rethrow));
  }

  protected override async query(text: string, parameters?: Parameter[]): Promise<pg.QueryResult> {
    await this.begin();
    return super.query(text, parameters);
  }

  async script(text: string): Promise<void> {
    await this.begin();
    await this.client.query(text).catch(rethrow);
  }

  async exclude(name: string): Promise<void> {
    await this.run(`SELECT pg_advisory_xact_lock(${LOCKS.exclude}, hashtext(?))`, [name]);
  }

  async allocate(count: number, now: number): Promise<number> {
    const text = `SELECT allocate(${count}, ${revisionAt(Math.floor(now))}) AS rev`;
    if (this.begun) return (await this.all<{ rev: number }>(text))[0]!.rev;
    const results = await (this.begun = this.client.query(`${this.beginning}; ${text}`).catch(rethrow));
    return [results].flat().at(-1)!.rows[0].rev;
  }

  insertAtCommit(...[into, rows, onConflict = '', parameters = []]: Insertion): void {
    if (rows.length > 0) this.atCommit.push(insertOfArrays(into, rows, onConflict, parameters));
  }

  /** All is sent at once. After a statement that fails, the server rolls back in place of committing. */
  async commit(): Promise<void> {
    await this.begin();
    await Promise.all([...this.atCommit.map((statement) => super.query(...statement)), super.query('COMMIT')]);
  }
}

class Postgres extends Queries implements Database {
  readonly isRemote = true;
  private readonly watchers = new Watchers(WATCH_EVERY_MS, () => void this.lookForChanges());
  private readonly session: Session;
  private announcing?: Promise<void>;
  private unannounced = false;
  private seenHorizon?: number;

  constructor(
    private readonly pool: pg.Pool,
    config: pg.ClientConfig,
    /** What the newest connection found. */
    private readonly latest: Partial<Prepared>,
  ) {
    super(pool);
    this.session = new Session(config, () => this.watchers.notify());
  }

  get serverStart(): string | undefined {
    return this.latest.serverStart;
  }

  override run(text: string, parameters?: Parameter[]): Promise<number> {
    return this.transaction((transaction) => transaction.run(text, parameters));
  }

  async transaction<Result>(work: (transaction: Transaction) => Promise<Result>): Promise<Result> {
    const client = await this.pool.connect().catch(rethrow);
    const transaction = new PostgresTransaction(client, this.latest.begin!);
    let committed = false;
    try {
      const result = await work(transaction);
      await transaction.commit();
      committed = true;
      this.unannounced = true;
      this.announcing ??= this.announce();
      return result;
    } finally {
      // Dropping the connection rolls back, and frees any lock, in whatever state the failure left it.
      client.release(!committed);
    }
  }

  snapshot(work: (sql: Sql) => Promise<void>): Promise<void> {
    return this.transaction(async (transaction) => {
      await transaction.script('SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY');
      await work(transaction);
    });
  }

  /** After the commit, because a NOTIFY inside one makes all commits queue. */
  private async announce(): Promise<void> {
    while (this.unannounced) {
      this.unannounced = false;
      await Promise.all([this.pool.query(`NOTIFY ${CHANNEL}`).catch(() => {}), sleep(ANNOUNCE_EVERY_MS)]);
    }
    this.announcing = undefined;
  }

  async horizon(): Promise<number> {
    return (await this.all<{ rev: number }>('SELECT horizon() AS rev'))[0]!.rev;
  }

  private async lookForChanges(): Promise<void> {
    const horizon = await this.session
      .connect()
      .then(() => this.horizon())
      .catch(() => this.seenHorizon);
    if (horizon !== this.seenHorizon) this.watchers.notify();
    this.seenHorizon = horizon;
  }

  watch(listener: () => void): () => void {
    void this.lookForChanges();
    return this.watchers.add(listener);
  }

  lease(name: string): Promise<Lease | undefined> {
    return this.session.lease(name).catch(rethrow);
  }

  /** Drops the partitions that retention has emptied. One that is in use waits for the next time. */
  async reclaim(upTo: number): Promise<void> {
    const partitions = await this.all<{ name: string }>(
      `SELECT inhrelid::regclass::text AS name FROM pg_inherits WHERE inhparent = 'logs'::regclass`,
    );
    const past = Math.floor(upTo / REVISIONS_PER_PARTITION);
    for (const { name } of partitions.filter(({ name }) => Number(/\d+$/.exec(name)) < past)) {
      if ((await this.all(`SELECT 1 FROM ${name} LIMIT 1`)).length > 0) continue;
      await this.pool.query(`SET LOCAL lock_timeout = '200ms'; DROP TABLE IF EXISTS ${name}`).catch((error) => {
        if (error.code !== LOCK_NOT_AVAILABLE) rethrow(error);
      });
    }
  }

  /** Only writing a table anew overwrites its old rows. That shuts others out, so it waits briefly for its turn. */
  async scrub(table?: 'keys'): Promise<void> {
    if (!table) return;
    const client = await this.pool.connect().catch(rethrow);
    try {
      await client.query(`SET lock_timeout = '200ms'`);
      for (let attempt = 1; attempt <= REWRITE_ATTEMPTS; attempt++, await sleep(200)) {
        const done = await client.query(`VACUUM FULL ${table}`).catch((error) => {
          if (error.code !== LOCK_NOT_AVAILABLE) rethrow(error);
        });
        if (done) return;
      }
      throw new Error(`the table ${table} is held by a reader, such as a backup. Later, run VACUUM FULL ${table}`);
    } catch (error) {
      rethrow(error);
    } finally {
      client.release(true);
    }
  }

  async close(): Promise<void> {
    this.watchers.clear();
    await this.session.close();
    await this.announcing;
    if (!this.pool.ending) await this.pool.end();
  }
}

export function openPostgres(url: string): Database {
  const config: pg.ClientConfig = {
    connectionString: url,
    application_name: 'fhirwick',
    connectionTimeoutMillis: CONNECT_WITHIN_MS,
    query_timeout: ANSWER_WITHIN_MS,
    keepAlive: true,
    types,
  };
  const latest: Partial<Prepared> = {};
  const onConnect = async (client: pg.ClientBase): Promise<void> =>
    void Object.assign(latest, await prepare(client.on('error', () => {})));
  const pool = new pg.Pool({ ...config, max: POOL_SIZE, pipeline: true, onConnect });
  // A broken connection fails its query, if it has one, and the pool makes another.
  pool.on('error', () => {});
  return new Postgres(pool, config, latest);
}
