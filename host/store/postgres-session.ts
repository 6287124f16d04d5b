// The one long-lived connection of a process: it listens for changes, and its advisory locks are the leases.
import pg from 'pg';
import type { Lease } from './database.js';
import { LOCKS } from './postgres-feed.js';
import { prepare } from './postgres-settings.js';

export const CHANNEL = 'fhirwick';

const HEARTBEAT_MS = 2000;
const ANSWER_WITHIN_MS = 10_000;

export class Session {
  private client?: Promise<pg.Client>;
  private readonly leases = new Map<string, AbortController>();
  private closed = false;
  private lastQuery: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly config: pg.ClientConfig,
    private readonly changed: () => void,
  ) {}

  /** Connects, unless it is connected. */
  connect(): Promise<pg.Client> {
    if (this.closed) return Promise.reject(new Error('it is closed'));
    if (this.client) return this.client;
    const client = new pg.Client({ ...this.config, query_timeout: ANSWER_WITHIN_MS });
    const lost = (): void => {
      clearInterval(heartbeat);
      if (this.client === connecting) this.forget();
      void client.end();
    };
    // This gives up well before the server's keep-alive would hand our leases to another gateway.
    const heartbeat = setInterval(
      () => connecting.then(() => this.query(client, 'SELECT 1')).catch(lost),
      HEARTBEAT_MS,
    ).unref();
    client.on('error', lost).on('end', lost).on('notification', this.changed);
    const connecting = client
      .connect()
      .then(() => prepare(client))
      .then(() => client.query(`LISTEN ${CHANNEL}`))
      .then(() => client);
    connecting.then(this.changed, lost);
    return (this.client = connecting);
  }

  /** One at a time, as `pg` warns of a query that is made while another runs. */
  private query(client: pg.Client, text: string, parameters?: string[]): Promise<pg.QueryResult> {
    const result = this.lastQuery.then(() => client.query(text, parameters));
    this.lastQuery = result.catch(() => {});
    return result;
  }

  private forget(): void {
    this.client = undefined;
    const held = [...this.leases.values()];
    this.leases.clear();
    for (const lease of held) lease.abort();
  }

  async lease(name: string): Promise<Lease | undefined> {
    const client = await this.connect();
    if (this.leases.has(name)) return undefined;
    const held = new AbortController();
    this.leases.set(name, held);
    const call = (action: string): Promise<pg.QueryResult<{ done: boolean }>> =>
      this.query(client, `SELECT ${action}(${LOCKS.lease}, hashtext($1)) AS done`, [name]);
    const drop = (): boolean => this.leases.get(name) === held && this.leases.delete(name);
    const answer = await call('pg_try_advisory_lock').catch(() => void client.end());
    if (!answer?.rows[0]?.done) return void drop();
    const release = async (): Promise<void> => {
      // If unlocking fails, ending the connection does the same.
      if (drop()) await call('pg_advisory_unlock').catch(() => client.end());
    };
    return { signal: held.signal, release };
  }

  async close(): Promise<void> {
    this.closed = true;
    const client = await this.client?.catch(() => undefined);
    this.forget();
    await client?.end();
  }
}
