// Every change to a device goes through its dossier: locked, changed in memory, and written when the work is done.
import type { Capabilities } from '../model/capabilities.js';
import { FhirwickError } from '../model/errors.js';
import type { Transaction } from '../store/database.js';
import * as devices from '../store/devices.js';
import * as logs from '../store/logs.js';
import { timeOf } from '../store/revision.js';
import * as runs from '../store/runs.js';
import * as settingVersions from '../store/setting-versions.js';
import * as sheaves from '../store/sheaves.js';
import type { Link, Profile, Run, SettingVersion } from '../store/state.js';
import type { Catalog, Workplace } from './catalog.js';

export type NewLog = Omit<logs.LogRow, 'rev' | 'device' | 'run' | 'revisions'>;

/** One transaction, shared by the dossiers open in it. */
class Sitting {
  readonly logs: logs.LogRow[] = [];
  /** Kept out of the catalog, as the transaction may yet fail. */
  readonly newCapabilities = new Map<string, Capabilities>();

  constructor(
    readonly sql: Transaction,
    readonly now: number,
    private readonly catalog: Catalog,
  ) {}

  capabilitiesInHand(hash: string): Capabilities | undefined {
    return this.catalog.cachedCapabilities(hash) ?? this.newCapabilities.get(hash);
  }

  async capabilities(hash: string): Promise<Capabilities | undefined> {
    return this.capabilitiesInHand(hash) ?? this.catalog.capabilities(this.sql, hash);
  }
}

export class Dossier {
  /** Set once loaded, and then written back. */
  row?: devices.DeviceRow;
  /** Something has changed that the device's own resource shows. */
  revised = false;
  readonly settingVersions: [key: string, SettingVersion][] = [];
  /** Runs to write back. The link carries its own. */
  readonly runs: Run[] = [];

  constructor(
    readonly sitting: Sitting,
    readonly device: number,
    readonly link: Link,
    public loose: sheaves.Members,
  ) {}

  async load(): Promise<devices.DeviceRow> {
    return (this.row ??= (await devices.select(this.sitting.sql, { devices: [this.device] }))[0]!);
  }

  async profile(): Promise<Profile> {
    return (await this.load()).profile;
  }

  inHand(life: string, boot: number): Run | undefined {
    const { run } = this.link;
    if (run?.life === life && run.boot === boot) return run;
    return this.runs.find((other) => other.life === life && other.boot === boot);
  }

  async run(life: string, boot: number): Promise<Run | undefined> {
    const inHand = this.inHand(life, boot);
    if (inHand) return inHand;
    const stored = await runs.byBoot(this.sitting.sql, life, boot);
    if (stored) this.runs.push(stored);
    return stored;
  }

  /** The boots of a life on one side of `boot`, the nearest first. */
  async runsBeside(life: string, boot: number, side: '<' | '>', limit: number): Promise<Run[]> {
    const stored = await runs.beside(this.sitting.sql, life, boot, side, limit);
    return stored.map((run) => this.inHand(life, run.boot) ?? run);
  }

  async addRun(life: string, boot: number, hash: string): Promise<Run> {
    const run = { run: this.link.runs++, life, boot, hash, progress: { seq: -1, tick: 0 } };
    await runs.save(this.sitting.sql, this.device, [run]);
    this.runs.push(run);
    return run;
  }

  makeCurrent(run: Run): void {
    if (this.link.run && !this.runs.includes(this.link.run)) this.runs.push(this.link.run);
    this.link.run = run;
  }

  /** Those added in this sitting. */
  newLogs(): logs.LogRow[] {
    return this.sitting.logs.filter(({ device }) => device === this.device);
  }

  async logsOf({ run, progress }: Run, from: number, to = from): Promise<logs.LogRow[]> {
    if (from > progress.seq) return [];
    const fresh = this.newLogs().filter((log) => log.run === run && log.seq >= from && log.seq <= to);
    return [...(await logs.bySeq(this.sitting.sql, this.device, run, from, to)), ...fresh];
  }

  append(run: Run, log: NewLog): void {
    run.progress.seq = Math.max(run.progress.seq, log.seq);
    const lead = log.ends - this.sitting.now;
    if (lead > (this.link.lead ?? 0)) this.link.lead = lead;
    const { seq, kind, ends, span, basis, slack, skew, shelf, bytes, content } = log;
    const { device } = this;
    // Spelt out, as a spread would cost more than all the rest.
    this.sitting.logs.push({
      rev: 0,
      device,
      run: run.run,
      seq,
      kind,
      ends,
      span,
      basis,
      slack,
      skew,
      shelf,
      bytes,
      content,
      revisions: null,
    });
  }
}

function dueOf({ contact, patience, silent, ask, keys }: Link): number | null {
  const watched = contact !== undefined && patience !== undefined && !silent && keys.length > 0;
  const due = Math.min(watched ? contact + patience : Infinity, ask?.expiresAt ?? Infinity);
  return Number.isFinite(due) ? due : null;
}

/** Numbers the logs from `first`, and notes each in its dossier. */
async function saveLogs({ sql, logs: newLogs }: Sitting, dossiers: Map<number, Dossier>, first: number): Promise<void> {
  const due: number[] = [];
  newLogs.forEach((log, at) => {
    const dossier = dossiers.get(log.device)!;
    log.rev = first + at;
    dossier.loose = sheaves.withMember(dossier.loose, log.rev);
    if (!sheaves.isDueForBinding(dossier.loose, log.device, log.seq)) return;
    due.push(...sheaves.revisionsIn(dossier.loose));
    dossier.loose = '';
  });
  await logs.append(sql, newLogs);
  await sheaves.bind(sql, due);
}

async function save(sitting: Sitting, byDevice: Map<number, Dossier>): Promise<void> {
  const { sql, logs: newLogs, now } = sitting;
  const dossiers = [...byDevice.values()];
  const stamped = newLogs.length > 0 || dossiers.some((each) => each.revised || each.settingVersions.length > 0);
  const first = stamped ? await sql.allocate(Math.max(1, newLogs.length), now) : 0;
  await saveLogs(sitting, byDevice, first);
  const links = dossiers.map(({ device, link, loose }) => ({ device, link, loose, due: dueOf(link) }));
  await devices.saveLinks(sql, links);
  for (const { device, row, revised, runs: touched, settingVersions: versions } of dossiers) {
    if (row && revised) Object.assign(row.profile, { version: row.profile.version + 1, lastUpdated: timeOf(first) });
    for (const [, version] of versions) version.lastUpdated = timeOf(first);
    if (versions.length > 0) await settingVersions.add(sql, device, versions);
    if (touched.length > 0) await runs.save(sql, device, touched);
  }
  const rows = dossiers.flatMap(({ row }) => row ?? []);
  await devices.save(sql, rows);
}

/** Runs `work` on the dossiers of these devices, in one transaction. */
export function amend<Result>(
  { database, catalog, now }: Workplace,
  numbers: number[],
  work: (dossiers: Map<number, Dossier>) => Promise<Result>,
): Promise<Result> {
  return database.transaction(async (sql) => {
    const links = await devices.lockLinks(sql, numbers);
    const sitting = new Sitting(sql, now(), catalog);
    const dossiers = new Map(
      links.map(({ device, link, loose }) => [device, new Dossier(sitting, device, link, loose)]),
    );
    const result = await work(dossiers);
    await save(sitting, dossiers);
    return result;
  });
}

export async function amendDevice<Result>(
  workplace: Workplace,
  id: string,
  work: (dossier: Dossier) => Promise<Result>,
): Promise<Result> {
  const [row] = await devices.select(workplace.database, { ids: [id] });
  if (!row) throw new FhirwickError('not-found', `No device ${JSON.stringify(id)} has been provisioned.`);
  return amend(workplace, [row.device], (dossiers) => work(dossiers.get(row.device)!));
}
