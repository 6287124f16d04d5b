// What each connection is set to. It is said after connecting, as a URL's `options` or a pooler would drop it before.
import type pg from 'pg';
import { FhirwickError } from '../model/errors.js';

/** A vanished gateway must not hold its locks for long. A URL's own `options` win over these. */
const PREFERRED = {
  idle_in_transaction_session_timeout: '30s',
  tcp_keepalives_idle: '15',
  tcp_keepalives_interval: '5',
  tcp_keepalives_count: '3',
  jit: 'off',
};

/** The levels of `synchronous_commit` at which a commit is on disk, and on a synchronous replica's. */
const DURABLE = ['on', 'remote_apply'];

const SET = `
  SELECT set_config(name, value, false)
  FROM (VALUES ${Object.entries(PREFERRED).map(([name, value]) => `('${name}', '${value}')`)}) AS wanted (name, value)
  JOIN pg_settings USING (name) WHERE source <> 'client';
  SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') <> 'remote_apply'`;

export interface Prepared {
  /** Begins a transaction. It says the level again, for a pooler that runs it on another session. */
  begin: string;
  serverStart: string;
}

export async function prepare(client: pg.ClientBase): Promise<Prepared> {
  await client.query(SET);
  const { rows } = await client.query<{ level: string; started: string }>(
    `SELECT current_setting('synchronous_commit') AS level,
            CAST(extract(epoch FROM pg_postmaster_start_time()) AS TEXT) AS started`,
  );
  const { level, started } = rows[0]!;
  if (!DURABLE.includes(level)) {
    throw new FhirwickError(
      'unavailable',
      `PostgreSQL has synchronous_commit=${level} although it was just set to on, so an acknowledged reading could be ` +
        'lost. Connect directly, or through a pooler in session mode.',
    );
  }
  return {
    begin: `BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL synchronous_commit = ${level}`,
    serverStart: started,
  };
}
