// One connection to SQLite, and a transaction's view of it.
import type Libsql from 'libsql';
import { LRUCache } from 'lru-cache';
import { FhirwickError, messageOf } from '../model/errors.js';
import type { Cell, Parameter, Transaction } from './database.js';
import { revisionAt, REVISIONS_PER_MS } from './revision.js';
import { valuesOf } from './sqlite-literals.js';

export function unavailable(error: unknown): FhirwickError {
  return new FhirwickError('unavailable', `The store cannot be used now: ${messageOf(error)}.`);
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

export class Connection {
  private readonly statements = new LRUCache<string, Libsql.Statement>({ max: 256 });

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
      throw unavailable(error);
    }
  }

  all<Row>(text: string, parameters: Parameter[] = []): Row[] {
    const rows = this.execute(text, (statement) => statement.all(bound(parameters))) as Record<string, unknown>[];
    for (const row of rows) {
      for (const name in row) if (row[name] instanceof ArrayBuffer) row[name] = Buffer.from(row[name]);
    }
    return rows as Row[];
  }

  run(text: string, parameters: Parameter[] = []): number {
    return this.execute(text, (statement) => statement.run(bound(parameters)).changes);
  }

  close(): void {
    this.statements.clear();
    this.raw.close();
  }
}

/** It begins with its first statement, so that work which needs none yet goes on while another commits. */
export class SqliteTransaction implements Transaction {
  readonly dialect = 'sqlite';
  /** What is to run just before the commit. */
  atCommit = '';
  private begun?: Promise<Connection>;

  constructor(private readonly beginning: () => Promise<Connection>) {}

  begin(): Promise<Connection> {
    return (this.begun ??= this.beginning());
  }

  async all<Row>(text: string, parameters?: Parameter[]): Promise<Row[]> {
    return (await this.begin()).all(text, parameters);
  }

  async run(text: string, parameters?: Parameter[]): Promise<number> {
    return (await this.begin()).run(text, parameters);
  }

  async script(text: string): Promise<void> {
    (await this.begin()).raw.exec(text);
  }

  /** There is one writer at a time anyway. */
  async exclude(): Promise<void> {
    await this.begin();
  }

  async allocate(count: number, now: number): Promise<number> {
    const [head] = await this.all<{ rev: number }>(
      `UPDATE head SET rev = max((rev / ${REVISIONS_PER_MS} + 1) * ${REVISIONS_PER_MS}, ?) + ? RETURNING rev`,
      [revisionAt(Math.floor(now)), count - 1],
    );
    return head!.rev - count + 1;
  }

  insertAtCommit(into: string, rows: Cell[][], onConflict = ''): void {
    if (rows.length > 0) this.atCommit += `INSERT OR FAIL INTO ${into} ${valuesOf(rows)} ${onConflict};`;
  }
}
