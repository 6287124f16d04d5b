// What delivery shares with the renderers below it and the HTTP API beside it.
import type { Entry, EntryKind, PatientRef, Reading, VisitNumber } from './timeline.js';

/** The bases whose JSON has today's transactions and ids, and so can be pushed and exported in bulk. */
export const MODERN_BASES = ['r4', 'phd', 'r5', 'stu3'];

/** One entry on its way to a destination. */
export interface OutgoingEntry<Content extends Entry = Entry> {
  entry: Content;
  /** The reading that an alert refers to. It travels with the alert, whatever the filter says. */
  cause?: Reading;
  /** `entry` is an earlier version, whose patient turned out to be wrong: the destination should void it. */
  withdrawn?: true;
  /** The visit during which its patient wore the device. */
  visit?: VisitNumber;
  /** When it was taken up again, after a refusal. */
  resentAt?: number;
}

/** IHE's Device Observation Filter. Fields combine with AND, and the items of a list with OR. */
export interface DeliveryFilter {
  patients?: PatientRef[];
  devices?: string[];
  /** `Location/ward-5`, or `ward-5`. */
  locations?: string[];
  /** `system|code`, a code alone, or an MDC reference id. */
  codes?: string[];
  kinds?: EntryKind[];
  /** Thins to one reading of each metric of each device in every such interval. */
  intervalMs?: number;
}

export type DestinationKind = 'push' | 'mllp' | 'pcd02' | 'rest-hook' | 'websocket';

export interface DestinationStatus {
  name: string;
  kind: DestinationKind;
  /** Where it goes, without credentials or query. */
  target: string;
  /** `failing`: the last attempt failed, and another will follow. */
  state: 'current' | 'behind' | 'failing';
  /**
   * Set once it has been failing or lagging, or has left an alert refused, for its `warnAfter`. Someone must look:
   * what the gateway shows is not reaching this consumer. It names no patient.
   */
  trouble?: { cause: 'failing' | 'lagging' | 'refusing-alerts'; since: number };
  /** Stored logs that it has not received (an estimate, but 0 only when current), and how long the oldest has waited. */
  lag: { logs: number; seconds: number };
  /** Entries that it has accepted, and when it last did. */
  delivered: number;
  deliveredAt?: number;
  lastError?: { message: string; at: number };
  /** Refused items that wait for their next try, and those that an operator has queued. */
  refused: number;
  retrying: number;
}

/** Entries of one device and patient that a destination refused for one reason. */
export interface RefusedItem {
  id: string;
  /** The destination's own words. */
  reason: string;
  refusedAt: number;
  deviceId: string;
  patient?: PatientRef;
  entries: { id: string; version: number; withdrawn?: true }[];
}

/** It works on the store alone, so through any gateway, or with none running. An unknown name is `not-found`. */
export interface Deliveries {
  statuses(): Promise<DestinationStatus[]>;
  /** In order of id. */
  refused(name: string, page: { after?: string; limit: number }): Promise<RefusedItem[]>;
  /** Queues one refused item, or all, to be sent again. Returns how many. */
  retry(name: string, id?: string): Promise<number>;
  discard(name: string, id: string): Promise<void>;
  /** Drops a retired destination's cursors and refused items. `conflict` while a gateway serves it. */
  forget(name: string): Promise<void>;
}

/** What a client asks for in a FHIR Subscription. */
export interface SubscriptionTerms {
  reason: string;
  criteria: string;
  /** False for status `off`. It keeps its place, and catches up when it is switched on again. */
  enabled: boolean;
  end?: number;
  channel: { type: 'websocket' } | { type: 'rest-hook'; endpoint: string; payload?: string; headers: string[] };
  /** What search criteria cannot say. */
  filter: Pick<DeliveryFilter, 'locations' | 'intervalMs'>;
}

export interface Subscription extends SubscriptionTerms {
  id: string;
  version: number;
  lastUpdated: number;
}

export interface SubscriptionState extends Subscription {
  status: 'active' | 'error' | 'off';
  error?: string;
  /** Entries that have matched and been delivered. A WebSocket is pinged when it rises. */
  delivered: number;
}

export interface Subscriptions {
  /** Creates or replaces. Fails with `input` for criteria that cannot be honoured, or an endpoint that is not allowed. */
  save(id: string, terms: SubscriptionTerms, ifVersion?: number): Promise<SubscriptionState>;
  get(id: string): Promise<SubscriptionState | undefined>;
  list(): Promise<SubscriptionState[]>;
  remove(id: string): Promise<void>;
}
