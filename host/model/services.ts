// What the gateway's services offer to the link, the API, delivery and the commands. It is the same over every store.
import type { DeviceKey, Scope, TokenInfo, TokenLimits } from './access.js';
import type { Admissions } from './admissions.js';
import type { Actor, Audit } from './audit.js';
import type { EntryFilter, EntryQuery, Page, Withdrawal, WithdrawalQuery } from './query.js';
import type { AlertEvent, Device, Entry, PatientRef, SettingState, SettingValue } from './timeline.js';
import type { UpdateReport, Updates } from './updates.js';

export interface Timeline {
  registry: Registry;
  tokens: Tokens;
  intake: Intake;
  entries: Entries;
  settings: Settings;
  documents: Documents;
  upkeep: Upkeep;
  admissions: Admissions;
  updates: Updates;
  audit: Audit;
  /** The same services, with assignments, token changes and erasures recorded under this name. */
  actingAs(actor: Actor): Timeline;
  /** Calls back soon after anything changes, in any process. Returns the way to stop. */
  watch(listener: () => void): () => void;
  close(): Promise<void>;
}

export interface Provisioning {
  id: string;
  patient?: PatientRef;
  serialNumber?: string;
  location?: string;
}

export interface DeviceQuery {
  ids?: string[];
  /** Devices that any of these has ever worn. */
  patients?: PatientRef[];
  /** In order of id, starting after this one. */
  after?: string;
  limit: number;
}

export interface Registry {
  /** All or none. */
  provision(devices: Provisioning[]): Promise<DeviceKey[]>;
  /** A new secret. The old one works until the new one is first used, unless the device was revoked. */
  rekey(id: string): Promise<DeviceKey>;
  /**
   * From `from` (default: now) onwards. Stored entries whose patient changes get a new version. The last wearer's
   * alerts end, and their limits, alarm statuses and pending requests go, unless `keepSettings`. `place` is the
   * wearer's, as `Device.place` has it.
   */
  assign(
    id: string,
    patient: PatientRef | undefined,
    from?: number,
    options?: { keepSettings?: boolean; place?: string[] },
  ): Promise<void>;
  describe(id: string, details: Pick<Provisioning, 'serialNumber' | 'location'>): Promise<void>;
  revoke(id: string): Promise<void>;
  device(id: string): Promise<Device | undefined>;
  devices(query: DeviceQuery): Promise<Device[]>;
  /** This identifier, and the others that the hospital's messages have given the same patient. */
  namesOf(patient: PatientRef): Promise<PatientRef[]>;
}

export interface Tokens {
  create(scope: Scope, name?: string, limits?: TokenLimits): Promise<{ token: string; info: TokenInfo }>;
  /** Undefined for an unknown, revoked or expired token. */
  check(token: string): Promise<TokenInfo | undefined>;
  list(): Promise<TokenInfo[]>;
  revoke(id: string): Promise<void>;
}

/** A key in force, with the few ID Contexts worth trying for a request that names none, likeliest first. */
export interface KeyRing extends DeviceKey {
  idContexts: Uint8Array[];
}

/** A request that has been decrypted, but not yet checked for replay. */
export interface Uplink {
  keyId: Uint8Array;
  idContext: Uint8Array;
  sequenceNumber: number;
  /** A CBOR sequence of records. Empty for a check-in. */
  payload: Uint8Array;
  /** Set where it carries its ID Context: the wire version that it names. */
  opens?: 1 | 2;
  /** The device holds more than this. */
  isPartial?: boolean;
  echo?: Uint8Array;
  /** Makes it an update request, which holds no records. */
  update?: UpdateReport;
}

export type Receipt =
  | { outcome: 'replayed' | 'unknown-key' }
  | {
      outcome: 'committed';
      /** The response's own Partial IV, which must not be given twice for a context. */
      responseNumber: number;
      /** The encoded acknowledgement, or the answer to an update request. */
      payload: Uint8Array;
      /** The device is to send its records again: with this Echo, or without one after an opening. */
      challenge?: { echo?: Uint8Array };
      counts: { stored: number; duplicate: number; setAside: number };
    };

export interface Intake {
  /** Cached. `fresh` asks the store again, for when no cached context decrypts a request. */
  keyRing(keyId: Uint8Array, fresh?: boolean): Promise<KeyRing | undefined>;
  /**
   * Checks the key and the replay window and stores the records, in a transaction shared with the other uplinks
   * waiting. Resolves once that is on disk. Rejects with an `unavailable` error when the store cannot commit.
   */
  accept(uplink: Uplink): Promise<Receipt>;
}

/** Every entry is in one lane. `urgent` holds the events, and the batches of readings that alerts refer to. */
export type Lane = 'urgent' | 'routine';

export interface Changes {
  /** In the order stored, in their current version. Whole logs, so it may run past the limit. */
  entries: Entry[];
  cursor: string;
  /** Logs still to come in this lane (an estimate; 0 exactly when caught up), and when the oldest arrived. */
  behind: number;
  oldest?: number;
}

export interface Entries {
  search(query: EntryQuery): Promise<Page<Entry>>;
  count(filter: EntryFilter): Promise<number>;
  /** Everything that matches, a few logs at a time in the order stored, in bounded memory. */
  scan(filter: EntryFilter): AsyncIterable<Entry[]>;
  /** The newest `max` of each metric of each device that match, for each patient that the filter names. Sure times come first. */
  latest(filter: EntryFilter, max: number): Promise<Entry[]>;
  read(id: string): Promise<Entry | undefined>;
  /** Newest first. */
  history(id: string): Promise<Entry[]>;
  /** What once matched, and after a correction no longer does, in the order of the corrections. */
  withdrawn(query: WithdrawalQuery): Promise<Page<Withdrawal>>;
  /** What was stored or corrected after `cursor` (absent: the beginning). It misses nothing. */
  changes(lane: Lane, cursor: string | undefined, limit: number): Promise<Changes>;
  /** The cursor from which `changes` gives only what is still to arrive. */
  head(): Promise<string>;
  /** An instant such that every entry updated at or before it is already visible. Pollers resume from it. */
  settledAt(): Promise<number>;
  /** The latest event of each episode that has not ended. */
  activeAlerts(devices?: string[]): Promise<AlertEvent[]>;
}

export interface Settings {
  list(deviceId: string): Promise<SettingState[]>;
  /** Newest first: the audit trail. */
  history(deviceId: string, key: string): Promise<SettingState[]>;
  /** Fails with `input` for a value that the setting cannot take, and `stale` when `ifVersion` or `wearer` has passed. */
  request(
    deviceId: string,
    key: string,
    value: SettingValue,
    options: { by: string; ifVersion?: number; wearer?: PatientRef },
  ): Promise<SettingState>;
}

/** Small durable JSON documents: cursors, subscriptions, refused deliveries, export jobs. */
export interface Documents {
  get<Body>(collection: string, id: string): Promise<Body | undefined>;
  list<Body>(collection: string, page?: { after?: string; limit?: number }): Promise<{ id: string; body: Body }[]>;
  count(collection: string): Promise<number>;
  /** One transaction. An undefined body deletes. A document that names a `patient` goes when that patient is erased. */
  write(changes: { collection: string; id: string; body: unknown; patient?: PatientRef }[]): Promise<void>;
  /** Held by at most one gateway on the store. Undefined while another has it. */
  lease(name: string): Promise<Lease | undefined>;
}

export interface Lease {
  /** Aborts if the lease is lost. */
  signal: AbortSignal;
  release(): Promise<void>;
}

export interface SetAsideRecord {
  deviceId: string;
  receivedAt: number;
  reason: string;
  bytes: Uint8Array;
}

export interface Upkeep {
  /** Whether a commit succeeds now. */
  healthy(): Promise<boolean>;
  /** Expires setting requests and raises and ends the gateway's own alerts. A gateway calls it every few seconds. */
  sweep(): Promise<void>;
  /** Records that could not be read, newest first. */
  setAside(limit: number): Promise<SetAsideRecord[]>;
  /** The newest stored log of readings, for showing what the wire carried. */
  latestLog(deviceId: string): Promise<{ bytes: Uint8Array; entries: Entry[] } | undefined>;
  /** Deletes logs that arrived before `before`, but none past any of `cursors`. Returns how many went. */
  prune(before: number, cursors: { lane: Lane; cursor: string | undefined }[]): Promise<number>;
  /** Removes a patient's entries and wearings, and nobody else's. Returns how many entries went. */
  erase(patient: PatientRef): Promise<number>;
}
