// Every change to a device goes through here: locked, changed in memory, and written when the work is done.
import type { Capabilities } from '../model/capabilities.js';
import { FhirwickError } from '../model/errors.js';
import { UNDESCRIBED } from '../model/gateway-alerts.js';
import type { Transaction } from '../store/database.js';
import * as devices from '../store/devices.js';
import * as logs from '../store/logs.js';
import { timeOf } from '../store/revision.js';
import * as boots from '../store/boots.js';
import * as settingVersions from '../store/setting-versions.js';
import * as logIndex from '../store/log-index.js';
import type { DeviceState, Profile, Boot, SettingVersion } from '../store/state.js';
import type { LookupCache, Backend } from '../timeline/backend.js';
import { wearingsOf, type WearingSpan } from '../timeline/wearings.js';

export type NewLog = Omit<logs.LogRow, 'rev' | 'device' | 'bootIndex' | 'revisions'>;

/** One transaction, shared by the devices locked in it. */
class DeviceTransaction {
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

  constructor(
    readonly transaction: DeviceTransaction,
    readonly device: number,
    readonly state: DeviceState,
    public unindexed: logIndex.Members,
  ) {}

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

export function dueOf({ contact, silenceLimit, silent, ask, keys, reviewAt }: DeviceState): number | null {
  const watched = contact !== undefined && silenceLimit !== undefined && !silent && keys.length > 0;
  const due = Math.min(watched ? contact + silenceLimit : Infinity, ask?.expiresAt ?? Infinity, reviewAt ?? Infinity);
  return Number.isFinite(due) ? due : null;
}

/** Numbers the logs from `first`, and notes each in its device's state. */
async function saveLogs(
  { sql, logs: newLogs }: DeviceTransaction,
  lockedDevices: Map<number, LockedDevice>,
  first: number,
): Promise<void> {
  const due: number[] = [];
  newLogs.forEach((log, at) => {
    const locked = lockedDevices.get(log.device)!;
    log.rev = first + at;
    locked.unindexed = logIndex.withMember(locked.unindexed, log.rev);
    if (!logIndex.isDueForIndexing(locked.unindexed, log.device, log.seq)) return;
    due.push(...logIndex.revisionsIn(locked.unindexed));
    locked.unindexed = '';
  });
  await logs.append(sql, newLogs);
  await logIndex.addToIndex(sql, due);
}

async function save(transaction: DeviceTransaction, byDevice: Map<number, LockedDevice>): Promise<void> {
  const { sql, logs: newLogs, now } = transaction;
  const lockedDevices = [...byDevice.values()];
  const stamped = newLogs.length > 0 || lockedDevices.some((each) => each.revised || each.settingVersions.length > 0);
  const first = stamped ? await sql.allocate(Math.max(1, newLogs.length), now) : 0;
  await saveLogs(transaction, byDevice, first);
  const states = lockedDevices.map(({ device, state, unindexed }) => ({ device, state, unindexed, due: dueOf(state) }));
  await devices.saveStates(sql, states);
  for (const { device, row, revised, boots: touched, settingVersions: versions } of lockedDevices) {
    if (row && revised) Object.assign(row.profile, { version: row.profile.version + 1, lastUpdated: timeOf(first) });
    for (const [, version] of versions) version.lastUpdated = timeOf(first);
    if (versions.length > 0) await settingVersions.add(sql, device, versions);
    if (touched.length > 0) await boots.save(sql, device, touched);
  }
  const rows = lockedDevices.flatMap(({ row }) => row ?? []);
  await devices.save(sql, rows);
}

/** Runs `work` on these devices, locked, in one transaction. */
export function updateDevices<Result>(
  { database, cache, now, openedAt }: Backend,
  numbers: number[],
  work: (lockedDevices: Map<number, LockedDevice>) => Promise<Result>,
): Promise<Result> {
  return database.transaction(async (sql) => {
    const states = await devices.lockStates(sql, numbers);
    const transaction = new DeviceTransaction(sql, now(), openedAt, cache);
    const lockedDevices = new Map(
      states.map(({ device, state, unindexed }) => [device, new LockedDevice(transaction, device, state, unindexed)]),
    );
    const result = await work(lockedDevices);
    await save(transaction, lockedDevices);
    return result;
  });
}

export async function updateDevice<Result>(
  backend: Backend,
  id: string,
  work: (locked: LockedDevice) => Promise<Result>,
): Promise<Result> {
  const [row] = await devices.select(backend.database, { ids: [id] });
  if (!row) throw new FhirwickError('not-found', `No device ${JSON.stringify(id)} has been provisioned.`);
  return updateDevices(backend, [row.device], (lockedDevices) => work(lockedDevices.get(row.device)!));
}
