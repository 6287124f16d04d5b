// SQLite zeroes a row that it deletes, but not the copy that it left behind when it once moved that row to another page.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Database } from './database.js';

/** Those that can name a patient. */
export const PATIENTS_TABLES = ['devices', 'wearers', 'documents', 'tokens', 'audit'];
/** Devices wait meanwhile, so a larger table is left as it is. */
const MOST_ROWS = 100_000;
/** Lets a gateway in another process have its turn at the write lock. */
const REST_MS = 4;

/** Writes each table anew, which frees and so zeroes all of its pages. */
export async function rewriteTables(database: Pick<Database, 'transaction'>, tables: string[]): Promise<void> {
  for (const table of tables) {
    await database.transaction(async (sql) => {
      if ((await sql.all(`SELECT 1 FROM ${table} LIMIT 1 OFFSET ${MOST_ROWS}`)).length > 0) return;
      await sql.script(`
        CREATE TABLE rewritten AS SELECT * FROM ${table};
        DELETE FROM ${table};
        INSERT INTO ${table} SELECT * FROM rewritten;
        DROP TABLE rewritten`);
    });
    await sleep(REST_MS);
  }
}
