// Decides which of the log's changes one destination gets, and what travels with each.
import type { Parcel, RefusedItem } from '../model/delivery.js';
import type { Entry } from '../model/timeline.js';
import type { Timeline } from '../timeline/timeline.js';
import type { Addressed, Destination, Sink } from './destination.js';
import { matcherOf } from './filter.js';
import type { Enrolment } from './ledger.js';
import { groups } from './lists.js';
import { Thinning } from './thinning.js';

export class Selection {
  private readonly matches: ReturnType<typeof matcherOf>;
  private readonly thinning?: Thinning;

  constructor(
    private readonly timeline: Timeline,
    { name, filter }: Destination,
    private readonly sink: Sink,
    private readonly enrolment: Enrolment,
  ) {
    this.matches = matcherOf(filter);
    if (filter.intervalMs) this.thinning = new Thinning(timeline.documents, name, filter.intervalMs);
  }

  async ofChanges(entries: Entry[]): Promise<Addressed[]> {
    const parcels: Addressed[] = [];
    for (const parcel of await this.addressed(entries.map((entry) => ({ entry })))) {
      const wanted = this.wants(parcel);
      if (parcel.entry.version > 1 && (!wanted || this.sink.appendOnly))
        parcels.push(...(await this.withdrawals(parcel)));
      if (wanted) parcels.push(parcel);
    }
    return this.withCauses((await this.thinning?.thin(parcels)) ?? parcels);
  }

  /** An entry that was corrected since its refusal is left out: the correction came through the cursor. */
  async ofRefused(item: Pick<RefusedItem, 'entries'>): Promise<Addressed[]> {
    const { entries } = this.timeline;
    const current = new Map<string, Entry>();
    for await (const found of entries.scan({ ids: item.entries.map(({ id }) => id) })) {
      for (const entry of found) current.set(entry.id, entry);
    }
    const parcels: Parcel[] = [];
    const resentAt = Date.now();
    for (const { id, version, withdrawn } of item.entries) {
      const entry = withdrawn ? (await entries.history(id)).find((old) => old.version === version) : current.get(id);
      const rightAfterAll = withdrawn && current.get(id)?.patient === entry?.patient;
      if (entry?.version === version && !rightAfterAll) parcels.push({ entry, withdrawn, resentAt });
    }
    return this.withCauses(await this.addressed(parcels));
  }

  private wants({ entry, device }: Addressed): boolean {
    return this.matches(entry, device) && this.sink.takes(entry);
  }

  private async addressed(parcels: Parcel[]): Promise<Addressed[]> {
    const ids = [...new Set(parcels.map(({ entry }) => entry.source.id))];
    const found = ids.length > 0 ? await this.timeline.registry.devices({ ids, limit: ids.length }) : [];
    const devices = new Map(found.map((device) => [device.id, device]));
    return parcels.map((parcel) => {
      const device = devices.get(parcel.entry.source.id);
      if (!device) throw new Error(`The registry lacks the device ${parcel.entry.source.id}`);
      return { ...parcel, device };
    });
  }

  /** The earlier versions that the destination may hold under another patient. In doubt, it is told. */
  private async withdrawals({ entry, device }: Addressed): Promise<Addressed[]> {
    const { enrolledAt, from } = this.enrolment;
    if (entry.lastUpdated < enrolledAt) return [];
    const mayHold = (await this.timeline.entries.history(entry.id))
      .filter((old) => old.version < entry.version && old.patient !== entry.patient)
      .filter((old) => from === 'start' || old.lastUpdated >= enrolledAt)
      .map((old): Addressed => ({ entry: old, device, withdrawn: true }))
      .filter((parcel) => this.wants(parcel));
    return groups(mayHold, ({ entry }) => (this.sink.appendOnly ? entry.patient : '')).map(([newest]) => newest);
  }

  private async withCauses(parcels: Addressed[]): Promise<Addressed[]> {
    for (const parcel of parcels) {
      const { entry } = parcel;
      if (entry.kind !== 'alert' || !entry.cause) continue;
      const versions = parcel.withdrawn
        ? await this.timeline.entries.history(entry.cause.readingId)
        : [await this.timeline.entries.read(entry.cause.readingId)];
      const cause = versions.find((version) => !parcel.withdrawn || version?.patient === entry.patient);
      if (cause?.kind === 'reading') parcel.cause = cause;
    }
    return parcels;
  }
}
