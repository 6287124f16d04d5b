// One device, one gateway and a bad world between them, all from one seed. The core and the gateway are the real ones.
import { createEndpoint, type Endpoint } from '../../host/link/endpoint.js';
import type { DeviceKey } from '../../host/model/access.js';
import { ALARM_STATUSES, columnsOf } from '../../host/model/capabilities.js';
import { FhirwickError } from '../../host/model/errors.js';
import type { Entry } from '../../host/model/timeline.js';
import { Air, type LinkFaults } from '../../host/simulator/air.js';
import { Board } from '../../host/simulator/board.js';
import { seededRandom, type Random } from '../../host/simulator/random.js';
import type { Database } from '../../host/store/database.js';
import { openDatabase } from '../../host/store/open.js';
import { timelineOver } from '../../host/gateway/open-timeline.js';
import type { Timeline } from '../../host/model/services.js';
import type { Firmware } from '../support/rig.js';
import { PowerCut, TearingFlash } from '../support/tearing-flash.js';
import { Truth } from './truth.js';

export const DEVICE = 'traced';
export const FIRMWARES = ['test/simulation/three-delays.yaml', 'test/simulation/updated.yaml'];
/** The same two, as the first release built them. */
export const OLD_FIRMWARES = ['three-delays', 'updated'] as const;
const [SECOND, MINUTE, HOUR, DAY] = [1000, 60_000, 3_600_000, 86_400_000];
const STEPS = 20;

export interface Cast {
  firmwares: Firmware[];
  /** With these, one seed in four has a board of the first release. Half of those boards update to today's core. */
  oldFirmwares?: Firmware[];
  /** Lets a test plant a bug between the link and the store. */
  tamper?: (timeline: Timeline) => Timeline['intake'];
  trace?: (line: string) => void;
}

export class World {
  readonly truth = new Truth();
  /** The urgent lane, in the order that a destination got it. */
  readonly events: Entry[] = [];
  private cursor?: string;
  readonly random: Random;
  time: number;
  timeline!: Timeline;
  board?: Board;
  firmware: Firmware;
  private readonly updates: Firmware[];
  private database!: Database;
  private endpoint!: Endpoint;
  private key!: DeviceKey;
  private flash: TearingFlash;
  private readonly faults: Required<LinkFaults>;
  private readonly uplink: Air;
  private readonly downlink: Air;
  private readonly hasClock: boolean;
  private readonly driftPpm: number;
  /** What the board's own clock said, and at which count. */
  private clock = { unixMs: 0, time: 0, bootedAt: 0 };
  private port = 1;
  private spo2 = 95;
  /** How the gateway's next transaction ends. */
  private fate: 'commits' | 'crashes before commit' | 'crashes after commit' = 'commits';
  private diskFull = false;

  constructor(
    seed: number,
    private readonly cast: Cast,
  ) {
    this.random = seededRandom(seed);
    this.time = this.pick([Date.UTC(2026, 5), 2 ** 31 * 1000 - HOUR, Date.UTC(2060, 0)]) + this.upTo(DAY);
    this.hasClock = this.chance(0.4);
    this.driftPpm = this.pick([0, 100, -100, this.upTo(200) - 100]);
    // By the seed's number, as a draw would change the story of every seed that once found a bug.
    const { firmwares, oldFirmwares = firmwares } = cast;
    this.firmware = (seed % 4 === 3 ? oldFirmwares : firmwares)[0]!;
    this.updates = seed % 8 === 3 ? oldFirmwares : firmwares;
    this.flash = new TearingFlash(1024, this.pick([7, 8, 12, 32]), this.random);
    const [loss, duplicates] = [this.pick([0, 0.1, 0.3, 0.5]), this.pick([0, 0.2])];
    this.faults = { loss, duplicates, latencyMs: this.pick([0, 40, 1500, 6000]), outages: [] };
    [this.uplink, this.downlink] = [new Air(this.faults, this.random), new Air(this.faults, this.random)];
    this.say(
      `clock ${this.hasClock}, drift ${this.driftPpm}, ${this.flash.pageCount} pages, ${JSON.stringify(this.faults)}`,
    );
  }

  private upTo = (limit: number) => Math.floor(this.random() * limit);
  private chance = (share: number) => this.random() < share;
  private pick = <Item>(items: Item[]) => items[this.upTo(items.length)]!;
  private say = (line: string) => this.cast.trace?.(`${new Date(this.time).toISOString()} ${line}`);

  private startGateway(): void {
    const transaction: Database['transaction'] = (work) =>
      this.database.transaction(async (sql) => {
        const result = await work(sql);
        if (this.diskFull || this.fate === 'crashes before commit')
          throw new FhirwickError('unavailable', 'No commit.');
        return result;
      });
    const database = new Proxy(this.database, {
      get: (real: any, name) => (name === 'transaction' ? transaction : (real[name]?.bind?.(real) ?? real[name])),
    });
    this.timeline = timelineOver(database, () => this.time);
    const intake = this.cast.tamper?.(this.timeline) ?? this.timeline.intake;
    const observe = ({ outcome, error }: any) =>
      outcome === 'failed' && this.truth.complain(`The gateway failed: ${error.stack}`);
    this.endpoint = createEndpoint({ intake, now: () => this.time, observe });
  }

  private powerOff(why: string): void {
    this.say(why);
    if (this.board) this.truth.powerFailed();
    this.board = undefined;
  }

  /** Runs `action` on the board, switching it on first if need be. Power may fail at any point of it. */
  private onBoard(action: (board: Board) => void): void {
    try {
      if (!this.board) {
        const random = (into: Uint8Array) => into.forEach((_, at) => (into[at] = this.upTo(256)));
        this.say(`boots ${this.cast.oldFirmwares?.includes(this.firmware) ? "the first release's" : "today's"} core`);
        const firstCount = this.pick([0, 2 ** 32 - this.upTo(HOUR), this.upTo(2 ** 32)]);
        const { key, flash, time, hasClock, driftPpm } = this;
        this.board = new Board({
          module: this.firmware.module,
          key,
          flash,
          time,
          hasClock,
          driftPpm,
          firstCount,
          random,
        });
        this.clock = { unixMs: time, time, bootedAt: time };
        this.truth.booted(this.board, this.firmware.capabilities);
      }
      this.board.time = this.time;
      action(this.board);
    } catch (error) {
      if (!(error instanceof PowerCut)) throw error;
      this.truth.powerFailed();
      this.powerOff('power cut');
    }
  }

  private async serve(datagram: Uint8Array): Promise<void> {
    const reply = await this.endpoint.receive(datagram, `peer:${this.port}`);
    if (reply) this.truth.sawResponse(datagram, reply);
    if (this.fate === 'commits') return reply && this.downlink.launch(reply, this.time);
    this.say(`the gateway ${this.fate}`);
    this.fate = 'commits';
    this.startGateway();
  }

  private async pass(ms: number): Promise<void> {
    for (let end = this.time + ms, rounds = 0; ;) {
      if (++rounds > 200_000) throw new Error('The world never comes to rest.');
      this.onBoard((board) => {
        for (let datagram; (datagram = this.downlink.land(this.time));) board.receive(datagram);
        for (const datagram of board.poll()) {
          this.truth.sawRequest(datagram, this.firmware.mtu);
          this.uplink.launch(datagram, this.time);
        }
        this.truth.polled(board, this.firmware.capabilities);
      });
      for (let datagram; (datagram = this.uplink.land(this.time));) await this.serve(datagram);
      const next = Math.min(this.board?.wakeAt ?? this.time, this.uplink.nextArrival, this.downlink.nextArrival);
      this.time = Math.min(next, end);
      if (next > end) return;
    }
  }

  /** What the board's clock reads now, which is the time that its readings must keep. */
  private boardTime(): number {
    const ticks = (time: number) => Math.floor((time - this.clock.bootedAt) * (1 + this.driftPpm / 1e6));
    return this.clock.unixMs + ticks(this.time) - ticks(this.clock.time);
  }

  private async measure(count: number, everyMs: number): Promise<void> {
    this.say(`${count} snapshots, ${everyMs} ms apart`);
    for (let left = count; left > 0; left--) {
      if (this.chance(0.04)) this.spo2 = this.pick([80, 95, 95]);
      this.onBoard((board) => {
        const { capabilities } = this.firmware;
        const serial = this.truth.take(this.hasClock ? this.boardTime() : this.time, capabilities);
        for (const { index: column, key } of columnsOf(capabilities)) {
          board.feed({ time: this.time, column, value: key === 'serial' ? serial : this.spo2, status: 0 });
        }
      });
      await this.pass(everyMs);
    }
  }

  private async sleep(ms: number): Promise<void> {
    // An active alert keeps the radio busy, which only makes a long wait slow to simulate.
    this.spo2 = 95;
    this.onBoard((board) => {
      const column = columnsOf(this.firmware.capabilities).findIndex(({ key }) => key === 'spo2');
      board.feed({ time: this.time, column, value: 100, status: 0 });
    });
    await this.pass(ms);
  }

  private async reflash(): Promise<void> {
    this.powerOff('erased and flashed again');
    this.truth.erased();
    this.flash = new TearingFlash(1024, this.flash.pageCount, this.random);
  }

  private async requestSetting(): Promise<void> {
    if (this.diskFull || this.fate !== 'commits') return;
    const [key, value]: [string, any] = this.chance(0.5)
      ? ['spo2_low', { type: 'Quantity', value: `${82 + this.upTo(10)}`, unit: '%' }]
      : ['alarms', { type: 'alarmStatus', status: this.pick([...ALARM_STATUSES]) }];
    if (!(await this.timeline.settings.list(DEVICE)).some(({ setting }) => setting.key === key)) return;
    const state = await this.timeline.settings.request(DEVICE, key, value, { by: 'simulation' });
    this.say(`asked for ${key} = ${value.value ?? value.status}`);
    if (state.pending) this.truth.requests.set(state.pending.id, value);
  }

  private actions(): [weight: number, action: () => unknown][] {
    const outage = (ms: number) => {
      this.say(`out of range for ${ms / MINUTE} min`);
      this.faults.outages.push({ from: this.time, to: this.time + ms });
    };
    const changeLocally = (board: Board) => {
      const index = this.firmware.capabilities.settings.findIndex(({ key }) => key === 'spo2_low');
      const change = this.truth.changing(this.random);
      board.core.changeSetting(board.count(), index, change.value);
      change.journaled = true;
    };
    const stepClock = (board: Board) => {
      const unixMs = this.time + this.pick([0, -HOUR, DAY, 1500]);
      this.say(`clock set to ${new Date(unixMs).toISOString()}`);
      board.setClock(unixMs);
      this.clock = { ...this.clock, unixMs, time: this.time };
    };
    const update = () => {
      this.powerOff('firmware update');
      this.firmware = this.pick(this.updates);
    };
    const lieFlat = () => {
      this.powerOff('switched off');
      this.time += this.pick([SECOND, HOUR, DAY]);
    };
    return [
      [8, () => this.measure(1 + this.upTo(60), SECOND)],
      [4, () => this.measure(1 + this.upTo(80), 9000 + this.upTo(3000))],
      [2, () => this.sleep(this.upTo(HOUR))],
      [2, () => outage(this.upTo(HOUR))],
      [0.3, () => (outage(2 * DAY), this.measure(20, 10 * SECOND).then(() => this.sleep(this.upTo(3 * DAY))))],
      [3, () => (this.flash.cutAt = this.flash.operations + this.upTo(this.pick([4, 40])))],
      [1, lieFlat],
      [0.3, () => this.reflash()],
      [0.7, update],
      [2, () => (this.fate = this.pick(['crashes before commit', 'crashes after commit'] as const))],
      [0.5, () => this.say(`disk full: ${(this.diskFull = !this.diskFull)}`)],
      [1, () => this.port++],
      [1, () => this.hasClock && this.onBoard(stepClock)],
      [1, () => this.onBoard(changeLocally)],
      [2, () => this.requestSetting()],
      [0.5, () => this.truth.sent.length > 0 && this.uplink.launch(this.pick(this.truth.sent), this.time)],
      [1, () => this.assign()],
    ];
  }

  /** Follows the feed as a destination does. A correction puts an event there again, which is no new event. */
  private async followEvents(): Promise<void> {
    for (let behind = 1; behind > 0;) {
      const changes = await this.timeline.entries.changes('urgent', this.cursor, 1000);
      this.events.push(...changes.entries.filter(({ version }) => version === 1));
      [this.cursor, behind] = [changes.cursor, changes.behind];
    }
  }

  private async assign(): Promise<void> {
    if (this.diskFull || this.fate !== 'commits') return;
    const [patient, from] = [
      this.pick(['Patient/a', 'Patient/b', undefined]),
      this.time - this.upTo(this.pick([1, HOUR])),
    ];
    await this.followEvents();
    this.say(`assigned to ${patient} from ${new Date(from).toISOString()}`);
    await this.timeline.registry.assign(DEVICE, patient, from);
    this.truth.assigned(patient, from);
  }

  /** Plays the seed's story, and then heals the world and lets the device catch up. */
  async play(): Promise<void> {
    this.database = await openDatabase(':memory:', { now: () => this.time });
    this.startGateway();
    this.key = (await this.timeline.registry.provision([{ id: DEVICE, patient: 'Patient/first' }]))[0]!;
    this.truth.assigned('Patient/first', -Infinity);
    const actions = this.actions();
    const total = actions.reduce((sum, [weight]) => sum + weight, 0);
    for (let step = 0; step < STEPS; step++) {
      let draw = this.random() * total;
      await actions.find(([weight]) => (draw -= weight) < 0)![1]();
    }

    this.say('the world heals');
    Object.assign(this.faults, { loss: 0, outages: [], latencyMs: 20 });
    [this.fate, this.diskFull, this.flash.cutAt] = ['commits', false, Infinity];
    await this.sleep(7 * MINUTE);
    for (let minutes = 0; minutes < 3 && this.board!.pending; minutes++) await this.pass(MINUTE);
    if (this.board!.pending) this.truth.complain('The queue did not drain.');
    await this.followEvents();
  }

  close(): Promise<void> {
    return this.timeline?.close();
  }
}
