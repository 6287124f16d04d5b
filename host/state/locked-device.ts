// A device while it is being changed, in memory. update-devices.ts locks it, and writes it when the work is done.
import type { Capabilities } from '../model/capabilities.js';
import { UNDESCRIBED } from '../model/gateway-alerts.js';
import type { Transaction } from '../store/database.js';
import * as devices from '../store/devices.js';
import * as logs from '../store/logs.js';
import * as boots from '../store/boots.js';
import type { DeviceState, Profile, Boot, SettingVersion } from '../store/state.js';
import type { LookupCache } from '../timeline/backend.js';
import { wearingsOf, type WearingSpan } from '../timeline/wearings.js';

export type NewLog = Omit<logs.LogRow, 'rev' | 'device' | 'bootIndex' | 'revisions'>;

/** One transaction, shared by the devices locked in it. */
export class DeviceTransaction {
  readonly logs: logs.LogRow[] = [];
  /** Kept out of the cache, as the transaction may yet fail. */
  readonly newCapabilities = new Map<string, Capabilities>();

  constructor(
    readonly sql: Transaction,
    readonly now: number,
    readonly openedAt: number,
    private readonly cache: LookupCache,
  ) {}

  capabilitiesInHand(hash: string): Capabilities | undefined {
    return this.cache.cachedCapabilities(hash) ?? this.newCapabilities.get(hash);
  }

  async capabilities(hash: string): Promise<Capabilities | undefined> {
    return this.capabilitiesInHand(hash) ?? this.cache.capabilities(this.sql, hash);
  }
}

export class LockedDevice {
  /** Set once loaded, and then written back. */
  row?: devices.DeviceRow;
  /** Something has changed that the device's own resource shows. */
  revised = false;
  readonly settingVersions: [key: string, SettingVersion][] = [];
  /** Boots to write back. The state carries its own. */
  readonly boots: Boot[] = [];

  readonly device: number;
  readonly state: DeviceState;

  constructor(
    readonly transaction: DeviceTransaction,
    readonly stateRow: devices.StateRow,
  ) {
    this.device = stateRow.device;
    this.state = stateRow.state;
  }

  async load(): Promise<devices.DeviceRow> {
    return (this.row ??= (await devices.select(this.transaction.sql, { devices: [this.device] }))[0]!);
  }

  async profile(): Promise<Profile> {
    return (await this.load()).profile;
  }

  async wearings(): Promise<WearingSpan[]> {
    return wearingsOf((await this.load()).assignments);
  }

  /** The current firmware's. */
  async capabilities(): Promise<Capabilities> {
    return (await this.transaction.capabilities((await this.profile()).described[0] ?? UNDESCRIBED.hash))!;
  }

  inHand(life: string, bootNumber: number): Boot | undefined {
    const { boot } = this.state;
    if (boot?.life === life && boot.number === bootNumber) return boot;
    return this.boots.find((other) => other.life === life && other.number === bootNumber);
  }

  async boot(life: string, bootNumber: number): Promise<Boot | undefined> {
    const inHand = this.inHand(life, bootNumber);
    if (inHand) return inHand;
    const stored = await boots.byNumber(this.transaction.sql, life, bootNumber);
    if (stored) this.boots.push(stored);
    return stored;
  }

  /** The boots of a life on one side of `bootNumber`, the nearest first. */
  async bootsBeside(life: string, bootNumber: number, side: '<' | '>', limit: number): Promise<Boot[]> {
    const stored = await boots.beside(this.transaction.sql, life, bootNumber, side, limit);
    return stored.map((boot) => this.inHand(life, boot.number) ?? boot);
  }

  /** For a boot from `bootsBeside` that is about to change. */
  hold(boot: Boot): Boot {
    if (!this.inHand(boot.life, boot.number)) this.boots.push(boot);
    return this.inHand(boot.life, boot.number)!;
  }

  async addBoot(life: string, bootNumber: number, hash: string): Promise<Boot> {
    const boot = { index: this.state.boots++, life, number: bootNumber, hash, progress: { seq: -1, tick: 0 } };
    await boots.save(this.transaction.sql, this.device, [boot]);
    this.boots.push(boot);
    return boot;
  }

  makeCurrent(boot: Boot): void {
    if (this.state.boot && !this.boots.includes(this.state.boot)) this.boots.push(this.state.boot);
    this.state.boot = boot;
  }

  /** Those added in this transaction. */
  newLogs(): logs.LogRow[] {
    return this.transaction.logs.filter(({ device }) => device === this.device);
  }

  async logsOf({ index, progress }: Boot, from: number, to = from): Promise<logs.LogRow[]> {
    if (from > progress.seq) return [];
    const fresh = this.newLogs().filter((log) => log.bootIndex === index && log.seq >= from && log.seq <= to);
    return [...(await logs.bySeq(this.transaction.sql, this.device, index, from, to)), ...fresh];
  }

  append(boot: Boot, log: NewLog): void {
    boot.progress.seq = Math.max(boot.progress.seq, log.seq);
    const lead = log.ends - this.transaction.now;
    if (lead > (this.state.lead ?? 0)) this.state.lead = lead;
    const { seq, kind, ends, span, basis, slack, skew, otherClock, logClass, bytes, content } = log;
    const { device } = this;
    // Spelt out, as a spread would cost more than all the rest.
    this.transaction.logs.push({
      rev: 0,
      device,
      bootIndex: boot.index,
      seq,
      kind,
      ends,
      span,
      basis,
      slack,
      skew,
      otherClock,
      logClass,
      bytes,
      content,
      revisions: null,
    });
  }
}
