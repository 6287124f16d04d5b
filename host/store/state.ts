// What is kept of each device as JSON. These shapes are part of the stored format.
import type { OperationalStatus } from '../model/capabilities.js';
import type { AlertEvent, SettingRequest, SettingState, When } from '../model/timeline.js';

/** From `from` (absent: ever) onwards, over whatever earlier assignments said. */
export interface Assignment {
  rev: number;
  from?: number;
  patient?: string;
  /** `patient` is then a placeholder, which keeps entries' versions as they were. */
  erased?: true;
}

export interface Clock {
  seq: number;
  tick: number;
  time: number;
  /** Null for the board's own clock. */
  uncertainty: number | null;
}

/** One boot of one life of a device. The gateway's own events are in boots with no `hash`. */
export interface Boot {
  /** Among all the boots of the device, in the order heard of. */
  index: number;
  /** A hash of the device's id and its life, so that it is unique across gateways. */
  life: string;
  /** As its records give it. */
  number: number;
  hash: string;
  progress: Progress;
}

export interface Progress {
  /** The highest seq stored, and the last tick heard of. */
  seq: number;
  tick: number;
  /** The latest clock record of each kind. */
  board?: Clock;
  gateway?: Clock;
}

/** An OSCORE context, and its replay window. */
export interface Context {
  key: number;
  id: string;
  /** The response number at which it was first heard, which orders lives. */
  born: number;
  high: number;
  seen: number;
  /** It has brought a record never seen before, so it is no replay. */
  proven?: 1;
}

/** What every request reads and writes. Its row is also the lock on the device. Stored as packed-state.ts says. */
export interface DeviceState {
  keys: number[];
  /** The most recently used first. */
  contexts: Context[];
  response: number;
  contact?: number;
  /** How long a silence raises the alert, and whether it has. */
  silenceLimit?: number;
  silent?: 1;
  /** The newest boot of the current life. Its row in `runs` lags behind this. */
  boot?: Boot;
  boots: number;
  /** `born` of the context that made the current life current. */
  born?: number;
  /** After a change of firmware: the check-ins to wait before ending the alerts that it lacks. */
  settling?: number;
  backlog: number;
  /** How far a log has ever reached past its arrival, in milliseconds. */
  lead?: number;
  /** Some records are set aside until their boot or capabilities arrive. */
  waiting?: 1;
  /** How many set-aside records have ever been dropped to make room for newer ones. */
  dropped?: number;
  /** The oldest pending setting request. */
  ask?: { request: number; tag: number; revision: number; value: number; expiresAt: number };
}

/** Where an event stands among those of its life. */
export type Order = [bootNumber: number, seq: number];

export interface SettingVersion extends Pick<SettingState, 'value' | 'change' | 'request' | 'version' | 'lastUpdated'> {
  hash: string;
  since: When;
  pending?: SettingRequest;
}

export interface KeptSetting {
  current: SettingVersion;
  tag: number;
  revision: number;
  /** Absent until the current life has reported it. */
  order?: Order;
  /** The device's integer and revision for the pending request. */
  asked?: { value: number; revision: number };
  /** The last few requests, any of which the device may still answer. */
  requests: SettingRequest[];
}

export interface KeptAlert {
  order: Order;
  /** The entry of its latest event, while it has not ended. */
  active?: { hash: string; alert: number } & Pick<AlertEvent, 'id' | 'episode' | 'priority' | 'inactivation'>;
}

/** What changes seldom. Lists of pairs, as a device chooses the keys. */
export interface Profile {
  serialNumber?: string;
  location?: string;
  provisionedAt: number;
  revokedAt?: number;
  /** Hashes of capabilities, the current first. */
  described: string[];
  describedAt?: number;
  uploads: { hash: string; size: number; data: string; have: [from: number, to: number][] }[];
  statuses: [component: string, { status: OperationalStatus; order: Order }][];
  alerts: [key: string, KeptAlert][];
  settings: [key: string, KeptSetting][];
  requests: number;
  clock?: { boardTime: number; gatewayTime: number };
  version: number;
  lastUpdated: number;
}
