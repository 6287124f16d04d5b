import { readFileSync } from 'node:fs';
import pg from 'pg';
import { afterAll, beforeAll, describe } from 'vitest';
import { hasPostgres, TestPostgres } from '../support/postgres.js';
import { oldStoreSuite } from '../support/release-1-store.js';
import { oldPath } from '../support/release-1.js';

describe.runIf(hasPostgres())("the first release's PostgreSQL store", () => {
  let server: TestPostgres;
  beforeAll(async () => void (server = await TestPostgres.launch()));
  afterAll(() => server.remove());

  oldStoreSuite('postgres', async () => {
    const url = await server.database();
    const client = new pg.Client(url);
    await client.connect();
    await client.query(readFileSync(oldPath('stores', 'postgres.sql'), 'utf8')).finally(() => client.end());
    return url;
  });
});
