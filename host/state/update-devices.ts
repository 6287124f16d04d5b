// Every change to a device goes through here: locked, changed in memory, and written when the work is done.
import { FhirwickError } from '../model/errors.js';
import * as boots from '../store/boots.js';
import type { Cell, Transaction } from '../store/database.js';
import * as devices from '../store/devices.js';
import * as logIndex from '../store/log-index.js';
import * as logs from '../store/logs.js';
import { timeOf } from '../store/revision.js';
import * as settingVersions from '../store/setting-versions.js';
import type { DeviceState } from '../store/state.js';
import type { Backend } from '../timeline/backend.js';
import { DeviceTransaction, LockedDevice } from './locked-device.js';

type Work<Result> = (lockedDevices: Map<number, LockedDevice>) => Promise<Result>;

export function dueOf({ contact, silenceLimit, silent, ask, keys, reviewAt }: DeviceState): number | null {
  const watched = contact !== undefined && silenceLimit !== undefined && !silent && keys.length > 0;
  const due = Math.min(watched ? contact + silenceLimit : Infinity, ask?.expiresAt ?? Infinity, reviewAt ?? Infinity);
  return Number.isFinite(due) ? due : null;
}

/** Numbers the logs from `first`, and notes each in its device's state. Returns the index rows that are due. */
function numberLogs(
  sql: Transaction,
  newLogs: logs.LogRow[],
  byDevice: Map<number, LockedDevice>,
  first: number,
): Promise<Cell[][]> {
  const due: number[] = [];
  newLogs.forEach((log, at) => {
    const { stateRow } = byDevice.get(log.device)!;
    log.rev = first + at;
    stateRow.unindexed = logIndex.withMember(stateRow.unindexed, log.rev);
    if (!logIndex.isDueForIndexing(stateRow.unindexed, log.device, log.seq)) return;
    due.push(...logIndex.revisionsIn(stateRow.unindexed));
    stateRow.unindexed = '';
  });
  return logIndex.indexRowsFor(
    sql,
    due,
    due.filter((rev) => rev >= first).map((rev) => newLogs[rev - first]!),
  );
}

/** What a usual request leaves alone. */
async function saveUnusual(sql: Transaction, lockedDevices: LockedDevice[], first: number): Promise<void> {
  for (const { device, row, revised, boots: touched, settingVersions: versions } of lockedDevices) {
    if (row && revised) Object.assign(row.profile, { version: row.profile.version + 1, lastUpdated: timeOf(first) });
    for (const [, version] of versions) version.lastUpdated = timeOf(first);
    if (versions.length > 0) await settingVersions.add(sql, device, versions);
    if (touched.length > 0) await boots.save(sql, device, touched);
  }
  const rows = lockedDevices.flatMap(({ row }) => row ?? []);
  await devices.save(sql, rows);
}

/** `locking` is `sql`, but sees to it that the states are locked before its first statement. */
async function change<Result>(
  { cache, now, openedAt }: Backend,
  sql: Transaction,
  locking: Transaction,
  states: devices.StateRow[],
  work: Work<Result>,
): Promise<Result> {
  const transaction = new DeviceTransaction(locking, now(), openedAt, cache);
  const lockedDevices = states.map((row) => new LockedDevice(transaction, row));
  const byDevice = new Map<number, LockedDevice>();
  for (const locked of lockedDevices) byDevice.set(locked.device, locked);
  const result = await work(byDevice);

  const newLogs = transaction.logs;
  const isNews = newLogs.length > 0 || lockedDevices.some((each) => each.revised || each.settingVersions.length > 0);
  const first = isNews ? await sql.allocate(Math.max(1, newLogs.length), transaction.now) : 0;
  const indexRows = await numberLogs(sql, newLogs, byDevice, first);
  await saveUnusual(locking, lockedDevices, first);
  // The states go first, as they are the locks.
  devices.saveStates(sql, states, dueOf);
  logs.appendAtCommit(sql, newLogs);
  logIndex.addAtCommit(sql, indexRows);
  return result;
}

/** Runs `work` on these devices, locked, in one transaction. */
export function updateDevices<Result>(backend: Backend, numbers: number[], work: Work<Result>): Promise<Result> {
  for (const device of numbers) backend.changedDevices.add(device);
  return updateFromStore(backend, numbers, work);
}

/** As `updateDevices`, for intake, which keeps the states that it leaves. */
export function updateFromStore<Result>(backend: Backend, numbers: number[], work: Work<Result>): Promise<Result> {
  return backend.database.transaction(async (sql) =>
    change(backend, sql, sql, await devices.lockStates(sql, numbers), work),
  );
}

function lockingFirst(sql: Transaction, states: devices.StateRow[]): Transaction {
  let locked: Promise<void> | undefined;
  const lock = (): Promise<void> => (locked ??= devices.lockUnchanged(sql, states));
  return {
    dialect: sql.dialect,
    all: (text, parameters) => lock().then(() => sql.all(text, parameters)),
    run: (text, parameters) => lock().then(() => sql.run(text, parameters)),
    script: (text) => lock().then(() => sql.script(text)),
    exclude: (name) => lock().then(() => sql.exclude(name)),
    allocate: (count, now) => lock().then(() => sql.allocate(count, now)),
    insertAtCommit: (...insertion) => sql.insertAtCommit(...insertion),
  };
}

/**
 * As `updateFromStore`, but from the states that an earlier transaction left in memory, so that they need not be read.
 * Throws StaleState if another has changed one since. After any failure, `kept` are of no more use.
 */
export function updateFromKept<Result>(
  backend: Backend,
  kept: devices.StateRow[],
  work: Work<Result>,
): Promise<Result> {
  const states = kept.toSorted((one, other) => one.device - other.device);
  return backend.database.transaction((sql) => change(backend, sql, lockingFirst(sql, states), states, work));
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
