// What a device's settings were when it took a reading. Only what was stored before the reading counts, so that an
// Observation stays as it was first served.
import type { Setting } from '../model/capabilities.js';
import type { SettingValue, When } from '../model/timeline.js';
import type { Sql } from '../store/database.js';
import * as logs from '../store/logs.js';
import { timeOf } from '../store/revision.js';
import * as settingVersions from '../store/setting-versions.js';
import type { SettingVersion } from '../store/state.js';
import type { LookupCache } from './backend.js';
import { contentOf } from './content.js';
import type { OpenLog } from './expand.js';
import { isSameValue, limitsByMetric, statementAt, type SettingAt, type Statement } from './limits.js';
import { boundsOf } from './time.js';

const LOGS_PER_STEP = 200;

interface Stored {
  life: string;
  boot: number;
  tick: number;
  rev: number;
}

interface Events {
  statements: (Stored & Statement & { key: string })[];
  /** Statements that went with a patient's erasure. Which setting they were of is not known. */
  erased: Stored[];
  /** Gaps that may have held a statement. The device restates its settings once it is heard again. */
  losses: { life: string; rev: number; from: number }[];
}

const inDeviceOrder = (a: Omit<Stored, 'life'>, b: Omit<Stored, 'life'>): number =>
  a.boot - b.boot || a.tick - b.tick || a.rev - b.rev;

/** By the clock, where the device's own order cannot tell. `versions` are newest first. */
function valueByTime(versions: SettingVersion[], when: When): SettingValue | undefined {
  const [newest] = versions;
  if (!newest || versions.every(({ value }) => isSameValue(value, newest.value))) return newest?.value;
  const { earliest, latest } = boundsOf(when);
  const version = versions.find(({ since }) => boundsOf(since).earliest <= latest);
  return version && boundsOf(version.since).latest <= earliest ? version.value : undefined;
}

/** One device's, read once for a query. */
export class SettingHistory {
  private events?: Promise<Events>;
  private readonly versions = new Map<string, Promise<SettingVersion[]>>();

  constructor(
    private readonly sql: Sql,
    private readonly cache: LookupCache,
    private readonly device: number,
  ) {}

  /** Undefined, with nothing read, for a log that has no reading whose limit is a setting. */
  async during({ row, boot, source, content }: OpenLog): Promise<SettingAt | undefined> {
    const limits = limitsByMetric(source.capabilities);
    const metrics = new Set<number>();
    for (const item of content.items) if (item.kind === 'reading') metrics.add(item.metric);
    const settings = [...metrics]
      .flatMap((metric) => limits[metric]!)
      .flatMap(({ threshold }) => ('setting' in threshold ? [source.capabilities.settings[threshold.setting]!] : []));
    if (settings.length === 0) return undefined;

    const arrived = logs.revisionsOf(row)[0]!;
    const counts = ({ life, rev }: { life: string; rev: number }): boolean => life === boot.life && rev < arrived;
    const events = await (this.events ??= this.readEvents());
    const [erased, losses] = [events.erased.filter(counts), events.losses.filter(counts)];
    const histories = new Map<Setting, { statements: Events['statements']; versions: SettingVersion[] }>();
    for (const setting of settings) {
      const statements = events.statements.filter((each) => each.key === setting.key && counts(each));
      // Retention and erasure take statements, and a new life leaves none for a value that stayed. Versions last.
      const isWhole = erased.length === 0 && statementAt(statements, boot.number, content.first) !== 'unstated';
      const versions = isWhole ? [] : await this.versionsOf(setting.key);
      histories.set(setting, { statements, versions: versions.filter((each) => each.lastUpdated <= timeOf(arrived)) });
    }

    return (setting, tick, when) => {
      const { statements, versions } = histories.get(setting)!;
      const stated = statementAt(statements, boot.number, tick);
      if (stated === 'doubtful') return undefined;
      const since = stated === 'unstated' ? 0 : stated.rev;
      for (const { rev, from } of losses) {
        const { earliest, latest } = boundsOf(when);
        if (rev > since && latest >= from && earliest <= timeOf(rev)) return undefined;
      }
      if (stated === 'unstated') return valueByTime(versions, when);
      for (const hole of erased) {
        const isBetween =
          inDeviceOrder(stated, hole) < 0 && inDeviceOrder(hole, { boot: boot.number, tick, rev: arrived }) < 0;
        if (isBetween) return valueByTime(versions, when);
      }
      return stated.value;
    };
  }

  private versionsOf(key: string): Promise<SettingVersion[]> {
    if (!this.versions.has(key)) this.versions.set(key, settingVersions.list(this.sql, this.device, key));
    return this.versions.get(key)!;
  }

  private async readEvents(): Promise<Events> {
    const { sql, cache, device } = this;
    const events: Events = { statements: [], erased: [], losses: [] };
    const kinds = [logs.KINDS.setting, logs.KINDS.gap];
    for (let after = 0; ;) {
      const rows = await logs.inOrder(
        sql,
        { device, after, upTo: Number.MAX_SAFE_INTEGER },
        kinds,
        false,
        LOGS_PER_STEP,
      );
      for (const row of rows.filter((each) => each.rev === logs.revisionsOf(each)[0])) {
        const { life, number, hash } = await cache.boot(sql, device, row.bootIndex);
        const content = contentOf(row);
        const [item] = content.items;
        const stored = { life, boot: number, tick: content.first, rev: row.rev };
        if (item?.kind === 'setting') {
          const { key } = (await cache.capabilities(sql, hash || content.hash!))!.settings[item.setting]!;
          events.statements.push({ ...stored, key, value: item.value, cause: item.cause });
        } else if (item?.kind === 'gap' && (item.events > 0 || item.records !== undefined)) {
          events.losses.push({ life, rev: row.rev, from: boundsOf(item.when).earliest });
        } else if (row.kind === logs.KINDS.setting) events.erased.push(stored);
      }
      if (rows.length < LOGS_PER_STEP) break;
      after = rows.at(-1)!.rev;
    }
    events.statements.sort(inDeviceOrder);
    return events;
  }
}
