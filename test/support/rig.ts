import { buildCore } from '../../host/description/core-build.js';
import type { WriteUnit } from '../../host/description/core-config.js';
import { loadDescription } from '../../host/description/load.js';
import { columnsOf, type Capabilities } from '../../host/model/capabilities.js';
import { packagePath } from '../../host/package-root.js';
import { BenchPeer, type OpenedRequest } from '../../host/simulator/bench-peer.js';
import { Board, type BoardOptions } from '../../host/simulator/board.js';
import { seededRandom } from '../../host/simulator/random.js';
import type { Acknowledgement } from '../../host/wire/ack.js';
import { decodeColumns } from '../../host/wire/columns.js';
import { decodeRecord } from '../../host/wire/records.js';
import { plainExample } from './descriptions.js';
import { EccFlash, TearingFlash } from './tearing-flash.js';

export const START = Date.UTC(2026, 0, 1);
export const KEY = { keyId: Uint8Array.of(7), secret: Uint8Array.from({ length: 16 }, (_, at) => at) };

export interface Firmware {
  capabilities: Capabilities;
  module: WebAssembly.Module;
  mtu: number;
}

/** `name` is a plain example, or a path in the package. */
export async function firmwareOf(name: string, mtu = 1024, writeUnit: WriteUnit = 4): Promise<Firmware> {
  const capabilities = await loadDescription(name.includes('/') ? packagePath(name) : plainExample(name));
  return {
    capabilities,
    mtu,
    module: await WebAssembly.compile((await buildCore(capabilities, { mtu, writeUnit })).wasm),
  };
}

/** The real core and a peer that answers it at once, with the test in charge of time. */
export class Rig {
  board!: Board;
  readonly flash: TearingFlash;
  readonly peer = new BenchPeer(KEY);
  online = true;
  /** Added to each acknowledgement. */
  answer: Partial<Acknowledgement> = {};
  readonly sent: { time: number; bytes: Buffer; request?: OpenedRequest; records: any[] }[] = [];
  /** Each record that got through, once, in order of arrival. */
  readonly records: any[] = [];
  private readonly seen = new Map<string, string>();
  private readonly random;

  constructor(
    public firmware: Firmware,
    private readonly options: Partial<BoardOptions> & { pages?: number; seed?: number; eccUnit?: number } = {},
  ) {
    this.random = seededRandom(options.seed ?? 1);
    const { pages = 16, eccUnit } = options;
    this.flash = eccUnit ? new EccFlash(1024, pages, this.random, eccUnit) : new TearingFlash(1024, pages, this.random);
  }

  get core() {
    return this.board.core;
  }

  get now() {
    return this.board.count();
  }

  boot(time = this.board?.time ?? START): this {
    const random = (into: Uint8Array) => into.forEach((_, at) => (into[at] = this.random() * 256));
    this.board = new Board({
      key: KEY,
      random,
      ...this.options,
      module: this.firmware.module,
      flash: this.flash,
      time,
    });
    return this;
  }

  private take(bytes: Buffer): void {
    if (bytes.length > this.firmware.mtu) throw new Error(`A datagram of ${bytes.length} B is past the MTU.`);
    const { peer } = this;
    let opened: OpenedRequest | undefined;
    // Most of what a board sends while out of range is never looked at.
    const sent = {
      time: this.board.time,
      bytes,
      get request() {
        return (opened ??= peer.open(bytes));
      },
      get records() {
        return this.request?.records.map(decodeRecord) ?? [];
      },
    };
    this.sent.push(sent);
    if (!this.online || !sent.request) return;
    const { request, records } = sent;
    records.forEach((record, at) => {
      const [name, hex] = [`${record.boot}.${record.seq}`, Buffer.from(request.records[at]!).toString('hex')];
      if (!this.seen.has(name)) this.records.push(record);
      else if (this.seen.get(name) !== hex) throw new Error(`Two records are both ${name}.`);
      this.seen.set(name, hex);
    });
    this.board.receive(request.acknowledge({ time: this.board.time, ...this.answer }));
  }

  /** Lets `ms` pass, doing all that falls due. */
  run(ms = 0): this {
    const end = this.board.time + ms;
    for (let rounds = 0; ;) {
      const datagrams = this.board.poll();
      datagrams.forEach((datagram) => this.take(datagram));
      if (datagrams.length > 0 && ++rounds > 10_000) throw new Error('The core never stops sending.');
      if (datagrams.length > 0) continue;
      if (this.board.time === end) return this;
      rounds = 0;
      this.board.time = Math.min(end, this.board.wakeAt);
    }
  }

  record(column: number, value: number | string, status = 0): this {
    this.board.feed({ time: this.board.time, column, value, status });
    return this;
  }

  /** One value a second. A null is a reading that the sensor could not make. */
  series(column: number, values: (number | null)[]): this {
    for (const value of values) this.record(column, value ?? 0, value === null ? 1 : 0).run(1000);
    return this;
  }

  drain(): this {
    this.online = true;
    this.board.flush();
    for (let minutes = 0; this.run().board.pending; minutes++) {
      if (minutes > 30) throw new Error('The queue does not drain.');
      this.run(60_000);
    }
    return this;
  }

  of(kind: string): any[] {
    return this.records.filter((record) => record.kind === kind);
  }

  /** In order of boot and tick. */
  readings() {
    const columns = columnsOf(this.firmware.capabilities);
    return this.of('readings')
      .sort((a, b) => a.boot - b.boot || a.seq - b.seq)
      .flatMap(({ boot, tick, columns: items }) =>
        decodeColumns(items, columns).flatMap((readings, column) =>
          readings.map(({ offsetMs, value, status }) => ({ boot, tick: tick + offsetMs, column, value, status })),
        ),
      )
      .sort((a, b) => a.boot - b.boot || a.tick - b.tick || a.column - b.column);
  }
}
