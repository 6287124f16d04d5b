// An oximeter with the real core, and the real gateway logic, on a clock that the test moves. The readings are synthetic.
import { onTestFinished } from 'vitest';
import { timelineOver } from '../../host/gateway/open-timeline.js';
import { createEndpoint, type Endpoint } from '../../host/link/endpoint.js';
import type { DeviceKey } from '../../host/model/access.js';
import type { Timeline } from '../../host/model/services.js';
import { Board, type BoardOptions } from '../../host/simulator/board.js';
import { Flash } from '../../host/simulator/flash.js';
import { copyInto } from '../../host/store/copy.js';
import type { Database } from '../../host/store/database.js';
import { openDatabase } from '../../host/store/open.js';
import { oldFirmware } from './release-1.js';
import { firmwareOf, type Firmware } from './rig.js';

export const T0 = Date.UTC(2026, 5, 1, 12);
export const [SECOND, MINUTE, HOUR, DAY] = [1000, 60_000, 3_600_000, 86_400_000];
export const [A, B] = ['Patient/A', 'Patient/B'];
const SWEEP_EVERY_MS = 10 * SECOND;

const LOADERS = {
  /** The example as it is, with `clock: corrected`, `range` and `missing`. */
  example: () => firmwareOf('examples/oximeter.yaml'),
  /** Today's core, with the first release's description. */
  'version 2': () => firmwareOf('oximeter'),
  'version 1': () => oldFirmware('oximeter'),
};
export type CoreName = keyof typeof LOADERS;
export const BOTH_VERSIONS = ['version 1', 'version 2'] as const;
const loaded: Partial<Record<CoreName, Promise<Firmware>>> = {};

/** Its counter can miss a sleep. */
class SleepyBoard extends Board {
  declare missedMs?: number;

  override count(time = this.time): number {
    return super.count(time - (this.missedMs ?? 0));
  }
}

export class WornOximeter {
  time = T0;
  /** How far the gateway's clock is ahead. */
  gatewayErrorMs = 0;
  readonly link = { up: true, down: true };
  /** Every datagram that reached the gateway. */
  readonly sent: Uint8Array[] = [];
  flash = new Flash(4096, 32);
  board!: SleepyBoard;
  key!: DeviceKey;
  timeline!: Timeline;
  private database!: Database;
  private endpoint!: Endpoint;
  private sweptAt = 0;

  private constructor(readonly firmware: Firmware) {}

  /** Provisions `ox-1`, and leaves it switched off. */
  static async provision(core: CoreName, patient?: string, gatewayErrorMs = 0): Promise<WornOximeter> {
    const ox = new WornOximeter(await (loaded[core] ??= LOADERS[core]()));
    ox.gatewayErrorMs = gatewayErrorMs;
    ox.startGateway(await ox.newStore());
    ox.key = (await ox.timeline.registry.provision([{ id: 'ox-1', patient }]))[0]!;
    return ox;
  }

  /** On patient A, and already introduced. */
  static async switchOn(core: CoreName, options: Partial<BoardOptions> = {}): Promise<WornOximeter> {
    const ox = (await WornOximeter.provision(core, A)).boot(options);
    await ox.wait(SECOND);
    return ox;
  }

  private async newStore(): Promise<Database> {
    const database = await openDatabase(':memory:', { now: () => this.time + this.gatewayErrorMs });
    onTestFinished(() => database.close());
    return database;
  }

  private startGateway(database: Database): void {
    const now = () => this.time + this.gatewayErrorMs;
    this.database = database;
    this.timeline = timelineOver(database, now);
    this.endpoint = createEndpoint({ intake: this.timeline.intake, now });
  }

  /** Returns what restores the backup. */
  async backUp(): Promise<() => void> {
    const copy = await this.newStore();
    await copyInto(copy, this.database);
    return () => this.startGateway(copy);
  }

  newBoard(options: Partial<BoardOptions>): SleepyBoard {
    const { firmware, key, flash, time } = this;
    return new SleepyBoard({ module: firmware.module, key, flash, time, clockErrorMs: 0, ...options });
  }

  boot(options: Partial<BoardOptions> = {}): this {
    this.board = this.newBoard(options);
    return this;
  }

  serve(datagram: Uint8Array): Promise<Uint8Array | undefined> {
    return this.endpoint.receive(datagram, 'peer');
  }

  async exchange(board = this.board): Promise<void> {
    board.time = this.time;
    for (let due; (due = board.poll()).length > 0 && this.link.up;) {
      for (const datagram of due) {
        this.sent.push(datagram);
        const reply = await this.serve(datagram);
        if (reply && this.link.down) board.receive(reply);
      }
    }
  }

  async wait(ms: number): Promise<void> {
    for (const end = this.time + ms; this.time < end;) {
      if (this.board) await this.exchange();
      if (this.time >= this.sweptAt + SWEEP_EVERY_MS) {
        this.sweptAt = this.time;
        await this.timeline.upkeep.sweep();
      }
      this.time = Math.min(end, this.board?.wakeAt ?? end, this.sweptAt + SWEEP_EVERY_MS);
    }
  }

  sense(spo2: number, pulse: number, board = this.board): void {
    board.time = this.time;
    [spo2, pulse].forEach((value, column) => board.feed({ time: this.time, column, value, status: 0 }));
  }

  async measure(seconds: number, spo2: number, pulse = 70): Promise<void> {
    for (let left = seconds; left > 0; left--) {
      this.sense(spo2, pulse);
      await this.wait(SECOND);
    }
  }

  /** Closes the open batch, and waits until all is acknowledged. */
  async drain(): Promise<void> {
    Object.assign(this.link, { up: true, down: true });
    this.board.time = this.time;
    this.board.flush();
    do await this.wait(SECOND);
    while (this.board.pending);
  }

  assign(patient: string | undefined, from = this.time, options?: { keepSettings: boolean }): Promise<void> {
    return this.timeline.registry.assign('ox-1', patient, from, options);
  }

  async entries(kind: string, filter: object = {}): Promise<any[]> {
    const found: any[] = [];
    for await (const some of this.timeline.entries.scan({ kinds: [kind as any], ...filter })) found.push(...some);
    return found.sort((a, b) => a.when.at - b.when.at);
  }

  async readings(key = 'spo2'): Promise<any[]> {
    return (await this.entries('reading')).filter(({ metric }) => metric.key === key);
  }

  /** The active alerts, each as its patient and key. */
  async screen(): Promise<string[]> {
    return (await this.timeline.entries.activeAlerts()).map(({ patient, alert }) => `${patient} ${alert.key}`).sort();
  }

  async setting(key: string): Promise<any> {
    return (await this.timeline.settings.list('ox-1')).find(({ setting }) => setting.key === key);
  }

  /** A number is for the limit, and a word for the alarm's status. */
  ask(wanted: number | string): Promise<unknown> {
    const [key, value]: [string, any] =
      typeof wanted === 'number'
        ? ['spo2_low', { type: 'Quantity', value: `${wanted}`, unit: '%' }]
        : ['spo2_alarm', { type: 'alarmStatus', status: wanted }];
    return this.timeline.settings.request('ox-1', key, value, { by: 'nurse' });
  }
}
