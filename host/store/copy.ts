// Copies every table, as of one moment, into an empty store: all of it or none.
import { FhirwickError } from '../model/errors.js';
import { insert, type Cell, type Database, type Sql, type Transaction } from './database.js';
import { openDatabase, requireStore } from './open.js';
import { timeOf } from './revision.js';
import { TABLES } from './schema.js';

const ROWS_PER_STEP = 2048;

type Row = Record<string, Cell>;

async function* rowsOf(source: Sql, table: string, key: string): AsyncGenerator<Row[]> {
  const columns = key.split(', ');
  for (let past: Cell[] = []; ;) {
    const rest = past.length > 0 ? `WHERE (${key}) > (${columns.map(() => '?')})` : '';
    const rows = await source.all<Row>(`SELECT * FROM ${table} ${rest} ORDER BY ${key} LIMIT ${ROWS_PER_STEP}`, past);
    if (rows.length === 0) return;
    yield rows;
    past = columns.map((column) => rows.at(-1)![column]!);
  }
}

async function refuseUnlessEmpty(target: Transaction): Promise<void> {
  await target.exclude('numbers');
  const [used] = await target.all('SELECT 1 FROM devices UNION ALL SELECT 1 FROM tokens LIMIT 1');
  if (used) throw new FhirwickError('conflict', 'The store to copy into is not empty: it has devices or tokens.');
  // A gateway that has only been tried out leaves its health probe and idle cursors.
  await target.run('DELETE FROM documents');
}

/** Returns how many rows there were. */
export function copyInto(target: Database, source: Database, progress?: (rows: number) => void): Promise<number> {
  return target.transaction(async (writing) => {
    await refuseUnlessEmpty(writing);
    let [copied, newest] = [0, 0];
    await source.snapshot(async (reading) => {
      for (const [table, key] of Object.entries(TABLES)) {
        for await (const rows of rowsOf(reading, table, key)) {
          if (table === 'logs') newest = rows.at(-1)!.rev as number;
          if (table === 'logs' && target.dialect === 'postgres') {
            await writing.run('SELECT add_partition(rev) FROM unnest(CAST(? AS BIGINT[])) AS rev', [
              rows.map(({ rev }) => rev as number),
            ]);
          }
          await insert(writing, `${table} (${Object.keys(rows[0]!)})`, rows.map(Object.values));
          copied += rows.length;
          progress?.(copied);
        }
      }
    });
    await writing.allocate(1, timeOf(Math.max(newest, await source.horizon())) + 1);
    if (target.dialect === 'postgres') await writing.script('ANALYZE logs, sheaves, links, devices');
    return copied;
  });
}

/** Refuses a folder that a gateway is serving, as what that acknowledged meanwhile would be left behind. */
export async function copyStore(from: string, to: string, progress?: (rows: number) => void): Promise<number> {
  await requireStore(from);
  const source = await openDatabase(from, { gateway: true });
  try {
    const target = await openDatabase(to, { gateway: true });
    return await copyInto(target, source, progress).finally(() => target.close());
  } finally {
    await source.close();
  }
}
