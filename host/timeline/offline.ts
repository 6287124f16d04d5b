// A device's records as entries, with no gateway and no store: what `fhirwick expand` does with CBOR. Pure.
import type { Capabilities } from '../model/capabilities.js';
import { FhirwickError } from '../model/errors.js';
import type { Device, Entry, PatientRef } from '../model/timeline.js';
import { revisionAt } from '../store/revision.js';
import type { Clock } from '../store/state.js';
import { splitCborSequence } from '../wire/cbor.js';
import { decodeRecord, type WireRecord } from '../wire/records.js';
import { contentOf } from './content.js';
import { expand, Wearers } from './expand.js';
import { lifeOf } from './ids.js';
import { statementAt, type SettingAt } from './limits.js';
import { boardTiming, gatewayTiming, type Ticks, type Timing } from './time.js';
import { settingValueOf } from './values.js';

export interface Circumstances {
  deviceId: string;
  patient?: PatientRef;
  /** The time at tick 0, for logs of one boot that have no clock record. */
  start?: number;
}

const refuse = (message: string): FhirwickError => new FhirwickError('input', message);
const hex = (bytes: Uint8Array): string => Buffer.from(bytes).toString('hex');

export class OfflineLog {
  private readonly records = new Map<string, { record: WireRecord; bytes: Uint8Array }>();

  constructor(
    private readonly capabilities: Capabilities,
    private readonly circumstances: Circumstances,
  ) {}

  /** Takes a CBOR sequence of records. A record that was sent twice counts once. */
  add(payload: Uint8Array): void {
    for (const bytes of splitCborSequence(payload)) {
      const record = decodeRecord(bytes);
      const name = `boot ${record.boot}, seq ${record.seq}`;
      const earlier = this.records.get(name);
      if (earlier && hex(earlier.bytes) !== hex(bytes)) {
        throw refuse(
          `two records differ but are both ${name}: give the logs of one device, from one life of its flash`,
        );
      }
      if (record.kind === 'boot' && record.hash !== this.capabilities.hash) {
        throw refuse(
          `the log was written under the capabilities ${record.hash}, not these (${this.capabilities.hash})`,
        );
      }
      // Read now, so that a fault is put down to the right file.
      contentOf({ content: null, bytes }, this.capabilities);
      this.records.set(name, { record, bytes });
    }
  }

  /** The records that only a gateway can follow, as they build on what it has stored. */
  events(): WireRecord[] {
    return [...this.records.values()]
      .map(({ record }) => record)
      .filter(({ kind }) => ['alert', 'setting', 'gap', 'status'].includes(kind));
  }

  /** Readings and waveforms, in the order written. Each counts as updated when its record was closed. */
  entries(): Entry[] {
    const { deviceId, patient } = this.circumstances;
    const source = { id: deviceId, capabilities: this.capabilities };
    const wearers = new Wearers([{ rev: -Infinity, patient }]);
    const all = [...this.records.values()].sort((a, b) => a.record.boot - b.record.boot || a.record.seq - b.record.seq);
    const clocks = this.clocksByBoot(all.map(({ record }) => record));
    const statements = this.capabilities.settings.map((setting) =>
      all.flatMap(({ record }, position) => {
        if (record.kind !== 'setting' || record.setting !== setting.index) return [];
        const value = settingValueOf(record.value, setting);
        return value ? [{ ...record, value, position }] : [];
      }),
    );
    const missing = (from: number, to: number): number => all[to]!.record.seq - all[from]!.record.seq - (to - from);
    return all.flatMap(({ record: { boot: number, seq }, bytes }, position) => {
      const content = contentOf({ content: null, bytes }, this.capabilities);
      if (content.items.length === 0) return [];
      const timing = timingOf(clocks.get(number) ?? [], number, content);
      const rev = revisionAt(timing.ends);
      const row = {
        ...timing,
        rev,
        seq,
        bytes,
        device: 0,
        bootIndex: 0,
        kind: 0,
        logClass: null,
        content: null,
        revisions: null,
      };
      // The life is not in the records. What they say, and when, keeps the ids of two lives apart instead.
      const boot = { life: lifeOf(deviceId, `${timing.ends} ${hex(bytes)}`), number, hash: this.capabilities.hash };
      const settingAt: SettingAt = ({ index }, tick) => {
        const stated = statementAt(statements[index]!, number, tick);
        // A record that is not among the logs may have changed it since.
        return typeof stated === 'object' && stated.boot === number && missing(stated.position, position) === 0
          ? stated.value
          : undefined;
      };
      return expand({ row, boot, source, content, wearers, settingAt }, rev).entries;
    });
  }

  device(lastUpdated: number): Device {
    const { deviceId: id, patient } = this.circumstances;
    const wearings = patient === undefined ? [] : [{ id: 'given', patient }];
    const unknown = { provisionedAt: lastUpdated, formerCapabilities: [], statuses: {}, backlog: 0 };
    return { id, patient, wearings, capabilities: this.capabilities, version: 1, lastUpdated, ...unknown };
  }

  private clocksByBoot(records: WireRecord[]): Map<number, Clock[]> {
    const clocks = new Map<number, Clock[]>(records.map(({ boot }) => [boot, []]));
    for (const record of records) {
      if (record.kind !== 'clock') continue;
      const { seq, tick, time, uncertaintyMs = null } = record;
      clocks.get(record.boot)?.push({ seq, tick, time, uncertainty: uncertaintyMs });
    }
    const { start } = this.circumstances;
    if (start === undefined) return clocks;
    const [timeless, another] = [...clocks.values()].filter((known) => known.length === 0);
    if (!timeless || another) throw refuse('--start is for logs in which exactly one boot has no clock record');
    timeless.push({ seq: 0, tick: 0, time: start, uncertainty: null });
    return clocks;
  }
}

/** The board's own clock wins. It holds from its tick on, and the first also for the ticks before it. */
function timingOf(clocks: Clock[], bootNumber: number, ticks: Ticks): Timing {
  const own = clocks.filter(({ uncertainty }) => uncertainty === null);
  const clock = own.findLast(({ tick }) => tick <= ticks.first) ?? own[0];
  if (clock) return boardTiming(clock, ticks, Infinity);
  if (clocks.length > 0) return gatewayTiming(clocks, ticks);
  throw refuse(`boot ${bootNumber} has no clock record. Give the time at which it began with --start`);
}
