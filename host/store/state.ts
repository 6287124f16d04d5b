// What is kept of each device as JSON. These shapes are part of the stored format.
import type { OperationalStatus } from '../model/capabilities.js';
import type { AlertEvent, SettingRequest, SettingState, When } from '../model/timeline.js';
import type { Offer } from '../model/updates.js';

/** From `from` (absent: ever) onwards, over whatever earlier assignments said. */
export interface Assignment {
  rev: number;
  from?: number;
  /** From this time on, the earlier assignments stand. */
  until?: number;
  /** In place of a span: every wearing so far of this patient is `patient`'s, who is the same person. */
  renames?: string;
  patient?: string;
  /** `patient` is then a placeholder, which keeps entries' versions as they were. */
  erased?: true;
  /** The limits and alarm statuses pass on to this wearer. */
  keep?: true;
  /** The hospital's messages made it, and no person. */
  byMessage?: true;
  /** In place of a wearer: this life is a second board's, and its logs between these revisions belong to nobody. */
  secondBoard?: { life: string; after: number; until?: number };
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
  /** The tick at which it began, where that is not 0: the ticks run on through an update. */
  firstTick?: number;
  /** The latest clock record of each kind. */
  board?: Clock;
  gateway?: Clock;
  /** How far the board's clock has been moved since it was first set. */
  stepped?: number;
  /** The board declared a replay, so its clock is believed. */
  replay?: 1;
  /** It ran under another device's key, so its records are not this one's. */
  foreign?: 1;
  /** The counter was seen to have stood still at some time after this tick. */
  stalledAfter?: number;
  /** How many numbers below `seq` have neither arrived nor been accounted for, and the lowest that may be one. */
  missing?: [count: number, from: number];
  /** The last record before this boot, until it has been accounted for. */
  previous?: Order;
  /** The boots just before this one are lost, and a gap says so. */
  afterGap?: 1;
}

/** An OSCORE context, and its replay window. */
export interface Context {
  key: number;
  id: string;
  /** The count of responses at which it was first heard, which orders lives. */
  born: number;
  high: number;
  seen: number;
  /** It has brought a record never seen before, or answered a challenge, so it is no replay. */
  proven?: 1;
  /** The wire version, where it is above 1. */
  version?: number;
  /** Since when its requests have come with no opening and none missed, and how many since then were in turn. */
  unbrokenSince?: number;
  inTurn?: number;
  /** The Echo of a challenge that is still to be answered. */
  echo?: number;
}

/** What every request reads and writes. Its row is also the lock on the device. Stored as packed-state.ts says. */
export interface DeviceState {
  keys: number[];
  /** The most recently used first. */
  contexts: Context[];
  /** Goes up with each response, and sometimes leaps: intake/response-numbers.ts. */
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
  /** The time up to which all the device's alert events are known to be here. */
  heard?: number;
  /** For each watched metric, the tick of its last valid reading and when that arrived. */
  valid?: number[];
  /** Of the settings and alerts held here. Absent until a release that has it has looked at the device. */
  digest?: number;
  /** When a sweep must next look at the device, besides for silence and `ask`. */
  reviewAt?: number;
  /** Something waits on the device's word, so each contact looks at it. */
  awaiting?: 1;
  /** The device is being asked to say its state again. With `clock`, its records wait for that, as their times depend on it. */
  restate?: 1 | 'clock';
  /** What is held may be from a backup, until so many more requests have carried all the device's events. */
  unconfirmed?: number;
  /** The lowest boot of the current life that may have records missing. */
  unchecked?: number;
  /** The openings since the last contact, and when the first came. */
  openings?: [count: number, since: number];
  /** Check-ins in a row that came at the pace of an active alert. */
  quick?: number;
  /** Some watched metric has no valid reading. */
  lacking?: 1;
  /** How far a log has ever reached past its arrival, in milliseconds. */
  lead?: number;
  /** Some records are set aside until their boot or capabilities arrive. */
  waiting?: 1;
  /** How many set-aside records have ever been dropped to make room for newer ones. */
  dropped?: number;
  /** While it has news of an update to hear: one more than the acknowledgements that have said so since it last asked. */
  offered?: number;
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
  /** The device's integer for the value in force. */
  units?: number;
  /** Between which times that value was chosen. `inherited`: under another device's key. */
  setAt?: [earliest: number, latest: number] | 'inherited';
  /** How many assignments had been made when that value was asked for, and likewise for each of `requests`. */
  setUnder?: number;
  askedUnder?: [request: number, assignments: number][];
  /** The boot in which the device last changed it. */
  changedIn?: number;
  /** The device refused to return it to its default, and is not asked again before this. */
  retryAt?: number;
}

export interface KeptAlert {
  order: Order;
  /** The entry of its latest event, while it has not ended. */
  active?: { hash: string; alert: number } & Pick<AlertEvent, 'id' | 'episode' | 'priority' | 'inactivation'>;
  /** While the alert is on, whoever wears the device. After a hand-over there may be no `active` event for a time. */
  on?: AlertOn;
  /** The count of episodes and the state, as the device last gave them and as the digest has them. */
  reported?: [episodes: number, word: number];
}

export interface AlertOn extends Pick<AlertEvent, 'state' | 'priority' | 'inactivation'> {
  /** The id of its first episode. Those of later wearings add to it. */
  episode: string;
  hash: string;
  alert: number;
  component?: string;
  /** It is known to have been on from `since` to `until`. */
  since: number;
  until: number;
  /** It has met a hand-over or a doubtful time, so each further event needs its episode chosen. */
  split?: true;
  /** The gateway has ended it, though the device has not. If the device is heard from again, it starts anew. */
  suspended?: true;
}

/** A life that is not the current one. */
export interface OtherLife extends Pick<Profile, 'reportedLost'> {
  life: string;
  /** When it lost its place, in which boot, and when it was last heard. */
  displaced?: { at: number; boot: number };
  heard: number;
  /** An older life is alive beside it. */
  isSecond?: true;
  alerts: [key: string, KeptAlert][];
}

/** What changes seldom. Lists of pairs, as a device chooses the keys. */
export interface Profile {
  serialNumber?: string;
  location?: string;
  place?: string[];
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
  /** When it was last given a wearer. */
  assignedAt?: number;
  /** Since when a version 1 core has been asked for its boot record. */
  askedAt?: number;
  /** Until when each of these alerts of the gateway's own stays on. */
  doubts?: Partial<Record<'wrongClock' | 'twoBoards' | 'unknownAlert' | 'alertDropped', number>>;
  /** The newest first. */
  otherLives?: OtherLife[];
  /** `told` once the device has been answered with it. */
  offer?: Offer & { told?: true };
  /** The last outcome of an update that went on the audit trail. */
  updateOutcome?: [image: number, state: number];
  /** The prints of keys that it has had. */
  formerKeys?: string[];
  /** The journal of this life was another device's. Its boots below `ownFrom` that name no key are that one's. */
  inherited?: { life: string; ownFrom: number };
  /** What the device's own gap records cover, and where each was written, until the missing records are next checked. */
  reportedLost?: { from: Order; to: Order; written: Order }[];
  version: number;
  lastUpdated: number;
}
