import { join } from 'node:path';
import { cli, spawnCli } from './cli.js';
import type { Outcome, Running } from './process.js';
import { tempFolder } from './scratch.js';

export interface GatewaySetup {
  /** A new folder by default. */
  data?: string;
  /** More flags for `fhirwick gateway`. */
  args?: string[];
  env?: NodeJS.ProcessEnv;
}

/** A real `fhirwick gateway` process on free loopback ports. */
export class TestGateway {
  process!: Running;
  coapUrl = '';
  /** With no slash at the end. */
  httpUrl = '';
  coapPort = 0;
  httpPort = 0;
  /** Has the admin scope. */
  token = '';
  readonly data: string;

  constructor(private readonly setup: GatewaySetup) {
    this.data = setup.data ?? join(tempFolder(), 'data');
  }

  /** Starts it; after `kill` or `stop`, on the same ports as before. */
  async start(args = this.setup.args ?? []): Promise<void> {
    this.token ||= await cli(['token', '--data', this.data, '--scope', 'admin']);
    const ports = ['--coap-port', `${this.coapPort}`, '--http-port', `${this.httpPort}`];
    this.process = await spawnCli(['gateway', '--data', this.data, ...ports, ...args], { env: this.setup.env });
    const [, coapUrl, httpUrl] = await this.process.printed(/"coap":"([^"]+)","http":"([^"]+)"/);
    this.coapUrl = coapUrl!;
    this.httpUrl = httpUrl!;
    this.coapPort = Number(new URL(this.coapUrl).port);
    this.httpPort = Number(new URL(this.httpUrl).port);
  }

  kill(): Promise<Outcome> {
    return this.process.kill('SIGKILL');
  }

  stop(): Promise<Outcome> {
    return this.process.kill('SIGTERM');
  }

  async restart(): Promise<void> {
    await this.kill();
    await this.start();
  }

  /** Provisions a device, and returns the path of its key file. */
  async provision(id: string, patient?: string): Promise<string> {
    const keyFile = join(tempFolder(), `${id}.key`);
    await cli(['provision', id, '--data', this.data, '--out', keyFile, ...(patient ? ['--patient', patient] : [])]);
    return keyFile;
  }

  /** `path` may also be a whole URL, such as a `next` link. */
  fetch(path: string, init: RequestInit = {}): Promise<Response> {
    const headers = { authorization: `Bearer ${this.token}`, ...init.headers };
    return fetch(new URL(path, this.httpUrl), { ...init, headers });
  }

  /** The body of a GET that has to succeed. */
  async json(path: string): Promise<any> {
    const response = await this.fetch(path);
    if (!response.ok) throw new Error(`GET ${path} gave ${response.status}: ${await response.text()}`);
    return response.json();
  }

  /** The resources on every page of a search. */
  async search(path: string): Promise<any[]> {
    const resources: any[] = [];
    for (let next: string | undefined = path; next;) {
      const page = await this.json(next);
      resources.push(...(page.entry ?? []).map((entry: any) => entry.resource));
      next = page.link?.find((link: any) => link.relation === 'next')?.url;
    }
    return resources;
  }
}

export async function launchGateway(setup: GatewaySetup = {}): Promise<TestGateway> {
  const gateway = new TestGateway(setup);
  await gateway.start();
  return gateway;
}
