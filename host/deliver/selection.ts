// Decides which of the log's changes one destination gets, and what travels with each.
import type { DeliveryFilter, OutgoingEntry } from '../model/delivery.js';
import { groups } from '../model/lists.js';
import type { Device, Entry } from '../model/timeline.js';
import type { Timeline } from '../model/services.js';
import type { Addressed, Destination, Sink, Enrolment } from './destination.js';
import type { Change, KeptItem } from './destination-state.js';
import { Episodes, isAlerting, isEnd, type Alerting } from './episodes.js';
import { isInPlace, isOfPatients, matcherOf } from './filter.js';
import { historyReader } from './owed.js';
import { knownAs, PatientNames, visitOf } from './patient-names.js';
import { SentVersions } from './sent-versions.js';
import { Thinning } from './thinning.js';

type HistoryOf = ReturnType<typeof historyReader>;

const contentsOf = ({ entry, cause }: OutgoingEntry): Entry[] => (cause ? [cause, entry] : [entry]);
const hasWorn = ({ patient }: Entry, device: Device | undefined): boolean =>
  !!device?.wearings.some((wearing) => wearing.patient === patient);

/** A Subscription's criteria may name the patient by any of their identifiers. */
function underAnyName<Some extends Entry>(entry: Some, device: Device, test: (entry: Some) => unknown): boolean {
  if (test(entry)) return true;
  const others = entry.patient === undefined ? [] : knownAs(entry.patient, device).slice(1);
  return others.some((patient) => test({ ...entry, patient }));
}

export class Selection {
  readonly episodes: Episodes;
  readonly names: PatientNames;
  private readonly name: string;
  private readonly filter: DeliveryFilter;
  private readonly wants: (entry: Entry, device: Device) => boolean;
  private readonly thinning?: Thinning;
  private readonly sent: SentVersions;

  constructor(
    private readonly timeline: Timeline,
    destination: Destination,
    enrolment: Enrolment,
    private readonly sink: Sink,
  ) {
    const { name, filter, patientSystem } = destination;
    const matches = matcherOf(filter);
    [this.name, this.filter] = [name, filter];
    this.wants = (entry, device) => matches(entry, device) && this.takes(entry, device);
    this.sent = new SentVersions(timeline.documents, name);
    this.names = new PatientNames(timeline.documents, name, patientSystem);
    this.episodes = new Episodes(timeline, destination, enrolment, this.sent, this.wants);
    if (filter.intervalMs) this.thinning = new Thinning(timeline.documents, name, filter.intervalMs);
  }

  async ofChanges(entries: Entry[]): Promise<Addressed[]> {
    const { appendOnly, rings } = this.sink;
    const historyOf = historyReader(this.timeline, this.name);
    const standing = await this.sent.standingOf(entries.filter(({ version }) => version > 1));
    const addressed = await this.addressed(entries.map((entry) => ({ entry })));
    const over = rings ? await this.episodes.overBeforeStart(addressed) : undefined;
    const outgoingEntries: Addressed[] = [];
    for (const outgoing of addressed) {
      const known = standing.get(outgoing.entry.id);
      if (known) outgoing.former = await formerVersions(outgoing.entry, known.held, historyOf);
      const wanted =
        !over?.has(outgoing) && (this.wants(outgoing.entry, outgoing.device) || (await this.isOwed(outgoing)));
      if (known && (appendOnly || (!wanted && !known.isAccepted))) outgoingEntries.push(...this.withdrawals(outgoing));
      // The alert lane gives a lagging destination a correction early, and then again in its own place.
      if (wanted && !known?.isAccepted) outgoingEntries.push(outgoing);
    }
    return this.completed((await this.thinning?.thin(outgoingEntries)) ?? outgoingEntries);
  }

  /** As they are now, or as they are owed. */
  async entriesOf({ entries }: KeptItem): Promise<Entry[]> {
    const [current, historyOf] = [await this.current(entries), historyReader(this.timeline, this.name)];
    const found = [];
    for (const { id } of entries) found.push(current.get(id) ?? (await historyOf(id))[0] ?? []);
    return found.flat();
  }

  /** An entry that was corrected since its refusal is left out: the correction came through the cursor. */
  async ofRefused(item: KeptItem): Promise<Addressed[]> {
    const [current, historyOf] = [await this.current(item.entries), historyReader(this.timeline, this.name)];
    // The first release told a device's refusal only by its words.
    const isDeviceOnly = item.ofDevice ?? (item.reason.startsWith(`Device/${item.deviceId} was `) || undefined);
    const resent = { resentAt: Date.now(), refusals: item.refusals ?? 1, isDeviceOnly };
    const found: Omit<Addressed, 'device'>[] = [];
    for (const { id, version, withdrawn } of item.entries) {
      const entry =
        withdrawn || item.isOwed ? (await historyOf(id)).find((old) => old.version === version) : current.get(id);
      if (entry?.version === version) found.push({ entry, withdrawn, ...resent });
    }
    const due: Addressed[] = [];
    for (const outgoing of await this.addressed(found)) {
      const { entry, withdrawn } = outgoing;
      if (withdrawn) outgoing.former = await this.stillWrong(outgoing, current.get(entry.id), historyOf);
      else if (entry.version > 1)
        outgoing.former = await formerVersions(
          entry,
          (await this.sent.standingOf([entry])).get(entry.id)!.held,
          historyOf,
        );
      if (!withdrawn || isDeviceOnly || outgoing.former?.length) due.push(outgoing);
    }
    return this.completed(due);
  }

  /** What may be taken where these were not. */
  async inPlaceOf(refused: Addressed[]): Promise<{ withdrawals: Addressed[]; bareAlerts: Map<Addressed, Addressed> }> {
    // The objection may be to the reading that an alert brings along.
    const laden = refused
      .filter(isAlerting)
      .filter(({ cause, resentAt, shownAs }) => cause && resentAt && shownAs !== null);
    const bare = ({ cause, ...rest }: Alerting): Addressed => ({ ...rest, entry: { ...rest.entry, cause: undefined } });
    return {
      withdrawals: await this.ofUncorrected(refused),
      bareAlerts: new Map(laden.map((each) => [each, bare(each)])),
    };
  }

  /** Call it before any of them is sent. Returns its notes on the episodes that are new to the destination. */
  async noteSending(outgoingEntries: Addressed[]): Promise<Change[]> {
    const due = outgoingEntries.filter(({ withdrawn, isDeviceOnly }) => !withdrawn && !isDeviceOnly);
    if (due.length === 0) return [];
    const news = await this.episodes.notesOn(due);
    const notes = [...news, ...(await this.names.notesOn(due))];
    await this.sent.consult(async (marksOf) => {
      for (const entry of due.flatMap(contentsOf)) (await marksOf(entry)).setHeld(entry.version, true);
      for (const { entry } of due.filter(({ isRepeat }) => isRepeat))
        (await marksOf(entry)).setAccepted(entry.version, false);
    }, notes);
    return news;
  }

  async noteAccepted(outgoingEntries: Addressed[]): Promise<void> {
    const isNoted = (entry: Entry): boolean => entry.version > 1 || isEnd(entry);
    const amending = outgoingEntries.filter((outgoing) => outgoing.withdrawn ?? contentsOf(outgoing).some(isNoted));
    if (amending.length === 0) return;
    await this.sent.consult(async (marksOf) => {
      for (const outgoing of amending) {
        const { withdrawn, former = [outgoing.entry] } = outgoing;
        for (const entry of contentsOf(outgoing)) {
          const marks = await marksOf(entry);
          const voided = withdrawn ? former.map(({ version }) => version) : [];
          const replaced = this.sink.appendOnly ? [] : marks.held(entry.version - 1);
          for (const version of [...voided, ...replaced]) marks.setHeld(version, false);
          if (!withdrawn && isNoted(entry)) marks.setAccepted(entry.version, true);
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

  /** Those whose patient has been erased since they were selected, or turned out never to have worn the device. */
  async ofFormerWearers(outgoingEntries: Addressed[]): Promise<Set<Addressed>> {
    const devices = await this.devicesOf(outgoingEntries);
    const isGone = ({ entry, device, withdrawn }: Addressed): boolean =>
      !withdrawn && hasWorn(entry, device) && !hasWorn(entry, devices.get(device.id));
    return new Set(outgoingEntries.filter(isGone));
  }

  private takes(entry: Entry, device: Device): boolean {
    return underAnyName(entry, device, (named) => this.sink.takes(named));
  }

  /** Whoever got an event of an episode gets the rest, wherever the device has gone. */
  private async isOwed({ entry, device, former = [] }: Addressed): Promise<boolean> {
    if (entry.kind !== 'alert' || !this.takes(entry, device)) return false;
    return former.some(({ patient }) => patient === entry.patient) || this.episodes.isTold(entry);
  }

  private async current(named: { id: string }[]): Promise<Map<string, Entry>> {
    const current = new Map<string, Entry>();
    for await (const found of this.timeline.entries.scan({ ids: named.map(({ id }) => id) })) {
      for (const entry of found) current.set(entry.id, entry);
    }
    return current;
  }

  /** The versions that a refused retraction would still void. */
  private async stillWrong(
    { entry, device }: Addressed,
    current: Entry | undefined,
    historyOf: HistoryOf,
  ): Promise<Entry[]> {
    const newest = current ?? entry;
    const standing = (await this.sent.standingOf([newest])).get(entry.id)!;
    const name = entry.patient && (await this.names.sentAs(entry.patient));
    const isRightAfterAll =
      current && (current.patient === entry.patient || (name && name === this.names.current(current, device)));
    if (isRightAfterAll || !standing.held.includes(entry.version)) return [];
    return (await historyOf(entry.id)).filter(
      (old) => old.patient === entry.patient && standing.held.includes(old.version),
    );
  }

  /** A correction that was refused leaves the version before it standing, under the wrong patient. */
  private async ofUncorrected(refused: Addressed[]): Promise<Addressed[]> {
    if (this.sink.appendOnly) return [];
    const corrections = refused
      .filter(({ withdrawn, resentAt }) => !withdrawn && !resentAt)
      .flatMap((outgoing) => contentsOf(outgoing).map((entry) => ({ entry, device: outgoing.device })))
      .filter(({ entry }) => entry.version > 1);
    const standing = await this.sent.standingOf(corrections.map(({ entry }) => entry));
    const historyOf = historyReader(this.timeline, this.name);
    const outgoingEntries: Addressed[] = [];
    for (const [{ entry, device }] of groups(corrections, ({ entry }) => entry.id)) {
      const former = await formerVersions(entry, standing.get(entry.id)?.held ?? [], historyOf);
      outgoingEntries.push(...this.withdrawals({ entry, device, former }));
    }
    await this.names.address(outgoingEntries);
    return outgoingEntries;
  }

  private async devicesOf(outgoingEntries: OutgoingEntry[]): Promise<Map<string, Device>> {
    const ids = [...new Set(outgoingEntries.map(({ entry }) => entry.source.id))];
    const found = ids.length > 0 ? await this.timeline.registry.devices({ ids, limit: ids.length }) : [];
    return new Map(found.map((device) => [device.id, device]));
  }

  private async addressed(outgoingEntries: Omit<Addressed, 'device'>[]): Promise<Addressed[]> {
    const devices = await this.devicesOf(outgoingEntries);
    // Where a device has gone is no business of the ward that it left.
    for (const [id, device] of devices)
      if (!isInPlace(this.filter, device)) devices.set(id, { ...device, location: undefined, place: undefined });
    return outgoingEntries.map((outgoing) => {
      const device = devices.get(outgoing.entry.source.id);
      if (!device) throw new Error(`The registry lacks the device ${outgoing.entry.source.id}`);
      return { ...outgoing, device };
    });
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
    const outgoingEntries = await this.episodes.inOrder(selected);
    for (const outgoing of outgoingEntries.filter(isAlerting)) await this.addCause(outgoing);
    for (const outgoing of outgoingEntries)
      if (!outgoing.withdrawn) outgoing.visit = visitOf(outgoing.entry, outgoing.device);
    await this.names.address(outgoingEntries);
    // A reading that travels with an alert replaces its earlier version, and must not be voided after that.
    const causes = new Set(outgoingEntries.map(({ cause }) => cause?.id));
    return outgoingEntries.filter(({ entry, withdrawn }) => !withdrawn || !causes.has(entry.id));
  }

  /** An alert cites no reading of another wearer, or of one outside the filter, nor one that a server could never be given. */
  private async addCause(outgoing: Alerting): Promise<void> {
    const { entry, device } = outgoing;
    if (!entry.cause) return;
    const cause = await this.timeline.entries.read(entry.cause.readingId);
    const isAnothers = !isOfPatients(this.filter, entry.patient, device) || (cause && cause.patient !== entry.patient);
    if (isAnothers || (!cause && this.sink.carries)) outgoing.entry = { ...entry, cause: undefined };
    else if (cause?.kind === 'reading' && underAnyName(cause, device, (named) => this.sink.carries?.(named)))
      outgoing.cause = cause;
  }
}

async function formerVersions({ id, version }: Entry, held: number[], historyOf: HistoryOf): Promise<Entry[]> {
  const earlier = held.filter((each) => each < version);
  return earlier.length > 0 ? (await historyOf(id)).filter((old) => earlier.includes(old.version)) : [];
}
