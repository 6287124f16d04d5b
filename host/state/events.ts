// What alerts, settings, statuses and gaps have in common on their way in.
import type { Capabilities } from '../model/capabilities.js';
import { KINDS } from '../store/logs.js';
import type { Order, Boot } from '../store/state.js';
import type { RecordHead, WireRecord } from '../wire/records.js';
import type { Content, Item } from '../timeline/content.js';
import { lifeOf, logId } from '../timeline/ids.js';
import type { LockedDevice } from './locked-device.js';
import { logClassFor } from '../store/log-class.js';
import { doubtOf, type Timing } from '../timeline/time.js';

/** A new record whose boot and capabilities are known. */
export interface Arrival<Kind extends WireRecord['kind'] = WireRecord['kind']> {
  locked: LockedDevice;
  boot: Boot;
  capabilities: Capabilities;
  record: Extract<WireRecord, { kind: Kind }>;
  bytes: Uint8Array;
  /** For the newest record of a version 1 device: since when its link is known to have worked. */
  linkedSince?: number;
}

export type EventItem = Exclude<Item, { kind: 'reading' | 'waveform' }>;

export function appendEvent(
  {
    locked,
    boot,
    bytes,
    record,
  }: Pick<Arrival, 'locked' | 'boot'> & { bytes: Uint8Array | null; record: { seq: number } },
  timing: Timing,
  item: EventItem,
  hash?: string,
): void {
  const content: Content = { first: item.tick, last: item.tick, items: [item], hash };
  const kind = KINDS[item.kind];
  const logClass = logClassFor(kind, timing.span, [], doubtOf(timing));
  locked.append(boot, { ...timing, seq: record.seq, kind, logClass, bytes, content: JSON.stringify(content) });
}

/** Appends an event of the gateway's own, and returns its id. `hash` names the capabilities that it is read under. */
export async function announce(
  locked: LockedDevice,
  hash: string,
  timing: Timing,
  item: (life: string, seq: number) => EventItem,
): Promise<string> {
  const { id, profile } = await locked.load();
  const life = lifeOf(id, `gateway ${profile.provisionedAt}`);
  const boot = (await locked.boot(life, 0)) ?? (await locked.addBoot(life, 0, ''));
  // Following the clock keeps a store that was restored from a backup from giving out an id again.
  const seq = Math.max(boot.progress.seq + 1, Math.floor(locked.transaction.now / 1000));
  appendEvent({ locked, boot, bytes: null, record: { seq } }, timing, item(life, seq), hash);
  return logId(boot, seq);
}

/** Keeps a record that makes no entry. */
export function appendControl({ locked, boot, bytes, record }: Omit<Arrival, 'capabilities'>): void {
  const nowhere = { basis: 0, ends: 0, span: 0, slack: null, skew: 0, otherClock: null, logClass: null };
  locked.append(boot, { ...nowhere, seq: record.seq, kind: KINDS.control, bytes, content: null });
}

export function orderOf({ boot, seq }: RecordHead): Order {
  return [boot, seq];
}

/** Whether an event says how things stand now: it is of the current life, and later than the last one heard. */
export function isNews({ locked, boot, record }: Omit<Arrival, 'capabilities'>, last: Order | undefined): boolean {
  if (boot.life !== locked.state.boot?.life) return false;
  return !last || isAfter(orderOf(record), last);
}

export function isAfter([boot, seq]: Order, other: Order): boolean {
  return boot > other[0] || (boot === other[0] && seq > other[1]);
}

export function lookUp<Value>(pairs: [string, Value][], key: string): Value | undefined {
  return pairs.find(([other]) => other === key)?.[1];
}

export function put<Value>(pairs: [string, Value][], key: string, value: Value): void {
  const at = pairs.findIndex(([other]) => other === key);
  pairs[at < 0 ? pairs.length : at] = [key, value];
}
