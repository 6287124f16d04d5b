import { setTimeout as sleep } from 'node:timers/promises';
import Libsql from 'libsql';
import PromisedLibsql from 'libsql/promise';
import { LRUCache } from 'lru-cache';
import { FhirwickError, messageOf } from '../model/errors.js';
import {
  insert,
  StaleState,
  type Database,
  type Insertion,
  type Lease,
  type Parameter,
  type Sql,
  type Transaction,
} from './database.js';
import { DATABASE_FILE, isBusy, lockForGateway, privateFile, tryLock } from './folder.js';
import { revisionAt, REVISIONS_PER_MS } from './revision.js';
import { PATIENTS_TABLES, rewriteTables } from './sqlite-rewrite.js';
import { Watchers } from './watchers.js';

const IN_MEMORY = ':memory:';

const BUSY_TIMEOUT_MS = 30_000;
const WATCH_EVERY_MS = 100;
const EMPTY_THE_LOG = 'PRAGMA wal_checkpoint(TRUNCATE)';
const PRAGMAS = `
  PRAGMA page_size = 2048; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON;
  PRAGMA secure_delete = ON; PRAGMA cache_size = -8000; PRAGMA wal_autocheckpoint = 16000;
  PRAGMA journal_size_limit = 40000000;`;

function unavailable(error: unknown): FhirwickError {
  return new FhirwickError('unavailable', `The store cannot be used now: ${messageOf(error)}.`);
}

/** SQLite's own waiting would stop the event loop, so it is done here. */
async function retryWhileBusy(attempt: () => unknown): Promise<void> {
  for (const began = performance.now(); ; await sleep(2)) {
    try {
      await attempt();
      return;
    } catch (error) {
      if (!isBusy(error) || performance.now() - began > BUSY_TIMEOUT_MS) throw unavailable(error);
    }
  }
}

function isNative(parameter: Parameter): boolean {
  return typeof parameter !== 'object' || parameter === null || Buffer.isBuffer(parameter);
}

function bound(parameters: Parameter[]): unknown[] {
  if (parameters.every(isNative)) return parameters;
  return parameters.map((parameter) => {
    if (isNative(parameter)) return parameter;
    return parameter instanceof Uint8Array ? Buffer.from(parameter) : JSON.stringify(parameter);
  });
}

/** A failure rolls back the whole transaction, so `OR FAIL` spares SQLite a copy of each page to undo one insert by. */
function native(text: string): string {
  return text
    .replaceAll('IN ??', 'IN (SELECT value FROM json_each(?))')
    .replace(' FOR UPDATE', '')
    .replace(/^INSERT INTO/, 'INSERT OR FAIL INTO');
}

/** The connection as one transaction sees it. */
class Connection implements Transaction {
  readonly dialect = 'sqlite';
  private readonly statements = new LRUCache<string, Libsql.Statement>({ max: 256 });

  readonly atCommit: Insertion[] = [];

  constructor(readonly raw: Libsql.Database) {}

  private execute<Result>(text: string, action: (statement: Libsql.Statement) => Result): Result {
    try {
      if (!this.raw.open) throw new Error('it is closed');
      let statement = this.statements.get(text);
      if (!statement) this.statements.set(text, (statement = this.raw.prepare(native(text))));
      return action(statement);
    } catch (error) {
      // A statement that failed keeps reporting that failure.
      this.statements.delete(text);
      throw messageOf(error).endsWith('links.stamp') ? new StaleState() : unavailable(error);
    }
  }

  async all<Row>(text: string, parameters: Parameter[] = []): Promise<Row[]> {
    const rows = this.execute(text, (statement) => statement.all(bound(parameters))) as Record<string, unknown>[];
    for (const row of rows) {
      for (const name in row) if (row[name] instanceof ArrayBuffer) row[name] = Buffer.from(row[name]);
    }
    return rows as Row[];
  }

  async run(text: string, parameters: Parameter[] = []): Promise<number> {
    return this.execute(text, (statement) => statement.run(bound(parameters)).changes);
  }

  async script(text: string): Promise<void> {
    this.raw.exec(text);
  }

  /** There is one writer at a time anyway. */
  async exclude(): Promise<void> {}

  async allocate(count: number, now: number): Promise<number> {
    const [head] = await this.all<{ rev: number }>(
      `UPDATE head SET rev = max((rev / ${REVISIONS_PER_MS} + 1) * ${REVISIONS_PER_MS}, ?) + ? RETURNING rev`,
      [revisionAt(Math.floor(now)), count - 1],
    );
    return head!.rev - count + 1;
  }

  insertAtCommit(...insertion: Insertion): void {
    this.atCommit.push(insertion);
  }

  close(): void {
    this.statements.clear();
    this.raw.close();
  }
}

class Sqlite implements Database {
  readonly dialect = 'sqlite';
  readonly isRemote = false;
  private readonly watchers = new Watchers(WATCH_EVERY_MS, () => void this.lookForChanges());
  private readonly leases = new Map<string, { lost: AbortController; unlock(): void }>();
  private lastWriter: Promise<unknown> = Promise.resolve();
  /** Set while a transaction is open. Readers share its connection, and must not see what may yet roll back. */
  private open?: Promise<unknown>;
  private dataVersion?: number;

  constructor(
    private readonly connection: Connection,
    private readonly folder: string,
    private readonly unlock?: () => void,
  ) {}

  async all<Row>(text: string, parameters?: Parameter[]): Promise<Row[]> {
    while (this.open) await this.open;
    return this.connection.all(text, parameters);
  }

  run(text: string, parameters?: Parameter[]): Promise<number> {
    return this.transaction((transaction) => transaction.run(text, parameters));
  }

  private inTurn<Result>(action: () => Promise<Result>): Promise<Result> {
    const result = this.lastWriter.then(action);
    this.lastWriter = result.catch(() => {});
    return result;
  }

  transaction<Result>(work: (transaction: Transaction) => Promise<Result>): Promise<Result> {
    return this.within('BEGIN IMMEDIATE', work);
  }

  snapshot(work: (sql: Sql) => Promise<void>): Promise<void> {
    return this.within('BEGIN', work);
  }

  private within<Result>(begin: string, work: (transaction: Transaction) => Promise<Result>): Promise<Result> {
    const { raw } = this.connection;
    return this.inTurn(async () => {
      let ended = (): void => {};
      await retryWhileBusy(() => {
        if (!raw.open) throw new Error('it is closed');
        raw.exec(begin);
        this.open = new Promise<void>((resolve) => (ended = resolve));
      });
      try {
        const result = await work(this.connection);
        for (const waiting of this.connection.atCommit) await insert(this.connection, ...waiting);
        await retryWhileBusy(() => this.commit());
        this.watchers.notify();
        return result;
      } finally {
        this.connection.atCommit.length = 0;
        this.open = undefined;
        ended();
        if (raw.inTransaction) raw.exec('ROLLBACK');
      }
    });
  }

  /** libsql's promise API wraps the same handle, and writes and syncs on another thread while this one serves. */
  private async commit(): Promise<void> {
    const { raw } = this.connection;
    await (this.folder === IN_MEMORY ? raw.exec('COMMIT') : PromisedLibsql.prototype.exec.call(raw, 'COMMIT'));
  }

  async horizon(): Promise<number> {
    return (await this.all<{ rev: number }>('SELECT rev FROM head'))[0]!.rev;
  }

  private async lookForChanges(): Promise<void> {
    const [row] = await this.all<{ data_version: number }>('PRAGMA data_version').catch(() => []);
    if (row?.data_version !== this.dataVersion) this.watchers.notify();
    this.dataVersion = row?.data_version;
  }

  watch(listener: () => void): () => void {
    return this.watchers.add(listener);
  }

  async lease(name: string): Promise<Lease | undefined> {
    if (this.leases.has(name)) return undefined;
    const unlock = this.folder === IN_MEMORY ? () => {} : tryLock(this.folder, `lease ${name}`);
    if (!unlock) return undefined;
    const held = { lost: new AbortController(), unlock };
    this.leases.set(name, held);
    const release = async (): Promise<void> => {
      if (this.leases.get(name) === held && this.leases.delete(name)) unlock();
    };
    return { signal: held.lost.signal, release };
  }

  /** New logs fill the freed pages. */
  async reclaim(): Promise<void> {}

  /** Deleted rows are overwritten in the file, but their old pages linger in the write-ahead log. */
  async scrub(table?: 'keys'): Promise<void> {
    if (this.folder !== IN_MEMORY) await rewriteTables(this, table ? [table] : PATIENTS_TABLES);
    await retryWhileBusy(async () => {
      const [result] = await this.inTurn(() => this.connection.all<{ busy: number }>(EMPTY_THE_LOG));
      if (result?.busy) throw new Error('the database is locked by a reader, such as a backup');
    });
  }

  close(): Promise<void> {
    this.watchers.clear();
    const held = [...this.leases.values()];
    this.leases.clear();
    for (const { lost, unlock } of held) {
      lost.abort();
      unlock();
    }
    return this.inTurn(async () => {
      if (!this.connection.raw.open) return;
      // libsql closes only once its statements are collected, which may be never. A full disk keeps the log.
      await this.connection.all(EMPTY_THE_LOG).catch(() => {});
      this.connection.close();
      this.unlock?.();
    });
  }
}

export async function openSqlite(folder: string, gateway: boolean): Promise<Database> {
  const file = folder === IN_MEMORY ? folder : privateFile(folder, DATABASE_FILE);
  let unlock: (() => void) | undefined;
  try {
    if (gateway && folder !== IN_MEMORY) unlock = lockForGateway(folder);
    const raw = new Libsql(file);
    await retryWhileBusy(() => raw.exec(PRAGMAS));
    return new Sqlite(new Connection(raw), folder, unlock);
  } catch (error) {
    unlock?.();
    if (error instanceof FhirwickError && error.fault === 'failed') throw error;
    throw new FhirwickError('failed', `${file} cannot be opened. ${messageOf(error)}`);
  }
}
