// What befalls the world, step by step, as the seed has it.
import { ALARM_STATUSES, columnsOf } from '../../host/model/capabilities.js';
import { copyInto } from '../../host/store/copy.js';
import type { Database } from '../../host/store/database.js';
import { openDatabase } from '../../host/store/open.js';
import { TearingFlash } from '../support/tearing-flash.js';
import { ScreenWatch } from './screen.js';
import type { Assignment } from './truth.js';
import { DAY, DEVICE, HOUR, MINUTE, SECOND, type Stall, type World } from './world.js';

const STEPS = 24;
/** A second board's readings have serial numbers from here. */
export const SECOND_BOARD_SERIAL = 1_000_000;
/** Longer than the longest back-off, and the exchanges after it. */
const SETTLE_MS = 7 * MINUTE;

export class Story {
  private spo2 = 95;
  private readonly screen: ScreenWatch;
  private backup?: {
    database: Database;
    events: number;
    cursor?: string;
    later: Assignment[];
    restored(): void;
    stalled?: Stall;
  };

  constructor(private readonly world: World) {
    this.screen = new ScreenWatch(world);
    world.onSweep = () => this.screen.checkNoFalseCalm();
  }

  private async measure(count: number, everyMs: number, spo2?: number): Promise<void> {
    const { world } = this;
    world.say(`${count} snapshots, ${everyMs} ms apart${spo2 ? `, of ${spo2}` : ''}`);
    for (let left = count; left > 0; left--) {
      this.spo2 = spo2 ?? (world.chance(0.04) ? world.pick([80, 95, 95]) : this.spo2);
      world.onBoard((board) => {
        const { capabilities } = world.firmware;
        const serial = world.truth.take(world.time, world.boardTime(), capabilities);
        for (const { index: column, key } of columnsOf(capabilities)) {
          board.feed({ time: world.time, column, value: key === 'serial' ? serial : this.spo2, status: 0 });
        }
      });
      await world.pass(everyMs);
    }
  }

  /** An active alert keeps the radio busy, which only makes a long wait slow to simulate. */
  private async sleep(ms: number): Promise<void> {
    const { world } = this;
    world.say(`sleeps for ${ms / MINUTE} min`);
    this.spo2 = 95;
    world.onBoard((board) => {
      const column = columnsOf(world.firmware.capabilities).findIndex(({ key }) => key === 'spo2');
      board.feed({ time: world.time, column, value: 100, status: 0 });
    });
    await world.pass(ms);
  }

  /** Runs `action` with nothing going wrong, once the device has caught up. */
  private async inCalm(action: () => Promise<unknown>): Promise<void> {
    const { world } = this;
    const { up, down } = world.faults;
    const usual = { loss: up.loss, latencyMs: up.latencyMs };
    world.say('all is calm');
    for (const way of [up, down]) Object.assign(way, { loss: 0, latencyMs: 20, outages: [] });
    [world.fate, world.diskFull, world.flash.cutAt] = ['commits', false, Infinity];
    await world.rollouts?.outliveDeafCore();
    await world.pass(SETTLE_MS);
    await action();
    for (const way of [up, down]) Object.assign(way, usual);
  }

  private async checkScreen(): Promise<void> {
    // Long enough for a version 1 core to be asked twice for its settings, and to show that it holds no more.
    await this.measure(14, 11 * SECOND, this.spo2);
    await this.world.sweep();
    await this.screen.checkAlerts();
    await this.screen.checkSettings();
  }

  private outage(ms: number, ways: ('up' | 'down')[] = ['up', 'down']): void {
    const { faults, time, say } = this.world;
    say(`no ${ways.join(' or ')}link for ${ms / MINUTE} min`);
    for (const way of ways) faults[way].outages.push({ from: time, to: time + ms });
  }

  /** The alert begins only after the device has given up on answers. */
  private async deaf(): Promise<void> {
    await this.measure(1, SECOND, 100);
    this.outage(12 * MINUTE, ['down']);
    await this.measure(15, 10 * SECOND, 100);
    await this.measure(50, 10 * SECOND, 15);
    await this.world.sweep();
    await this.screen.checkShown('with answers lost');
  }

  private async assign(): Promise<void> {
    const { world } = this;
    if (!world.canCommit) return;
    const patient = world.pick(['Patient/a', 'Patient/b', 'Patient/c', undefined]);
    const from = world.time - world.upTo(world.pick([1, 1, MINUTE, HOUR]));
    const assignment = { patient, from, keepSettings: world.chance(0.15) };
    await world.followEvents();
    world.say(
      `assigned to ${patient} from ${new Date(from).toISOString()}${assignment.keepSettings ? ', keeping settings' : ''}`,
    );
    await world.timeline.registry.assign(DEVICE, patient, from, assignment);
    world.truth.assigned(assignment);
    this.backup?.later.push(assignment);
  }

  private async requestSetting(): Promise<void> {
    const { world } = this;
    if (!world.canCommit) return;
    const isLimit = world.chance(0.5);
    const [key, units] = isLimit ? ['spo2_low', 82 + world.upTo(10)] : ['alarms', world.upTo(ALARM_STATUSES.length)];
    const value: any = isLimit
      ? { type: 'Quantity', value: `${units}`, unit: '%' }
      : { type: 'alarmStatus', status: ALARM_STATUSES[units] };
    if (!(await world.timeline.settings.list(DEVICE)).some(({ setting }) => setting.key === key)) return;
    const state = await world.timeline.settings.request(DEVICE, key, value, { by: 'simulation' });
    world.say(`asked for ${key} = ${value.value ?? value.status}`);
    world.truth.choices.push({ key, units, time: world.time });
    if (state.pending) world.truth.requests.set(state.pending.id, value);
  }

  private changeLocally(): void {
    const { world } = this;
    world.onBoard((board) => {
      const index = world.firmware.capabilities.settings.findIndex(({ key }) => key === 'spo2_low');
      const change = world.truth.changing(world.random, world.time);
      world.say(`spo2_low set to ${change.value} on the device`);
      board.core.changeSetting(board.count(), index, change.value);
      change.journaled = true;
    });
  }

  private stepClock(): void {
    const { world } = this;
    if (world.clockKind === 'none') return;
    const errors = world.clockKind === 'replay' ? [0, 1500] : [0, 0, 1500, world.wrongClock(), world.wrongClock()];
    world.setClock(world.time + world.pick(errors));
  }

  /** A version 1 core never checks its counter, and no core can tell before it is next answered. */
  private async missSleep(): Promise<void> {
    const { world } = this;
    if (world.isOldCore || world.clockKind === 'replay') return;
    await this.inCalm(async () => {
      await this.sleep(20 * SECOND);
      world.say('the counter misses 512 s');
      if (this.backup) this.backup.stalled ??= { board: world.board, serial: world.truth.taken.length };
      world.time += 512 * SECOND;
      world.board!.missedMs = (world.board!.missedMs ?? 0) + 512 * SECOND;
      await this.measure(25, SECOND);
    });
  }

  private reflash(): void {
    const { world } = this;
    world.powerOff('erased and flashed again');
    world.truth.erased(world.time);
    world.rollouts?.erase();
    [world.flash, world.hasOldJournal] = [new TearingFlash(1024, world.flash.pageCount, world.random), false];
  }

  /** Version 1 journals have no defence against this. */
  private decay(): void {
    const { flash, truth, hasOldJournal, isOldCore, upTo, say } = this.world;
    const written = [...flash.bytes.keys()].filter((at) => flash.bytes[at] !== 0xff);
    if (hasOldJournal || isOldCore || written.length === 0) return;
    const [at, bit] = [written[upTo(written.length)]!, upTo(8)];
    say(`bit ${bit} of byte ${at} decays`);
    flash.bytes[at]! ^= 1 << bit;
    truth.suffered.add('decay');
  }

  private async backUp(): Promise<void> {
    const { world } = this;
    world.say('a backup is taken');
    await world.followEvents();
    await this.backup?.database.close();
    const database = await openDatabase(':memory:', { now: () => world.time });
    await copyInto(database, world.database);
    this.backup = {
      database,
      events: world.events.length,
      cursor: world.cursor,
      later: [],
      restored: world.truth.backedUp(),
    };
  }

  /** The operator then repeats the assignments made since, as the docs say. */
  private async restore(): Promise<void> {
    const { world, backup } = this;
    if (!backup) return;
    this.outage(30 * SECOND);
    await world.pass(30 * SECOND);
    world.say('the backup is restored');
    await world.close();
    Object.assign(world, { database: backup.database, cursor: backup.cursor, fate: 'commits', diskFull: false });
    world.events.length = backup.events;
    world.startGateway();
    for (const each of backup.later) await world.timeline.registry.assign(DEVICE, each.patient, each.from, each);
    backup.restored();
    if (backup.stalled) world.forgottenStalls.push(backup.stalled);
    if (world.hasOldJournal) {
      world.truth.suffered.add('version 1 loss');
      // Only those of the boot that is running can still be missed by their numbers.
      if (!world.isOldCore || !world.board || this.bootedSinceBackup) world.truth.excuseForgotten();
    }
    this.backup = undefined;
  }

  private boardAtBackup?: unknown;
  private get bootedSinceBackup(): boolean {
    return this.world.board !== this.boardAtBackup;
  }

  /** Somebody runs a simulation with the live board's key. */
  private async secondBoard(): Promise<void> {
    const { world } = this;
    await this.inCalm(async () => {
      world.say('a second board uses the key');
      world.truth.suffered.add('second board');
      const second = world.boardOn(new TearingFlash(1024, 16, world.random), { clockErrorMs: 0 });
      const columns = columnsOf(world.firmware.capabilities);
      for (let left = world.pick([3, 40]); left > 0; left--) {
        second.time = world.time;
        for (const { index: column, key } of columns) {
          second.feed({
            time: world.time,
            column,
            value: key === 'serial' ? SECOND_BOARD_SERIAL + left : 70,
            status: 0,
          });
        }
        second.flush();
        for (let due; (due = second.poll()).length > 0;) {
          for (const datagram of due) second.receive((await world.serve(datagram, 'second')) ?? new Uint8Array());
        }
        await this.measure(1, SECOND, this.spo2);
      }
      await this.checkScreen();
      await this.screen.checkTwoBoards();
    });
  }

  private actions(): [weight: number, action: () => unknown][] {
    const { world } = this;
    const { upTo, pick } = world;
    const update = () => {
      world.powerOff('firmware update');
      world.firmware = pick(world.updates);
    };
    const lieFlat = () => {
      world.powerOff('switched off');
      // Never the hour that a clock is ahead by: docs/faults.md, on a datagram that is held for just so long.
      world.time += pick([SECOND, 75 * MINUTE, DAY]);
      world.listeningSince = world.time;
    };
    const { sent } = world.nonces;
    return [
      [7, () => this.measure(1 + upTo(60), SECOND)],
      [3, () => this.measure(1 + upTo(80), 9000 + upTo(3000))],
      [2.5, () => this.measure(5 + upTo(60), SECOND, 15)],
      [1.5, () => this.sleep(upTo(HOUR))],
      [2, () => this.outage(upTo(HOUR))],
      [0.7, () => this.outage(upTo(10 * MINUTE), [pick(['up', 'down'] as const)])],
      [0.2, () => this.inCalm(() => this.deaf())],
      [0.2, () => (this.outage(2 * DAY), this.measure(20, 10 * SECOND).then(() => this.sleep(upTo(3 * DAY))))],
      [0.1, () => (this.outage(2 * HOUR), this.measure(1, 110 * MINUTE, 15))],
      [3, () => (world.flash.cutAt = world.flash.operations + upTo(pick([4, 40])))],
      [1, lieFlat],
      [0.3, () => this.reflash()],
      [0.7, update],
      [2, () => (world.fate = pick(['crashes before commit', 'crashes after commit'] as const))],
      [0.5, () => world.say(`disk full: ${(world.diskFull = !world.diskFull)}`)],
      [1, () => world.port++],
      [1.2, () => this.stepClock()],
      [0.3, () => this.missSleep()],
      [1, () => this.changeLocally()],
      [2, () => this.requestSetting()],
      [0.5, () => sent.length > 0 && world.uplink.launch(pick(sent), world.time)],
      [3, () => this.assign()],
      [0.7, () => this.decay()],
      [1.5, () => (this.backup ? this.restore() : ((this.boardAtBackup = world.board), this.backUp()))],
      [0.3, () => this.secondBoard()],
      [0.8, () => this.inCalm(() => this.checkScreen())],
      ...this.rolloutActions(),
    ];
  }

  private rolloutActions(): [weight: number, action: () => unknown][] {
    const { rollouts, upTo, pick } = this.world;
    if (!rollouts) return [];
    return [
      [5, () => rollouts.offer().then(() => this.measure(5 + upTo(40), SECOND, pick([100, 100, 15])))],
      [0.7, () => rollouts.withdraw()],
      [3, () => (rollouts.slots.cutAt = rollouts.slots.operations + upTo(pick([3, 250])))],
    ];
  }

  /** Plays the seed's story, and then heals the world and lets the device catch up. */
  async play(): Promise<void> {
    const { world } = this;
    await world.open();
    const actions = this.actions();
    const total = actions.reduce((sum, [weight]) => sum + weight, 0);
    for (let step = 0; step < STEPS; step++) {
      let draw = world.random() * total;
      await actions.find(([weight]) => (draw -= weight) < 0)![1]();
    }

    await this.inCalm(async () => {
      await this.checkScreen();
      await this.measure(3, 11 * SECOND, 100);
      if (world.rollouts) {
        // Long enough for a fetch and a trial.
        await this.measure(20, 11 * SECOND, 100);
        await world.rollouts.check();
      }
      for (let minutes = 0; minutes < 3 && world.board!.pending; minutes++) await world.pass(MINUTE);
    });
    if (world.board!.pending) world.truth.complain('The queue did not drain.');
    await world.followEvents();
    await this.backup?.database.close();
  }
}
