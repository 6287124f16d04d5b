// The records of docs/protocol.md, as far as they can be read without the device's capabilities.
import {
  ALARM_STATUSES,
  OPERATIONAL_STATUSES,
  PRIORITIES,
  type AlarmStatus,
  type OperationalStatus,
  type Priority,
} from '../model/capabilities.js';
import { FhirwickError } from '../model/errors.js';
import { LIMITS } from '../model/limits.js';
import { ALERT_PHASES, SETTING_CAUSES, type SettingCause } from '../model/timeline.js';
import { decodeCbor, type Cbor } from './cbor.js';

const WIRE_VERSIONS = [1, 2];
/** The last is no change: the device says how the alert stands. */
const WIRE_PHASES = [...ALERT_PHASES, 'restated'] as const;
export const ALERT_STATES = ['inactive', 'active', 'latched'] as const;

const HASH_BYTES = 8;
export const KEY_PRINT_BYTES = 4;
/** Some 34 years without a reboot. */
const MAX_TICK = 2 ** 40;

export interface RecordHead {
  boot: number;
  seq: number;
  tick: number;
}

export type RecordBody =
  | { kind: 'readings'; cited: boolean; columns: Cbor[] }
  | { kind: 'boot'; version: number; hash: string; keyPrint?: string; last?: { boot: number; seq: number } }
  | { kind: 'clock'; time: number; uncertaintyMs?: number; replay?: true }
  | { kind: 'capabilities'; hash: string; size: number; offset: number; bytes: Uint8Array }
  | { kind: 'setting'; setting: number; value: number; revision: number; cause: SettingCause; request: number }
  | {
      kind: 'alert';
      alert: number;
      episode: number;
      phase: (typeof WIRE_PHASES)[number];
      state: (typeof ALERT_STATES)[number];
      priority: Priority;
      inactivation: AlarmStatus;
      threshold?: number;
      cause?: { value: number; batch: number; position: number };
    }
  | { kind: 'gap'; from: RecordHead; to: RecordHead; readings: number; events: number }
  | { kind: 'status'; component: number; status: OperationalStatus }
  | { kind: 'waveform'; waveform: number; body: Cbor[] };

export type WireRecord = RecordHead & RecordBody;

function refuse(cause: string): never {
  throw new FhirwickError('input', `The record ${cause}`);
}

/** Reads a record's items in turn. */
class Fields {
  constructor(
    private readonly items: Cbor[],
    private at: number,
  ) {}

  get done(): boolean {
    return this.at >= this.items.length;
  }

  integer(name: string, min: number, max: number): number {
    const value = this.items[this.at++];
    return typeof value === 'number' && value >= min && value <= max ? value : refuse(`has no valid ${name}`);
  }

  unsigned(name: string, max = 2 ** 32 - 1): number {
    return this.integer(name, 0, max);
  }

  signed(name: string): number {
    return this.integer(name, -(2 ** 31), 2 ** 31 - 1);
  }

  oneOf<Name>(name: string, names: readonly Name[]): Name {
    return names[this.unsigned(name, names.length - 1)]!;
  }

  bytes(name: string): Uint8Array {
    const value = this.items[this.at++];
    return value instanceof Uint8Array ? value : refuse(`has no valid ${name}`);
  }

  hash(name = 'hash', length = HASH_BYTES): string {
    const bytes = this.bytes(name);
    return bytes.length === length ? Buffer.from(bytes).toString('hex') : refuse(`has no valid ${name}`);
  }

  head(): RecordHead {
    return { boot: this.unsigned('boot'), seq: this.unsigned('seq'), tick: this.unsigned('tick', MAX_TICK) };
  }

  rest(): Cbor[] {
    const rest = this.items.slice(this.at);
    this.at = this.items.length;
    return rest;
  }
}

function bootBody(fields: Fields): RecordBody {
  const version = fields.unsigned('version');
  if (!WIRE_VERSIONS.includes(version)) refuse(`follows wire version ${version}, which this gateway does not speak`);
  const body = { kind: 'boot', version, hash: fields.hash() } as const;
  if (version === 1) return body;
  const keyPrint = fields.hash('key print', KEY_PRINT_BYTES);
  return { ...body, keyPrint, last: { boot: fields.unsigned('last boot'), seq: fields.unsigned('last seq') } };
}

const timeIn = (fields: Fields): number => fields.unsigned('seconds') * 1000 + fields.unsigned('millis', 999);

function clockBody(fields: Fields): RecordBody {
  const time = timeIn(fields);
  return fields.done ? { kind: 'clock', time } : { kind: 'clock', time, uncertaintyMs: fields.unsigned('uncertainty') };
}

function capabilitiesBody(fields: Fields): RecordBody {
  const hash = fields.hash();
  const size = fields.unsigned(`size (at most ${LIMITS.capabilitiesBytes} B)`, LIMITS.capabilitiesBytes);
  const [offset, bytes] = [fields.unsigned('offset'), fields.bytes('block')];
  if (bytes.length === 0 || offset + bytes.length > size) refuse('has a block outside its document');
  return { kind: 'capabilities', hash, size, offset, bytes };
}

function settingBody(fields: Fields): RecordBody {
  return {
    kind: 'setting',
    setting: fields.unsigned('setting'),
    value: fields.signed('value'),
    revision: fields.unsigned('revision'),
    cause: fields.oneOf('cause', SETTING_CAUSES),
    request: fields.unsigned('request'),
  };
}

function alertBody(fields: Fields): RecordBody {
  const body: RecordBody = {
    kind: 'alert',
    alert: fields.unsigned('alert'),
    episode: fields.unsigned('episode'),
    phase: fields.oneOf('phase', WIRE_PHASES),
    state: fields.oneOf('state', ALERT_STATES),
    priority: fields.oneOf('priority', PRIORITIES),
    inactivation: fields.oneOf('inactivation', ALARM_STATUSES),
  };
  if (!fields.done) body.threshold = fields.signed('threshold');
  if (fields.done) return body;
  body.cause = {
    value: fields.signed('value'),
    batch: fields.unsigned('batch'),
    position: fields.unsigned('position'),
  };
  return body;
}

/** By kind: the first item's negation, or 0 where it has none. */
const BODIES: ((fields: Fields) => RecordBody)[] = [
  (fields) => ({ kind: 'readings', cited: false, columns: fields.rest() }),
  bootBody,
  clockBody,
  capabilitiesBody,
  settingBody,
  alertBody,
  (fields) => ({
    kind: 'gap',
    from: fields.head(),
    to: fields.head(),
    readings: fields.unsigned('readings'),
    events: fields.unsigned('events'),
  }),
  (fields) => ({
    kind: 'status',
    component: fields.unsigned('component'),
    status: fields.oneOf('status', OPERATIONAL_STATUSES),
  }),
  (fields) => ({ kind: 'waveform', waveform: fields.unsigned('waveform'), body: fields.rest() }),
  (fields) => ({ kind: 'readings', cited: true, columns: fields.rest() }),
  (fields) => ({ kind: 'clock', time: timeIn(fields), replay: true }),
];

/** Reads one piece of `splitCborSequence(payload)`, or throws an `input` error that says why it cannot. */
export function decodeRecord(bytes: Uint8Array): WireRecord {
  const items = decodeCbor(bytes);
  if (!Array.isArray(items) || typeof items[0] !== 'number') refuse('is not an array that starts with a number');
  const kind = Math.max(0, -items[0]);
  const readBody = BODIES[kind] ?? refuse(`is of the unknown kind ${-kind}`);
  const fields = new Fields(items, kind === 0 ? 0 : 1);
  const record = Object.assign(fields.head(), readBody(fields));
  return fields.done ? record : refuse('has more items than its kind allows');
}
