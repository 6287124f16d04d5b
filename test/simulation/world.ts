// One device, one gateway and a bad world between them, all from one seed. The core and the gateway are the real ones.
import { timelineOver } from '../../host/gateway/open-timeline.js';
import { createEndpoint, type Endpoint } from '../../host/link/endpoint.js';
import type { DeviceKey } from '../../host/model/access.js';
import { FhirwickError } from '../../host/model/errors.js';
import type { Timeline } from '../../host/model/services.js';
import type { Entry } from '../../host/model/timeline.js';
import { Air, type LinkFaults } from '../../host/simulator/air.js';
import { Board } from '../../host/simulator/board.js';
import { seededRandom, type Random } from '../../host/simulator/random.js';
import type { Database } from '../../host/store/database.js';
import { openDatabase } from '../../host/store/open.js';
import type { Firmware } from '../support/rig.js';
import { PowerCut, TearingFlash } from '../support/tearing-flash.js';
import { Nonces } from './nonces.js';
import { FIRST_UPDATING_SEED, Rollouts, type Updatable } from './rollouts.js';
import { Truth } from './truth.js';

export const DEVICE = 'traced';
export const FIRMWARES = ['test/simulation/three-delays.yaml', 'test/simulation/updated.yaml'];
/** The same two, as the first release built them. */
export const OLD_FIRMWARES = ['three-delays', 'updated'] as const;
export const [SECOND, MINUTE, HOUR, DAY] = [1000, 60_000, 3_600_000, 86_400_000];
export const SWEEP_EVERY_MS = 2 * MINUTE;

export interface Cast {
  firmwares: Firmware[];
  /** With these, one seed in four has a board of the first release. Half of those boards update to today's core. */
  oldFirmwares?: Firmware[];
  /** For the seeds from FIRST_UPDATING_SEED. */
  updatable?: Updatable;
  /** Lets a test plant a bug between the link and the store. */
  tamper?: (timeline: Timeline) => Timeline['intake'];
  trace?: (line: string) => void;
}

/** The boot in which the counter stood still, and the first reading after that. */
export interface Stall {
  board: unknown;
  serial: number;
}

/** Its counter can miss a sleep. */
class WornBoard extends Board {
  declare missedMs?: number;

  override count(time = this.time): number {
    return super.count(time - (this.missedMs ?? 0));
  }
}

export class World {
  readonly truth = new Truth();
  readonly nonces = new Nonces(this.truth);
  /** The urgent lane, in the order that a destination got it. */
  events: Entry[] = [];
  cursor?: string;
  readonly random: Random;
  time: number;
  timeline!: Timeline;
  database!: Database;
  key!: DeviceKey;
  board?: WornBoard;
  firmware: Firmware;
  /** What a probe may write. */
  readonly updates: Firmware[];
  readonly rollouts?: Rollouts;
  flash: TearingFlash;
  /** Whether a core of the first release has written to this flash. */
  hasOldJournal = false;
  /** Each way has its own, so that one can fail alone. */
  readonly faults: { up: Required<LinkFaults>; down: Required<LinkFaults> };
  readonly uplink: Air;
  private readonly downlink: Air;
  /** A replay's clock is believed, and a live one is checked. */
  readonly clockKind: 'none' | 'live' | 'replay';
  private readonly driftPpm: number;
  /** What the board's own clock said, and at which count. It runs on, with its error, while the board is off. */
  private clock = { unixMs: 0, count: 0, errorMs: 0 };
  /** A restore took what showed these. Only a board that is still running can show one again. */
  readonly forgottenStalls: Stall[] = [];
  port = 1;
  /** How the gateway's next transaction ends. */
  fate: 'commits' | 'crashes before commit' | 'crashes after commit' = 'commits';
  diskFull = false;
  /** Since when the gateway has been able to listen. */
  listeningSince = 0;
  /** Called after each sweep. */
  onSweep = async () => {};
  private endpoint!: Endpoint;
  private sweptAt = 0;
  /** How many readings had been taken when each boot ended. */
  private readonly bootEnds = new Map<unknown, number>();

  constructor(
    private readonly seed: number,
    readonly cast: Cast,
  ) {
    this.random = seededRandom(seed);
    this.time = this.pick([Date.UTC(2026, 5), 2 ** 31 * 1000 - HOUR, Date.UTC(2060, 0)]) + this.upTo(DAY);
    const { firmwares, oldFirmwares = firmwares } = cast;
    this.firmware = (seed % 4 === 3 ? oldFirmwares : firmwares)[this.upTo(firmwares.length)]!;
    this.updates = seed % 8 === 3 ? oldFirmwares : firmwares;
    if (cast.updatable && seed >= FIRST_UPDATING_SEED) {
      this.rollouts = new Rollouts(this, cast.updatable);
      this.updates = [(this.firmware = cast.updatable.firmware)];
    }
    this.clockKind = this.pick(['none', 'none', 'live', 'live', seed % 4 === 3 ? 'live' : 'replay'] as const);
    this.clock.errorMs = this.clockKind === 'live' && this.chance(0.2) ? this.wrongClock() : 0;
    this.driftPpm = this.pick([0, 100, -100, this.upTo(200) - 100]);
    this.flash = new TearingFlash(1024, this.pick([7, 8, 12, 32]), this.random);
    const [loss, duplicates] = [this.pick([0, 0.1, 0.3, 0.5]), this.pick([0, 0.2])];
    const up = { loss, duplicates, latencyMs: this.pick([0, 40, 1500, 6000]), outages: [] };
    this.faults = { up, down: { ...up, outages: [] } };
    [this.uplink, this.downlink] = [new Air(this.faults.up, this.random), new Air(this.faults.down, this.random)];
    const clock = `clock ${this.clockKind}, off by ${this.clock.errorMs}, drift ${this.driftPpm}`;
    this.say(`${clock}, ${this.flash.pageCount} pages, ${JSON.stringify(up)}`);
  }

  upTo = (limit: number) => Math.floor(this.random() * limit);
  chance = (share: number) => this.random() < share;
  pick = <Item>(items: readonly Item[]) => items[this.upTo(items.length)]!;
  say = (line: string) => this.cast.trace?.(`${new Date(this.time).toISOString()} ${line}`);
  wrongClock = () => this.pick([-4 * HOUR, -10 * MINUTE, HOUR, 3650 * DAY, Date.UTC(2000, 0, 2) - this.time]);

  get isOldCore(): boolean {
    return !this.rollouts && !this.cast.firmwares.includes(this.firmware);
  }

  get canCommit(): boolean {
    return !this.diskFull && this.fate === 'commits';
  }

  /** Whether nothing is left to show that this reading's ticks are short. */
  isAfterUnseenStall(serial: number): boolean {
    return this.forgottenStalls.some(
      (stall) => serial >= stall.serial && serial < (this.bootEnds.get(stall.board) ?? 0),
    );
  }

  async open(): Promise<void> {
    this.database = await openDatabase(':memory:', { now: () => this.time });
    this.startGateway();
    this.key = (await this.timeline.registry.provision([{ id: DEVICE, patient: 'Patient/first' }]))[0]!;
    this.truth.assigned({ patient: 'Patient/first', from: -Infinity });
  }

  startGateway(): void {
    const real = this.database;
    const transaction: Database['transaction'] = (work) =>
      real.transaction(async (sql) => {
        const result = await work(sql);
        if (this.diskFull || this.fate === 'crashes before commit')
          throw new FhirwickError('unavailable', 'No commit.');
        return result;
      });
    // One world in three takes intake's way for PostgreSQL, which keeps states in memory.
    const own: any = { transaction, isRemote: this.seed % 3 === 0 };
    const database = new Proxy(real, {
      get: (target: any, name) => own[name] ?? target[name]?.bind?.(target) ?? target[name],
    });
    this.timeline = timelineOver(database, () => this.time);
    const intake = this.cast.tamper?.(this.timeline) ?? this.timeline.intake;
    const observe = ({ outcome, error }: any) => {
      if (outcome === 'failed') this.truth.complain(`The gateway failed: ${error.stack}`);
    };
    this.endpoint = createEndpoint({ intake, now: () => this.time, observe });
    this.listeningSince = this.time;
  }

  powerOff(why: string): void {
    this.say(why);
    this.truth.powerFailed();
    this.bootEnds.set(this.board, this.truth.taken.length);
    if (this.board && this.clockKind !== 'none') this.clock.errorMs = this.boardTime()! - this.time;
    if (this.isOldCore) this.truth.excuseForgotten();
    this.board = undefined;
  }

  /** Another board, with the same key. */
  boardOn(flash: TearingFlash, options: object = {}): WornBoard {
    const random = (into: Uint8Array) => into.forEach((_, at) => (into[at] = this.upTo(256)));
    return new WornBoard({ module: this.firmware.module, key: this.key, flash, time: this.time, random, ...options });
  }

  private powerOn(): WornBoard {
    const firstCount = this.pick([0, 2 ** 32 - this.upTo(HOUR), this.upTo(2 ** 32)]);
    const clockErrorMs = this.clockKind === 'replay' ? undefined : this.clock.errorMs;
    this.hasOldJournal ||= this.isOldCore;
    const board = this.boardOn(this.flash, {
      hasClock: this.clockKind !== 'none',
      driftPpm: this.driftPpm,
      firstCount,
      clockErrorMs,
      ...this.rollouts?.boardOptions,
    });
    this.clock = { ...this.clock, unixMs: this.time + (clockErrorMs ?? 0), count: board.count() };
    this.say(`boots ${this.isOldCore ? "the first release's" : "today's"} core`);
    this.nonces.booted();
    this.truth.watchAlerts(board, this.firmware.capabilities);
    return board;
  }

  /** Runs `action` on the board, switching it on first if need be. Power may fail at any point of it. */
  onBoard(action: (board: WornBoard) => void): void {
    try {
      this.board ??= this.powerOn();
      this.board.time = this.time;
      action(this.board);
    } catch (error) {
      if (!(error instanceof PowerCut)) throw error;
      this.powerOff('power cut');
    }
  }

  /** What the board's clock reads now. */
  boardTime(): number | undefined {
    if (this.clockKind === 'none') return undefined;
    return this.clock.unixMs + ((this.board!.count(this.time) - this.clock.count) >>> 0);
  }

  setClock(unixMs: number): void {
    this.say(`clock set to ${new Date(unixMs).toISOString()}`);
    this.truth.suffered.add('step');
    this.onBoard((board) => {
      board.setClock(unixMs);
      this.clock = { ...this.clock, unixMs, count: board.count() };
    });
  }

  /** The gateway's answer, unless it crashes first. */
  async serve(datagram: Uint8Array, peer = `peer:${this.port}`): Promise<Uint8Array | undefined> {
    const reply = await this.endpoint.receive(datagram, peer);
    if (reply && peer !== 'second') this.nonces.sawResponse(datagram, reply);
    if (this.fate === 'commits') return reply;
    this.say(`the gateway ${this.fate}`);
    this.fate = 'commits';
    this.startGateway();
  }

  async sweep(): Promise<void> {
    this.sweptAt = this.time;
    if (this.fate === 'crashes before commit' || this.diskFull) return void (this.listeningSince = this.time);
    await this.timeline.upkeep.sweep();
    await this.onSweep();
  }

  async pass(ms: number): Promise<void> {
    for (let end = this.time + ms, rounds = 0; ;) {
      if (++rounds > 200_000) throw new Error('The world never comes to rest.');
      this.onBoard((board) => {
        for (let datagram; (datagram = this.downlink.land(this.time));) {
          const sounding = this.firmware.capabilities.alerts.filter(({ index }) => board.core.alertState(index) & 3);
          board.receive(datagram);
          this.rollouts?.watch(board, sounding.length > 0);
        }
        for (const datagram of board.poll()) {
          this.nonces.sawRequest(datagram, this.firmware.mtu);
          this.uplink.launch(datagram, this.time);
        }
        this.rollouts?.watch(board, false);
        this.truth.polled(board, this.firmware.capabilities);
      });
      for (let datagram; (datagram = this.uplink.land(this.time));) {
        const reply = await this.serve(datagram);
        if (reply) this.downlink.launch(reply, this.time);
      }
      // With no alert on, nothing is timed, and a long wait needs few sweeps.
      const sweepAt = this.sweptAt + (this.truth.sounding.length > 0 ? SWEEP_EVERY_MS : HOUR);
      if (this.time >= sweepAt) await this.sweep();
      const next = Math.min(
        this.board?.wakeAt ?? this.time,
        this.uplink.nextArrival,
        this.downlink.nextArrival,
        this.time >= sweepAt ? Infinity : sweepAt,
      );
      this.time = Math.min(next, end);
      if (next > end) return;
    }
  }

  /** Follows the feed as a destination does. A correction puts an event there again, which is no new event. */
  async followEvents(): Promise<void> {
    for (let behind = 1; behind > 0;) {
      const changes = await this.timeline.entries.changes('urgent', this.cursor, 1000);
      this.events.push(...changes.entries.filter(({ version }) => version === 1));
      [this.cursor, behind] = [changes.cursor, changes.behind];
    }
  }

  close(): Promise<void> {
    return this.timeline?.close();
  }
}
