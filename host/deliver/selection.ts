// Decides which of the log's changes one destination gets, and what travels with each.
import type { OutgoingEntry, RefusedItem } from '../model/delivery.js';
import type { AlertEvent, Device, Entry } from '../model/timeline.js';
import type { Timeline } from '../model/services.js';
import type { Addressed, Destination, Sink } from './destination.js';
import { matcherOf } from './filter.js';
import { SentVersions } from './sent-versions.js';
import { groups } from './lists.js';
import { Thinning } from './thinning.js';

type Alerting = Addressed & OutgoingEntry<AlertEvent>;

const isAlerting = (outgoing: Addressed): outgoing is Alerting =>
  outgoing.entry.kind === 'alert' && !outgoing.withdrawn;
const contentsOf = ({ entry, cause }: OutgoingEntry): Entry[] => (cause ? [cause, entry] : [entry]);

const stageOf = ({ phase, state }: AlertEvent): number => (phase === 'start' ? 0 : state === 'inactive' ? 2 : 1);
const inEpisodeOrder = ({ entry: a }: Alerting, { entry: b }: Alerting): number =>
  stageOf(a) - stageOf(b) || a.when.at - b.when.at;

export class Selection {
  private readonly matches: ReturnType<typeof matcherOf>;
  private readonly thinning?: Thinning;
  private readonly sent: SentVersions;

  constructor(
    private readonly timeline: Timeline,
    { name, filter }: Destination,
    private readonly sink: Sink,
  ) {
    this.matches = matcherOf(filter);
    this.sent = new SentVersions(timeline.documents, name);
    if (filter.intervalMs) this.thinning = new Thinning(timeline.documents, name, filter.intervalMs);
  }

  async ofChanges(entries: Entry[]): Promise<Addressed[]> {
    const standing = await this.sent.standingOf(entries.filter(({ version }) => version > 1));
    const outgoingEntries: Addressed[] = [];
    for (const outgoing of await this.addressed(entries.map((entry) => ({ entry })))) {
      const known = standing.get(outgoing.entry.id);
      // The alert lane gives a lagging destination a correction early, and then again in its own place.
      if (known?.isAccepted) continue;
      if (known) outgoing.former = await this.formerVersions(outgoing.entry, known.held);
      const wanted = this.wants(outgoing);
      if (known && (!wanted || this.sink.appendOnly)) outgoingEntries.push(...this.withdrawals(outgoing));
      if (wanted) outgoingEntries.push(outgoing);
    }
    return this.completed((await this.thinning?.thin(outgoingEntries)) ?? outgoingEntries);
  }

  /** An entry that was corrected since its refusal is left out: the correction came through the cursor. */
  async ofRefused(item: Pick<RefusedItem, 'entries'>): Promise<Addressed[]> {
    const { entries } = this.timeline;
    const current = new Map<string, Entry>();
    for await (const found of entries.scan({ ids: item.entries.map(({ id }) => id) })) {
      for (const entry of found) current.set(entry.id, entry);
    }
    const standing = await this.sent.standingOf([...current.values()]);
    const outgoingEntries: OutgoingEntry[] = [];
    const resentAt = Date.now();
    for (const { id, version, withdrawn } of item.entries) {
      const entry = withdrawn ? (await entries.history(id)).find((old) => old.version === version) : current.get(id);
      const rightAfterAll = current.get(id)?.patient === entry?.patient;
      const isReplaced = !this.sink.appendOnly && (standing.get(id)?.held[0] ?? version) > version;
      if (entry?.version === version && !(withdrawn && (rightAfterAll || isReplaced)))
        outgoingEntries.push({ entry, withdrawn, resentAt });
    }
    return this.completed(await this.addressed(outgoingEntries));
  }

  /** A correction that was refused leaves the version before it standing, under the wrong patient. */
  async ofUncorrected(refused: Addressed[]): Promise<Addressed[]> {
    if (this.sink.appendOnly) return [];
    const corrections = refused
      .filter(({ withdrawn, resentAt }) => !withdrawn && !resentAt)
      .flatMap((outgoing) => contentsOf(outgoing).map((entry) => ({ entry, device: outgoing.device })))
      .filter(({ entry }) => entry.version > 1);
    const standing = await this.sent.standingOf(corrections.map(({ entry }) => entry));
    const outgoingEntries: Addressed[] = [];
    for (const [{ entry, device }] of groups(corrections, ({ entry }) => entry.id)) {
      const former = await this.formerVersions(entry, standing.get(entry.id)?.held ?? []);
      outgoingEntries.push(...this.withdrawals({ entry, device, former }));
    }
    return outgoingEntries;
  }

  /** Call it before any of them is sent. */
  async noteSending(outgoingEntries: Addressed[]): Promise<void> {
    const entries = outgoingEntries.filter(({ withdrawn }) => !withdrawn).flatMap(contentsOf);
    if (entries.length === 0) return;
    await this.sent.consult(async (marksOf) => {
      for (const entry of entries) (await marksOf(entry)).setHeld(entry.version, true);
    });
  }

  async noteAccepted(outgoingEntries: Addressed[]): Promise<void> {
    const amending = outgoingEntries.filter(
      (outgoing) => outgoing.withdrawn || contentsOf(outgoing).some((one) => one.version > 1),
    );
    if (amending.length === 0) return;
    await this.sent.consult(async (marksOf) => {
      for (const outgoing of amending) {
        const { withdrawn, former = [outgoing.entry] } = outgoing;
        for (const entry of contentsOf(outgoing)) {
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
  async isOutdated(outgoingEntries: Addressed[]): Promise<boolean> {
    const devices = await this.devicesOf(outgoingEntries);
    return groups(outgoingEntries, ({ device }) => device.id).some(
      ([{ device }]) => JSON.stringify(device.wearings) !== JSON.stringify(devices.get(device.id)?.wearings),
    );
  }

  private wants({ entry, device }: Addressed): boolean {
    return this.matches(entry, device) && this.sink.takes(entry);
  }

  private async devicesOf(outgoingEntries: OutgoingEntry[]): Promise<Map<string, Device>> {
    const ids = [...new Set(outgoingEntries.map(({ entry }) => entry.source.id))];
    const found = ids.length > 0 ? await this.timeline.registry.devices({ ids, limit: ids.length }) : [];
    return new Map(found.map((device) => [device.id, device]));
  }

  private async addressed(outgoingEntries: OutgoingEntry[]): Promise<Addressed[]> {
    const devices = await this.devicesOf(outgoingEntries);
    return outgoingEntries.map((outgoing) => {
      const device = devices.get(outgoing.entry.source.id);
      if (!device) throw new Error(`The registry lacks the device ${outgoing.entry.source.id}`);
      return { ...outgoing, device };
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
    const outgoingEntries = await this.withEpisodesInOrder(selected);
    for (const outgoing of outgoingEntries.filter(isAlerting)) await this.addCause(outgoing);
    // A reading that travels with an alert replaces its earlier version, and must not be voided after that.
    const causes = new Set(outgoingEntries.map(({ cause }) => cause?.id));
    return outgoingEntries.filter(({ entry, withdrawn }) => !withdrawn || !causes.has(entry.id));
  }

  /** A corrected or retried event may be older than one already sent. That one then follows it again, and stands. */
  private async withEpisodesInOrder(outgoingEntries: Addressed[]): Promise<Addressed[]> {
    const alerts = outgoingEntries.filter(isAlerting);
    const late = alerts.filter(({ entry, resentAt }) => entry.version > 1 || entry.late || resentAt);
    if (late.length === 0) return outgoingEntries;
    const sent = (await this.sentOfEpisodes(late)).filter(
      ({ entry }) => !alerts.some((it) => it.entry.id === entry.id),
    );
    const episodes = groups(alerts, ({ entry }) => entry.episode).flatMap((events) => {
      const newest = sent.filter(({ entry }) => entry.episode === events[0].entry.episode).sort(inEpisodeOrder);
      const ordered = [...newest.slice(-1), ...events].sort(inEpisodeOrder);
      return ordered.slice(ordered.findIndex((outgoing) => events.includes(outgoing)));
    });
    return [...outgoingEntries.filter((outgoing) => !isAlerting(outgoing)), ...episodes];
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
    const standing = await this.sent.standingOf(events.map(({ entry }) => entry));
    return events.filter(isAlerting).filter(({ entry }) => standing.get(entry.id)?.held.includes(entry.version));
  }

  /** An alert cites no reading of another wearer, nor one that a server could never be given. */
  private async addCause(outgoing: Alerting): Promise<void> {
    const { entry } = outgoing;
    if (!entry.cause) return;
    const cause = await this.timeline.entries.read(entry.cause.readingId);
    if (cause ? cause.patient !== entry.patient : this.sink.carries) outgoing.entry = { ...entry, cause: undefined };
    else if (cause?.kind === 'reading' && this.sink.carries?.(cause)) outgoing.cause = cause;
  }
}
