// The tables, and the steps from an empty database to them. A step that has been released is never edited.
import { FhirwickError } from '../model/errors.js';
import type { Database, Sql } from './database.js';
import { POSTGRES_FEED } from './postgres-feed.js';
import { KEEP_NO_SAMPLES } from './postgres-statistics.js';

/** PostgreSQL stores equal keys once, so its index by time holds whole steps of this many milliseconds. */
export const TIME_GRAIN = 4096;

function version1(dialect: Sql['dialect']): string {
  const postgres = dialect === 'postgres';
  const [int, text, blob] = postgres ? ['BIGINT', 'TEXT COLLATE "C"', 'BYTEA'] : ['INTEGER', 'TEXT', 'BLOB'];
  const byRevision = postgres ? 'PRIMARY KEY (device, rev)' : 'PRIMARY KEY (rev)';
  const short = postgres ? 'NUMERIC' : 'INTEGER';
  const clustered = postgres ? '' : 'WITHOUT ROWID';
  // For PostgreSQL, `logs` runs from wide to narrow to avoid padding, and has NUMERIC for what is mostly small.
  // A constraint in `links` would have SQLite copy each page that an upsert touches, in case it had to undo it.
  return `
    CREATE TABLE devices (
      device ${int} PRIMARY KEY, id ${text} NOT NULL UNIQUE, alerting ${int} NOT NULL,
      attribution ${text} NOT NULL, profile ${text} NOT NULL);
    CREATE INDEX devices_alerting ON devices (device) WHERE alerting = 1;
    CREATE TABLE links (device ${int} PRIMARY KEY, due ${int}, loose ${text}, link ${text})
      ${postgres ? 'WITH (fillfactor = 70)' : ''};
    CREATE TABLE keys (number ${int} PRIMARY KEY, device ${int} NOT NULL, secret ${blob});
    CREATE TABLE wearers (patient ${text}, device ${int}, PRIMARY KEY (patient, device)) ${clustered};
    CREATE TABLE capabilities (hash ${text} PRIMARY KEY, document ${blob} NOT NULL);

    CREATE TABLE runs (
      device ${int}, run ${int}, life ${text} NOT NULL, boot ${int} NOT NULL, hash ${text} NOT NULL,
      progress ${text} NOT NULL, PRIMARY KEY (device, run)) ${clustered};
    CREATE INDEX runs_by_boot ON runs (life, boot);
    CREATE TABLE clocks (
      device ${int}, run ${int}, seq ${int}, tick ${int} NOT NULL, time ${int} NOT NULL, uncertainty ${int},
      PRIMARY KEY (device, run, seq)) ${clustered};

    CREATE TABLE logs (
      rev ${int} NOT NULL, seq ${int} NOT NULL, ends ${int} NOT NULL, device INTEGER NOT NULL, run INTEGER NOT NULL,
      shelf INTEGER, kind SMALLINT NOT NULL, basis SMALLINT NOT NULL, span ${short} NOT NULL, slack ${short},
      skew ${short} NOT NULL, bytes ${blob}, content ${text}, revisions ${text},
      ${byRevision}) ${postgres ? 'PARTITION BY RANGE (rev)' : ''};
    ${postgres ? 'CREATE INDEX logs_by_rev ON logs (rev) WITH (fillfactor = 100);' : ''}
    CREATE INDEX logs_by_time ON logs (shelf, ${postgres ? `(ends / ${TIME_GRAIN})` : 'ends'}) WHERE shelf IS NOT NULL;
    CREATE INDEX logs_urgent ON logs (rev) WHERE kind > 2;
    CREATE INDEX logs_urgent_by_device ON logs (device, rev) WHERE kind > 2;

    CREATE TABLE sheaves (
      rev ${int} NOT NULL, first_rev ${int} NOT NULL, seq ${int} NOT NULL, first_seq ${int} NOT NULL,
      ends ${int} NOT NULL, starts ${int} NOT NULL, device INTEGER NOT NULL, run INTEGER NOT NULL, shelf INTEGER,
      kind SMALLINT NOT NULL, members ${text} NOT NULL, ${byRevision});
    CREATE INDEX ${postgres ? 'sheaves_by_rev ON sheaves (rev)' : 'sheaves_by_device ON sheaves (device)'};
    CREATE INDEX sheaves_by_seq ON sheaves (device, run, seq);
    CREATE INDEX sheaves_by_time ON sheaves (device, shelf, ends) WHERE shelf IS NOT NULL;

    CREATE TABLE set_aside (
      device ${int}, digest ${text}, life ${text} NOT NULL, received ${int} NOT NULL, waiting ${int} NOT NULL,
      reason ${text} NOT NULL, bytes ${blob} NOT NULL, PRIMARY KEY (device, digest));
    CREATE INDEX set_aside_by_arrival ON set_aside (received);
    CREATE TABLE setting_versions (
      device ${int}, setting ${text}, version ${int}, body ${text} NOT NULL, PRIMARY KEY (device, setting, version));
    CREATE TABLE tokens (
      id ${text} PRIMARY KEY, digest ${text} NOT NULL UNIQUE, name ${text} NOT NULL, scope ${text} NOT NULL,
      created ${int} NOT NULL, revoked ${int});
    CREATE TABLE documents (
      collection ${text}, id ${text}, patient ${text}, body ${text} NOT NULL, PRIMARY KEY (collection, id));
    ${postgres ? POSTGRES_FEED : 'CREATE TABLE head (rev INTEGER NOT NULL); INSERT INTO head VALUES (0);'}`;
}

/**
 * `other_clock` is how far a log's second time lies from its first, where the board's clock and the gateway's differ.
 * `stamp` is drawn at random for each write of a state, and shows whether a copy in memory is still the newest.
 */
function version2(dialect: Sql['dialect']): string {
  const [text, clustered] = dialect === 'postgres' ? ['TEXT COLLATE "C"', ''] : ['TEXT', 'WITHOUT ROWID'];
  return `
    ALTER TABLE logs ADD COLUMN other_clock BIGINT;
    ALTER TABLE links ADD COLUMN stamp BIGINT NOT NULL DEFAULT 0;
    ALTER TABLE tokens ADD COLUMN patient ${text};
    ALTER TABLE tokens ADD COLUMN expires BIGINT;
    CREATE TABLE audit (id ${text} PRIMARY KEY, body ${text} NOT NULL);
    CREATE TABLE audit_patients (digest ${text}, id ${text}, PRIMARY KEY (digest, id)) ${clustered};
    ${dialect === 'postgres' ? KEEP_NO_SAMPLES : ''}`;
}

const STEPS = [version1, version2];

/** The columns of `logs`, under the names that `LogRow` has for them. */
export const LOG_COLUMNS = `rev, device, run AS "bootIndex", seq, kind, ends, span, basis, slack, skew,
  shelf AS "logClass", other_clock AS "otherClock", bytes, content, revisions`;

/** Every table that holds data, with the columns of its primary key. */
export const TABLES = {
  devices: 'device',
  links: 'device',
  keys: 'number',
  wearers: 'patient, device',
  capabilities: 'hash',
  runs: 'device, run',
  clocks: 'device, run, seq',
  logs: 'rev',
  sheaves: 'rev',
  set_aside: 'device, digest',
  setting_versions: 'device, setting, version',
  tokens: 'id',
  documents: 'collection, id',
  audit: 'id',
  audit_patients: 'digest, id',
};

async function versionOf(sql: Sql): Promise<number> {
  const exists = {
    sqlite: `SELECT 1 FROM sqlite_master WHERE name = 'migrations'`,
    postgres: `SELECT 1 FROM pg_tables WHERE schemaname = current_schema() AND tablename = 'migrations'`,
  };
  if ((await sql.all(exists[sql.dialect])).length === 0) return 0;
  const [{ version } = { version: 0 }] = await sql.all<{ version: number }>(
    'SELECT coalesce(max(version), 0) AS version FROM migrations',
  );
  if (version <= STEPS.length) return version;
  const cause = `The store is of version ${version}, and this release knows up to ${STEPS.length}. Upgrade fhirwick.`;
  throw new FhirwickError('failed', cause);
}

export async function migrate(database: Database, now: number): Promise<void> {
  if ((await versionOf(database)) === STEPS.length) return;
  await database.transaction(async (transaction) => {
    await transaction.exclude('migrate');
    await transaction.script(
      'CREATE TABLE IF NOT EXISTS migrations (version BIGINT PRIMARY KEY, applied BIGINT NOT NULL)',
    );
    for (let version = await versionOf(transaction); version < STEPS.length; version++) {
      await transaction.script(STEPS[version]!(database.dialect));
      await transaction.run('INSERT INTO migrations VALUES (?, ?)', [version + 1, Math.floor(now)]);
    }
    await transaction.allocate(1, now);
  });
}
