// What alerts, settings, statuses and gaps have in common on their way in.
import type { Capabilities } from '../model/capabilities.js';
import { KINDS } from '../store/logs.js';
import type { Order, Boot } from '../store/state.js';
import type { RecordHead, WireRecord } from '../wire/records.js';
import type { Content, Item } from '../timeline/content.js';
import type { LockedDevice } from './locked-device.js';
import { logClassFor } from '../store/log-class.js';
import type { Timing } from '../timeline/time.js';

/** A new record whose boot and capabilities are known. */
export interface Arrival<Kind extends WireRecord['kind'] = WireRecord['kind']> {
  locked: LockedDevice;
  boot: Boot;
  capabilities: Capabilities;
  record: Extract<WireRecord, { kind: Kind }>;
  bytes: Uint8Array;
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
  const logClass = logClassFor(kind, timing.span, []);
  locked.append(boot, { ...timing, seq: record.seq, kind, logClass, bytes, content: JSON.stringify(content) });
}

/** Keeps a record that makes no entry. */
export function appendControl({ locked, boot, bytes, record }: Omit<Arrival, 'capabilities'>): void {
  const nowhere = { basis: 0, ends: 0, span: 0, slack: null, skew: 0, logClass: null };
  locked.append(boot, { ...nowhere, seq: record.seq, kind: KINDS.control, bytes, content: null });
}

export function orderOf({ boot, seq }: RecordHead): Order {
  return [boot, seq];
}

/** Whether an event says how things stand now: it is of the current life, and later than the last one heard. */
export function isNews({ locked, boot, record }: Omit<Arrival, 'capabilities'>, last: Order | undefined): boolean {
  if (boot.life !== locked.state.boot?.life) return false;
  return !last || record.boot > last[0] || (record.boot === last[0] && record.seq > last[1]);
}

export function lookUp<Value>(pairs: [string, Value][], key: string): Value | undefined {
  return pairs.find(([other]) => other === key)?.[1];
}

export function put<Value>(pairs: [string, Value][], key: string, value: Value): void {
  const at = pairs.findIndex(([other]) => other === key);
  pairs[at < 0 ? pairs.length : at] = [key, value];
}
