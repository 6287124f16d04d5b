// What the one delivery mechanism asks of each way of reaching a consumer.
import type { DeliveryFilter, DestinationKind, OutgoingEntry } from '../model/delivery.js';
import type { Device, Entry, Reading } from '../model/timeline.js';
import type { Documents } from '../model/services.js';

/** An outgoing entry, with its device as the registry has it now. */
export type Addressed = OutgoingEntry & {
  device: Device;
  /** The versions that the destination may hold and that this one corrects or voids, newest first. */
  former?: Entry[];
};
/** What one request or message carries. Never empty. */
export type Load = Addressed[];

export interface Refusal {
  outgoingEntries: Load;
  reason: string;
  /** The objection is to their device, and says nothing of the entries themselves. */
  ofDevice?: true;
}

/** Whatever is in neither list has been accepted. */
export interface Verdict {
  refused?: Refusal[];
  /** To be sent next, in this order. */
  again?: Load[];
}

export interface Sink {
  /** Set where a correction does not replace what was sent before, which must therefore be withdrawn. */
  appendOnly?: true;
  /** Whether this way of delivery can carry the entry at all. */
  takes(entry: Entry): boolean;
  /** Whether an alert brings this reading, its cause, along. Absent where an alert refers to no reading. */
  carries?(cause: Reading): boolean;
  pack(outgoingEntries: Addressed[]): Load[];
  /** Throws where the same load should be tried again later. The two lanes call it at the same time. */
  send(load: Load, signal: AbortSignal): Promise<Verdict>;
  close?(): void;
}

export interface Destination {
  name: string;
  kind: DestinationKind;
  /** Shown to operators, so it holds no secret. */
  target: string;
  filter: DeliveryFilter;
  /** Where its cursors begin, the first time that it is served. */
  from: 'start' | 'now';
  /** How long it may fail or lag before that is shown as trouble. Null for one that is meant to lag. */
  warnAfterMs?: number | null;
  open(documents: Documents): Sink;
}

export interface Log {
  info(fields: object, message: string): void;
  warn(fields: object, message: string): void;
}

/** A failure after which the destination has asked for a pause. */
export class RetryLater extends Error {
  constructor(
    message: string,
    readonly afterMs: number,
  ) {
    super(message);
  }
}

const TRIES_BEFORE_REFUSAL = 5;
const tries = new WeakMap<Load, number>();

/** For an answer that may or may not be for good: throws, so that the load is tried again, until it has come too often. */
export function retryBeforeRefusing(load: Load, reason: string): void {
  const count = (tries.get(load) ?? 0) + 1;
  tries.set(load, count);
  if (count < TRIES_BEFORE_REFUSAL) throw new Error(reason);
}
