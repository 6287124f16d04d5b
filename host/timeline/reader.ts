// Opens stored logs for one query, and gives way to other work while it does.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { countPeriodMs } from '../model/measured.js';
import type { Sql } from '../store/database.js';
import * as devices from '../store/devices.js';
import * as logs from '../store/logs.js';
import * as boots from '../store/boots.js';
import type { LookupCache } from './backend.js';
import { contentOf } from './content.js';
import { Wearers, type OpenLog } from './expand.js';
import { parseEntryId } from './ids.js';
import { SettingHistory } from './setting-history.js';
import { wearingOver } from './wearings.js';

const DEVICES_KEPT = 20_000;
/** How much is decoded between turns of the event loop, in readings, so that acknowledgements stay prompt. */
export const WORK_PER_TURN = 200;
const WORK_PER_LOG = 8;
const SAMPLES_PER_WORK = 16;

export class Reader {
  private readonly known = new Map<number, { id: string; wearers: Wearers; settings: SettingHistory }>();
  private work = 0;
  private longestCount?: number;

  constructor(
    readonly sql: Sql,
    private readonly cache: LookupCache,
  ) {}

  /** Fetches, in one go, the assignments that these logs will need. */
  async prepare(rows: logs.LogRow[]): Promise<void> {
    if (this.known.size > DEVICES_KEPT) this.known.clear();
    const missing = new Set(rows.map(({ device }) => device).filter((device) => !this.known.has(device)));
    if (missing.size > 0) for (const row of await devices.attributions(this.sql, [...missing])) this.learn(row);
    if (rows.some(({ revisions }) => revisions !== null)) await this.longestCountMs();
  }

  /** How far before its log's first time any stored count can have begun. */
  async longestCountMs(): Promise<number> {
    if (this.longestCount !== undefined) return this.longestCount;
    let longest = 0;
    for (const hash of await boots.capabilityHashes(this.sql)) {
      const { metrics } = (await this.cache.capabilities(this.sql, hash))!;
      longest = Math.max(longest, ...metrics.map(countPeriodMs));
    }
    return (this.longestCount = longest);
  }

  learn({ device, id, assignments }: devices.Attribution): void {
    const settings = new SettingHistory(this.sql, this.cache, device);
    this.known.set(device, { id, wearers: new Wearers(assignments), settings });
  }

  async open(row: logs.LogRow): Promise<OpenLog> {
    if (!this.known.has(row.device)) await this.prepare([row]);
    const { id, wearers, settings } = this.known.get(row.device)!;
    const boot = await this.cache.boot(this.sql, row.device, row.bootIndex);
    const capabilities = (await this.cache.capabilities(this.sql, boot.hash || contentOf(row).hash!))!;
    const content = contentOf(row, capabilities);
    const [first] = content.items;
    this.work +=
      WORK_PER_LOG + content.items.length * (first?.kind === 'waveform' ? first.samples.length / SAMPLES_PER_WORK : 1);
    const log = { row, boot, source: { id, capabilities }, content, wearers };
    return { ...log, settingAt: await settings.during(log) };
  }

  /** True where it is plain, without decoding, that later corrections have replaced all of this row's entries. */
  isSuperseded(row: logs.LogRow, asOf: number): boolean {
    const wearers = row.revisions === null ? undefined : this.known.get(row.device)?.wearers;
    if (!wearers || wearers.hasSecondBoard || row.otherClock !== null || row.kind === logs.KINDS.alert) return false;
    const [from, to] = [row.slack === null || row.span === row.ends ? -Infinity : row.ends - row.span, row.ends];
    const now = wearingOver(wearers.at(asOf), from - (this.longestCount ?? Infinity), to);
    return (
      !!now && !wearers.at(row.rev).some((then) => then.patient === now.patient && then.from <= to && then.to > from)
    );
  }

  /** Whether enough has been done since the last rest to call for another. */
  get isDueToYield(): boolean {
    return this.work >= WORK_PER_TURN;
  }

  async rest(work = 0): Promise<void> {
    this.work += WORK_PER_LOG + work;
    if (!this.isDueToYield) return;
    this.work = 0;
    await nextTurn();
  }

  /** The logs that these entries would be in, each once. */
  async logsOf(ids: string[]): Promise<logs.LogRow[]> {
    const named = new Map(ids.flatMap((id) => parseEntryId(id) ?? []).map((name) => [JSON.stringify(name), name]));
    const rows: logs.LogRow[] = [];
    for (const { life, boot: number, seq } of named.values()) {
      const boot = await boots.byNumber(this.sql, life, number);
      if (boot) rows.push(...(await logs.bySeq(this.sql, boot.device, boot.index, seq)));
      await this.rest();
    }
    return rows.filter(({ logClass }) => logClass !== null);
  }
}
