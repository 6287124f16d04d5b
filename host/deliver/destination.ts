// What the one delivery mechanism asks of each way of reaching a consumer.
import type { DeliveryFilter, DestinationKind, OutgoingEntry } from '../model/delivery.js';
import type { Device, Entry, PatientRef, Reading } from '../model/timeline.js';
import type { Documents } from '../model/services.js';

/** An outgoing entry, with its device as the registry has it now. */
export type Addressed = OutgoingEntry & {
  device: Device;
  /** The versions that the destination may hold and that this one corrects or voids, newest first. */
  former?: Entry[];
  /** Its patient in the identifier system that the destination has chosen. Null where they have none. */
  shownAs?: PatientRef | null;
  /** It was sent before, and comes again only so that an earlier event of its episode is not the last word. */
  isRepeat?: true;
  /** How often the destination has refused it. */
  refusals?: number;
  /** It stands for its device, which was refused, and is not itself to be sent. */
  isDeviceOnly?: true;
};
/** What one request or message carries. Never empty. */
export type Load = Addressed[];

export interface Refusal {
  outgoingEntries: Load;
  reason: string;
  /** The objection is to their device, and says nothing of the entries themselves. */
  ofDevice?: true;
  /** The same may well be taken a moment later. */
  mayPass?: true;
  /** The destination did not refuse them, but failed on them while it took others. */
  isSetAside?: true;
}

/** Whatever is in neither has been accepted. */
export interface Verdict {
  refused?: Refusal[];
  /** Part of the load, with what `send` would have thrown for it. With `isOwn`, the same answer accepted others. */
  failed?: { outgoingEntries: Load; error: Error; isOwn?: boolean };
}

export interface Outcome {
  accepted: number;
  refusals: Refusal[];
}

export interface Sink {
  /** Set where a correction does not replace what was sent before, which must therefore be withdrawn. */
  appendOnly?: true;
  /** Set where an alert that arrives calls somebody, and is not merely filed. */
  rings?: true;
  /** Set where any part of a load is a load too. */
  isDivisible?: true;
  /** Whether this way of delivery can carry the entry at all. */
  takes(entry: Entry): boolean;
  /** Whether an alert brings this reading, its cause, along. Absent where an alert refers to no reading. */
  carries?(cause: Reading): boolean;
  pack(outgoingEntries: Addressed[]): Load[];
  /** Throws where the same load should be tried again later. Several senders call it at the same time. */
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
  /** The system of the patients' identifiers that it is sent, or `Patient` for references. */
  patientSystem?: string;
  open(documents: Documents, enrolment: Enrolment): Sink;
}

/** What is stored of a destination. */
export interface Enrolment {
  format: number;
  kind: DestinationKind;
  target: string;
  from: Destination['from'];
  enrolledAt: number;
  warnAfterMs?: Destination['warnAfterMs'];
  /** What had been stored by this time is from before its first start. */
  storedBy?: number;
  /** Instead, for one that the first release enrolled: when a later release first served it. */
  upgradedAt?: number;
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

/** The destination was reached, and failed. Only its answer to another load tells whether this one is the cause. */
export class LoadFailed extends Error {
  /** `isSlow`: each such failure costs a time-out. */
  constructor(
    message: string,
    readonly isSlow = false,
  ) {
    super(message);
  }
}
