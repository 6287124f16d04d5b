// What the queries need from SQLite and PostgreSQL. They are written once, in the SQL that the two share, plus:
// `?` for a parameter, `IN ??` for a list, `FOR UPDATE` (dropped for SQLite) and `INDEXED BY` (dropped for PostgreSQL).
import { insertOfArrays } from './postgres-arrays.js';

export type Cell = number | string | Uint8Array | null;
export type Parameter = Cell | readonly number[] | readonly string[];

export interface Sql {
  readonly dialect: 'sqlite' | 'postgres';
  all<Row>(text: string, parameters?: Parameter[]): Promise<Row[]>;
  /** Returns how many rows changed. */
  run(text: string, parameters?: Parameter[]): Promise<number>;
}

export type Insertion = [into: string, rows: Cell[][], onConflict?: string, parameters?: Cell[]];

export interface Transaction extends Sql {
  /** Runs several statements that take no parameters. */
  script(text: string): Promise<void>;
  /** Keeps out every other transaction that asks for the same name, until this one ends. */
  exclude(name: string): Promise<void>;
  /** The first of `count` new revisions, in a millisecond of their own that is not before `now`. */
  allocate(count: number, now: number): Promise<number>;
  /** As `insert`, but sent along with the commit, which saves a round trip. Nothing sees the rows before. */
  insertAtCommit(...insertion: Insertion): void;
}

/** A state was changed by another transaction since it was read without a lock. Nothing has been written. */
export class StaleState extends Error {}

export interface Lease {
  /** Aborts if the lease is lost. */
  signal: AbortSignal;
  release(): Promise<void>;
}

/** Any method rejects with an `unavailable` error while the disk is full or the server is away. */
export interface Database extends Sql {
  /** Each statement is a round trip to a server. */
  readonly isRemote: boolean;
  /** Where there is a server: differs once it has been restarted, or another has taken its place. */
  readonly serverStart?: string;
  /** Resolves once the commit is on disk. `work` must use only the transaction that it is given. */
  transaction<Result>(work: (transaction: Transaction) => Promise<Result>): Promise<Result>;
  /** Reads the store as it was at one moment, without holding up writers in other processes. */
  snapshot(work: (sql: Sql) => Promise<void>): Promise<void>;
  /** A revision up to which every transaction has ended. */
  horizon(): Promise<number>;
  watch(listener: () => void): () => void;
  lease(name: string): Promise<Lease | undefined>;
  /** Gives back the space of logs that were deleted, all of them up to revision `upTo`. */
  reclaim(upTo: number): Promise<void>;
  /** Clears deleted secrets out of the files, or with no table and on SQLite alone, deleted patients. */
  scrub(table?: 'keys'): Promise<void>;
  close(): Promise<void>;
}

export type Condition = [text: string, ...parameters: (Parameter | undefined)[]];

/** Leaves out a condition whose parameter is missing. */
export function where(conditions: Condition[]): [string, Parameter[]] {
  const kept = conditions.filter((condition) => !condition.includes(undefined));
  return [kept.map(([text]) => text).join(' AND '), kept.flatMap(([, ...parameters]) => parameters as Parameter[])];
}

/** Many rows of numbers, fetched as one JSON text: with SQLite, each row that is fetched costs more than finding it. */
export async function allAsLists<Row>(
  sql: Sql,
  columns: string,
  from: string,
  parameters: Parameter[],
): Promise<Row[]> {
  const lists = {
    sqlite: `json_group_array(json_array(${columns}))`,
    postgres: `CAST(json_agg(json_build_array(${columns})) AS TEXT)`,
  };
  const [row] = await sql.all<{ lists: string | null }>(
    `SELECT ${lists[sql.dialect]} AS lists FROM ${from}`,
    parameters,
  );
  return JSON.parse(row!.lists ?? '[]');
}

const MAX_ROWS_PER_INSERT = 256;
const inserts = new Map<string, string[]>();

/**
 * `into` is `table (column, ...)`, and `parameters` are those of `onConflict`.
 * For SQLite, rows go in batches of a power of two, so that few statements get prepared.
 */
export async function insert(
  sql: Sql,
  into: string,
  rows: Cell[][],
  onConflict = '',
  parameters: Cell[] = [],
): Promise<void> {
  if (sql.dialect === 'postgres' && rows.length > 0) {
    return void (await sql.run(...insertOfArrays(into, rows, onConflict, parameters)));
  }
  const texts = inserts.get(into + onConflict) ?? [];
  inserts.set(into + onConflict, texts);
  for (let at = 0; at < rows.length;) {
    const power = 31 - Math.clz32(Math.min(rows.length - at, MAX_ROWS_PER_INSERT));
    const batch = rows.slice(at, (at += 1 << power));
    texts[power] ??= `INSERT INTO ${into} VALUES ${batch.map((row) => `(${row.map(() => '?')})`)} ${onConflict}`;
    await sql.run(texts[power], ([] as Cell[]).concat(...batch, parameters));
  }
}
