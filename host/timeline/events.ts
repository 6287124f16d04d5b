// What alerts, settings, statuses and gaps have in common on their way in.
import type { Capabilities } from '../model/capabilities.js';
import { KINDS } from '../store/logs.js';
import type { Order, Run } from '../store/state.js';
import type { RecordHead, WireRecord } from '../wire/records.js';
import type { Content, Item } from './content.js';
import type { Dossier } from './dossier.js';
import { shelfFor } from './shelves.js';
import type { Timing } from './time.js';

/** A new record whose boot and capabilities are known. */
export interface Arrival<Kind extends WireRecord['kind'] = WireRecord['kind']> {
  dossier: Dossier;
  run: Run;
  capabilities: Capabilities;
  record: Extract<WireRecord, { kind: Kind }>;
  bytes: Uint8Array;
}

export type EventItem = Exclude<Item, { kind: 'reading' | 'waveform' }>;

export function appendEvent(
  {
    dossier,
    run,
    bytes,
    record,
  }: Pick<Arrival, 'dossier' | 'run'> & { bytes: Uint8Array | null; record: { seq: number } },
  timing: Timing,
  item: EventItem,
  hash?: string,
): void {
  const content: Content = { first: item.tick, last: item.tick, items: [item], hash };
  const kind = KINDS[item.kind];
  const shelf = shelfFor(kind, timing.span, []);
  dossier.append(run, { ...timing, seq: record.seq, kind, shelf, bytes, content: JSON.stringify(content) });
}

/** Keeps a record that makes no entry. */
export function appendControl({ dossier, run, bytes, record }: Omit<Arrival, 'capabilities'>): void {
  const nowhere = { basis: 0, ends: 0, span: 0, slack: null, skew: 0, shelf: null };
  dossier.append(run, { ...nowhere, seq: record.seq, kind: KINDS.control, bytes, content: null });
}

export function orderOf({ boot, seq }: RecordHead): Order {
  return [boot, seq];
}

/** Whether an event says how things stand now: it is of the current life, and later than the last one heard. */
export function isNews({ dossier, run, record }: Omit<Arrival, 'capabilities'>, last: Order | undefined): boolean {
  if (run.life !== dossier.link.run?.life) return false;
  return !last || record.boot > last[0] || (record.boot === last[0] && record.seq > last[1]);
}

export function lookUp<Value>(pairs: [string, Value][], key: string): Value | undefined {
  return pairs.find(([other]) => other === key)?.[1];
}

export function put<Value>(pairs: [string, Value][], key: string, value: Value): void {
  const at = pairs.findIndex(([other]) => other === key);
  pairs[at < 0 ? pairs.length : at] = [key, value];
}
