import { execFileSync } from 'node:child_process';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import pg from 'pg';
import { start, succeeded, type Running } from './process.js';
import { hasTool } from './tools.js';

const INSTALLED = '/usr/lib/postgresql';
const BIN = join(INSTALLED, (existsSync(INSTALLED) && readdirSync(INSTALLED).sort().at(-1)) || 'none', 'bin');

export const hasPostgres = (): boolean => hasTool(join(BIN, 'postgres'));

export async function freePort(): Promise<number> {
  const server = createServer();
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  const { port } = server.address() as AddressInfo;
  await new Promise((resolve) => server.close(resolve));
  return port;
}

/** A server of the test's own, on loopback. Unless `durable`, it never waits for the disk. */
export class TestPostgres {
  private readonly folder = mkdtempSync(join(tmpdir(), 'fhirwick-postgres-'));
  private server!: Running;
  private port = 0;
  private databases = 0;

  private constructor(private readonly durable: boolean) {}

  static async launch({ durable = false } = {}): Promise<TestPostgres> {
    const postgres = new TestPostgres(durable);
    await succeeded(postgres.run('initdb', '-U', 'fhirwick', '-A', 'trust', '-E', 'UTF8', '--no-locale', '--no-sync'));
    postgres.port = await freePort();
    await postgres.start();
    return postgres;
  }

  /** PostgreSQL refuses to run as root. */
  private run(program: string, ...args: string[]): Running {
    const command = [join(BIN, program), '-D', this.folder, ...args];
    if (process.getuid?.() !== 0) return start(command[0]!, command.slice(1));
    const [user, group] = ['-u', '-g'].map((flag) => Number(execFileSync('id', [flag, 'postgres'])));
    chownSync(this.folder, user!, group!);
    return start('setpriv', [`--reuid=${user}`, `--regid=${group}`, '--clear-groups', ...command], {
      cwd: this.folder,
    });
  }

  async start(): Promise<void> {
    this.server = this.run(
      'postgres',
      '-h',
      '127.0.0.1',
      '-p',
      String(this.port),
      '-k',
      '',
      '-c',
      `fsync=${this.durable}`,
    );
    await this.server.printed(/ready to accept connections/);
  }

  /** Without a checkpoint, so the next start recovers from the write-ahead log. */
  async crash(): Promise<void> {
    await this.server.kill('SIGQUIT');
  }

  /** The URL of a new, empty database. */
  async database(): Promise<string> {
    const name = `store_${++this.databases}`;
    const url = (database: string) => `postgres://fhirwick@127.0.0.1:${this.port}/${database}`;
    const client = new pg.Client(url('postgres'));
    await client.connect();
    await client.query(`CREATE DATABASE ${name}`).finally(() => client.end());
    return url(name);
  }

  async remove(): Promise<void> {
    await this.crash();
    rmSync(this.folder, { recursive: true, force: true });
  }
}
