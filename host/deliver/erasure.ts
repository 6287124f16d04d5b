// What an erasure means for delivery: what destinations are owed is put by first, and their words are blanked after.
import { groups } from '../model/lists.js';
import type { Timeline } from '../model/services.js';
import type { AlertEvent, Entry, PatientRef } from '../model/timeline.js';
import type { ErasureHook } from '../upkeep/erase.js';
import { heldCursors } from './deliveries.js';
import {
  allOf,
  DESTINATIONS,
  episodesOf,
  pagesOf,
  refusedOf,
  retriesOf,
  type Change,
  type KeptItem,
} from './destination-state.js';
import { isEnd, toldId } from './episodes.js';
import { blankLastErrors, WITHHELD } from './last-errors.js';
import { orphan } from './orphans.js';
import { debtsOf, historyReader, requestsFor, type Owed } from './owed.js';
import { PatientNames } from './patient-names.js';
import { stored } from './refused-items.js';
import { SentVersions } from './sent-versions.js';

class Erasure {
  private readonly sent: SentVersions;
  private readonly names: PatientNames;

  constructor(
    private readonly timeline: Timeline,
    private readonly name: string,
    private readonly patients: PatientRef[],
    private readonly devices: string[],
  ) {
    this.sent = new SentVersions(timeline.documents, name);
    this.names = new PatientNames(timeline.documents, name);
  }

  private isErased({ patient }: Entry): boolean {
    return patient !== undefined && this.patients.includes(patient);
  }

  /** A correction that the destination has not had lies past one of its cursors. */
  async keepRetractions(): Promise<void> {
    const { timeline, name, devices } = this;
    let from = Infinity;
    for (const { lane, cursor } of await heldCursors(timeline, name))
      from = Math.min(from, (await timeline.entries.changes(lane, cursor, 0)).oldest ?? Infinity);
    if (from === Infinity) return;
    for await (const corrected of timeline.entries.scan({
      devices,
      updated: { from },
      where: ({ version }) => version > 1,
    })) {
      const [standing, historyOf] = [await this.sent.standingOf(corrected), historyReader(timeline, name)];
      const [owed, vanishing]: [Owed[], Owed[]] = [[], []];
      for (const entry of corrected) {
        const held = standing.get(entry.id)!.held.filter((version) => version < entry.version);
        const former =
          held.length > 0 ? (await historyOf(entry.id)).filter(({ version }) => held.includes(version)) : [];
        for (const old of former.filter(({ patient }) => patient !== entry.patient)) {
          // Where the entry stays, its correction is still to come through the log, and voids this version then.
          if (this.isErased(entry)) vanishing.push({ entry: await this.asSent(old), withdrawn: true });
          else if (this.isErased(old)) owed.push({ entry: await this.asSent(old), withdrawn: true });
        }
      }
      await this.write([...debtsOf(name, [...owed, ...vanishing]), ...(await requestsFor(timeline, name, vanishing))]);
    }
  }

  async keepEnds(): Promise<void> {
    const { timeline, name, devices, patients } = this;
    const events: AlertEvent[] = [];
    for await (const found of timeline.entries.scan({ devices, patients, kinds: ['alert'] }))
      events.push(...(found as AlertEvent[]));
    for (const episode of groups(events, toldId)) {
      if ((await timeline.documents.get(episodesOf(name), toldId(episode[0]))) === undefined) continue;
      const end = episode.findLast(isEnd);
      if (!end) await this.write([orphan(name, episode.at(-1)!)]);
      else if (!(await this.sent.standingOf([end])).get(end.id)?.isAccepted) {
        const owed = [{ entry: await this.asSent(end) }];
        await this.write([...debtsOf(name, owed), ...(await requestsFor(timeline, name, owed))]);
      }
    }
  }

  /** The first release stored a refused retraction as it did any item, to go with its patient. */
  async keepRefusedRetractions(): Promise<void> {
    await rewriteItems(this.timeline, this.name, (item) => {
      const entries = item.entries.filter(({ withdrawn }) => withdrawn);
      return item.patient && this.patients.includes(item.patient) && entries.length > 0
        ? { ...item, entries }
        : undefined;
    });
  }

  private async asSent(entry: Entry): Promise<Entry> {
    return { ...entry, patient: entry.patient && (await this.names.sentAs(entry.patient)) };
  }

  private async write(changes: Change[]): Promise<void> {
    if (changes.length > 0) await this.timeline.documents.write(changes);
  }
}

async function rewriteItems(
  { documents }: Timeline,
  name: string,
  change: (item: KeptItem) => KeptItem | undefined,
): Promise<void> {
  for (const collection of [refusedOf(name), retriesOf(name)]) {
    for await (const page of pagesOf<KeptItem>(documents, collection)) {
      const changes = page.flatMap(({ id, body }) => {
        const changed = change(body);
        return changed ? [stored(collection, id, changed)] : [];
      });
      if (changes.length > 0) await documents.write(changes);
    }
  }
}

/** Whether the text holds the patient's id as a word, plain or as in a URL. */
function mentions(text: string, patient: PatientRef): boolean {
  const id = patient.slice(patient.includes('|') ? patient.indexOf('|') + 1 : patient.indexOf('/') + 1);
  const spellings = [id, encodeURIComponent(id)].map((each) => each.replace(/\W/g, '\\$&'));
  return new RegExp(`(?:^|[^A-Za-z0-9]|%[0-9A-F]{2})(?:${spellings.join('|')})(?![A-Za-z0-9])`, 'i').test(text);
}

/** `timeline` is asked for late, as the hook is part of it. */
export function deliveryErasure(timelineOf: () => Timeline): ErasureHook {
  const names = async (): Promise<string[]> => (await allOf(timelineOf().documents, DESTINATIONS)).map(({ id }) => id);
  return {
    async before(patients, deviceIds) {
      for (const name of await names()) {
        const erasure = new Erasure(timelineOf(), name, patients, deviceIds);
        await erasure.keepRetractions();
        await erasure.keepEnds();
        await erasure.keepRefusedRetractions();
      }
    },
    async after(patients) {
      for (const name of await names()) {
        await blankLastErrors(timelineOf().documents, name);
        // A refusal of one patient's entries may speak of another, such as the device's wearer.
        await rewriteItems(timelineOf(), name, (item) =>
          patients.some((patient) => mentions(item.reason, patient)) ? { ...item, reason: WITHHELD } : undefined,
        );
      }
    },
  };
}
