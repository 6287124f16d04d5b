// Decides which of the log's changes one destination gets, and what travels with each.
import type { Parcel, RefusedItem } from '../model/delivery.js';
import type { AlertEvent, Device, Entry } from '../model/timeline.js';
import type { Timeline } from '../timeline/timeline.js';
import type { Addressed, Destination, Sink } from './destination.js';
import { matcherOf } from './filter.js';
import { Handed } from './handed.js';
import { groups } from './lists.js';
import { Thinning } from './thinning.js';

type Alerting = Addressed & Parcel<AlertEvent>;

const isAlerting = (parcel: Addressed): parcel is Alerting => parcel.entry.kind === 'alert' && !parcel.withdrawn;
const contentsOf = ({ entry, cause }: Parcel): Entry[] => (cause ? [cause, entry] : [entry]);

const stageOf = ({ phase, state }: AlertEvent): number => (phase === 'start' ? 0 : state === 'inactive' ? 2 : 1);
const inEpisodeOrder = ({ entry: a }: Alerting, { entry: b }: Alerting): number =>
  stageOf(a) - stageOf(b) || a.when.at - b.when.at;

export class Selection {
  private readonly matches: ReturnType<typeof matcherOf>;
  private readonly thinning?: Thinning;
  private readonly handed: Handed;

  constructor(
    private readonly timeline: Timeline,
    { name, filter }: Destination,
    private readonly sink: Sink,
  ) {
    this.matches = matcherOf(filter);
    this.handed = new Handed(timeline.documents, name);
    if (filter.intervalMs) this.thinning = new Thinning(timeline.documents, name, filter.intervalMs);
  }

  async ofChanges(entries: Entry[]): Promise<Addressed[]> {
    const standing = await this.handed.standingOf(entries.filter(({ version }) => version > 1));
    const parcels: Addressed[] = [];
    for (const parcel of await this.addressed(entries.map((entry) => ({ entry })))) {
      const known = standing.get(parcel.entry.id);
      // The alert lane gives a lagging destination a correction early, and then again in its own place.
      if (known?.isAccepted) continue;
      if (known) parcel.former = await this.formerVersions(parcel.entry, known.held);
      const wanted = this.wants(parcel);
      if (known && (!wanted || this.sink.appendOnly)) parcels.push(...this.withdrawals(parcel));
      if (wanted) parcels.push(parcel);
    }
    return this.completed((await this.thinning?.thin(parcels)) ?? parcels);
  }

  /** An entry that was corrected since its refusal is left out: the correction came through the cursor. */
  async ofRefused(item: Pick<RefusedItem, 'entries'>): Promise<Addressed[]> {
    const { entries } = this.timeline;
    const current = new Map<string, Entry>();
    for await (const found of entries.scan({ ids: item.entries.map(({ id }) => id) })) {
      for (const entry of found) current.set(entry.id, entry);
    }
    const standing = await this.handed.standingOf([...current.values()]);
    const parcels: Parcel[] = [];
    const resentAt = Date.now();
    for (const { id, version, withdrawn } of item.entries) {
      const entry = withdrawn ? (await entries.history(id)).find((old) => old.version === version) : current.get(id);
      const rightAfterAll = current.get(id)?.patient === entry?.patient;
      const isReplaced = !this.sink.appendOnly && (standing.get(id)?.held[0] ?? version) > version;
      if (entry?.version === version && !(withdrawn && (rightAfterAll || isReplaced)))
        parcels.push({ entry, withdrawn, resentAt });
    }
    return this.completed(await this.addressed(parcels));
  }

  /** A correction that was refused leaves the version before it standing, under the wrong patient. */
  async ofUncorrected(refused: Addressed[]): Promise<Addressed[]> {
    if (this.sink.appendOnly) return [];
    const corrections = refused
      .filter(({ withdrawn, resentAt }) => !withdrawn && !resentAt)
      .flatMap((parcel) => contentsOf(parcel).map((entry) => ({ entry, device: parcel.device })))
      .filter(({ entry }) => entry.version > 1);
    const standing = await this.handed.standingOf(corrections.map(({ entry }) => entry));
    const parcels: Addressed[] = [];
    for (const [{ entry, device }] of groups(corrections, ({ entry }) => entry.id)) {
      const former = await this.formerVersions(entry, standing.get(entry.id)?.held ?? []);
      parcels.push(...this.withdrawals({ entry, device, former }));
    }
    return parcels;
  }

  /** Call it before any of them is sent. */
  async noteSending(parcels: Addressed[]): Promise<void> {
    const entries = parcels.filter(({ withdrawn }) => !withdrawn).flatMap(contentsOf);
    if (entries.length === 0) return;
    await this.handed.consult(async (marksOf) => {
      for (const entry of entries) (await marksOf(entry)).setHeld(entry.version, true);
    });
  }

  async noteAccepted(parcels: Addressed[]): Promise<void> {
    const amending = parcels.filter((parcel) => parcel.withdrawn || contentsOf(parcel).some((one) => one.version > 1));
    if (amending.length === 0) return;
    await this.handed.consult(async (marksOf) => {
      for (const parcel of amending) {
        const { withdrawn, former = [parcel.entry] } = parcel;
        for (const entry of contentsOf(parcel)) {
          const marks = await marksOf(entry);
          const voided = withdrawn ? former.map(({ version }) => version) : [];
          const replaced = this.sink.appendOnly ? [] : marks.held(entry.version - 1);
          for (const version of [...voided, ...replaced]) marks.setHeld(version, false);
          if (!withdrawn && entry.version > 1) marks.setAccepted(entry.version);
        }
      }
    });
  }

  /** Whether a device of theirs has had its wearers changed since they were selected. */
  async isOutdated(parcels: Addressed[]): Promise<boolean> {
    const devices = await this.devicesOf(parcels);
    return groups(parcels, ({ device }) => device.id).some(
      ([{ device }]) => JSON.stringify(device.wearings) !== JSON.stringify(devices.get(device.id)?.wearings),
    );
  }

  private wants({ entry, device }: Addressed): boolean {
    return this.matches(entry, device) && this.sink.takes(entry);
  }

  private async devicesOf(parcels: Parcel[]): Promise<Map<string, Device>> {
    const ids = [...new Set(parcels.map(({ entry }) => entry.source.id))];
    const found = ids.length > 0 ? await this.timeline.registry.devices({ ids, limit: ids.length }) : [];
    return new Map(found.map((device) => [device.id, device]));
  }

  private async addressed(parcels: Parcel[]): Promise<Addressed[]> {
    const devices = await this.devicesOf(parcels);
    return parcels.map((parcel) => {
      const device = devices.get(parcel.entry.source.id);
      if (!device) throw new Error(`The registry lacks the device ${parcel.entry.source.id}`);
      return { ...parcel, device };
    });
  }

  private async formerVersions({ id, version }: Entry, held: number[]): Promise<Entry[]> {
    const earlier = held.filter((each) => each < version);
    if (earlier.length === 0) return [];
    return (await this.timeline.entries.history(id)).filter((old) => earlier.includes(old.version));
  }

  /** They void what the destination may hold under another patient, whatever its filter says by now. */
  private withdrawals({ entry, device, former = [] }: Addressed): Addressed[] {
    const wrong = former.filter((old) => old.patient !== entry.patient);
    return groups(wrong, (old) => (this.sink.appendOnly ? old.patient : '')).map((alike) => ({
      entry: alike[0],
      device,
      withdrawn: true,
      former: alike,
    }));
  }

  private async completed(selected: Addressed[]): Promise<Addressed[]> {
    const parcels = await this.withEpisodesInOrder(selected);
    for (const parcel of parcels.filter(isAlerting)) await this.addCause(parcel);
    // A reading that travels with an alert replaces its earlier version, and must not be voided after that.
    const causes = new Set(parcels.map(({ cause }) => cause?.id));
    return parcels.filter(({ entry, withdrawn }) => !withdrawn || !causes.has(entry.id));
  }

  /** A corrected or retried event may be older than one already sent. That one then follows it again, and stands. */
  private async withEpisodesInOrder(parcels: Addressed[]): Promise<Addressed[]> {
    const alerts = parcels.filter(isAlerting);
    const late = alerts.filter(({ entry, resentAt }) => entry.version > 1 || resentAt);
    if (late.length === 0) return parcels;
    const sent = (await this.sentOfEpisodes(late)).filter(
      ({ entry }) => !alerts.some((it) => it.entry.id === entry.id),
    );
    const episodes = groups(alerts, ({ entry }) => entry.episode).flatMap((events) => {
      const newest = sent.filter(({ entry }) => entry.episode === events[0].entry.episode).sort(inEpisodeOrder);
      const ordered = [...newest.slice(-1), ...events].sort(inEpisodeOrder);
      return ordered.slice(ordered.findIndex((parcel) => events.includes(parcel)));
    });
    return [...parcels.filter((parcel) => !isAlerting(parcel)), ...episodes];
  }

  /** The events of these alerts' episodes that the destination has been sent as they now are. */
  private async sentOfEpisodes(alerts: Alerting[]): Promise<Alerting[]> {
    const episodes = new Set(alerts.map(({ entry }) => entry.episode));
    const events: Addressed[] = [];
    for (const alike of groups(alerts, ({ device }) => device.id)) {
      const [{ device }] = alike;
      const from = Math.min(...alike.map(({ entry }) => entry.when.earliest ?? -Infinity));
      const where = (entry: Entry): boolean => entry.kind === 'alert' && episodes.has(entry.episode);
      const filter = { devices: [device.id], kinds: ['alert' as const], time: { from }, where };
      for await (const found of this.timeline.entries.scan(filter))
        events.push(...found.map((entry) => ({ entry, device })));
    }
    const standing = await this.handed.standingOf(events.map(({ entry }) => entry));
    return events.filter(isAlerting).filter(({ entry }) => standing.get(entry.id)?.held.includes(entry.version));
  }

  /** An alert cites no reading of another wearer, nor one that a server could never be given. */
  private async addCause(parcel: Alerting): Promise<void> {
    const { entry } = parcel;
    if (!entry.cause) return;
    const cause = await this.timeline.entries.read(entry.cause.readingId);
    if (cause ? cause.patient !== entry.patient : this.sink.carries) parcel.entry = { ...entry, cause: undefined };
    else if (cause?.kind === 'reading' && this.sink.carries?.(cause)) parcel.cause = cause;
  }
}
