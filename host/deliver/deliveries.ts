// What an operator can see and do about destinations. It needs only the store.
import type { Deliveries } from '../model/delivery.js';
import { FhirwickError } from '../model/errors.js';
import type { Lane, Timeline } from '../model/services.js';
import type { Enrolment } from './destination.js';
import {
  allOf,
  DESTINATIONS,
  enrolmentOf,
  eraseDestination,
  sentVersionsOf,
  LANES,
  laneState,
  leaseOf,
  oldestItem,
  owedOf,
  pagesOf,
  picksOf,
  refusedOf,
  removal,
  retriesOf,
  type KeptItem,
} from './destination-state.js';
import { pruneBuckets } from './buckets.js';
import { pruneEpisodes } from './episodes.js';
import { stored } from './refused-items.js';
import { lagOf, statusOf } from './status.js';

export function openDeliveries(timeline: Timeline): Deliveries {
  const { documents } = timeline;

  async function known(name: string): Promise<Enrolment> {
    const enrolment = await enrolmentOf(documents, name);
    if (!enrolment) throw new FhirwickError('not-found', `There is no destination named "${name}".`);
    return enrolment;
  }

  async function item(name: string, id: string): Promise<{ id: string; body: KeptItem }> {
    const body = await documents.get<KeptItem>(refusedOf(name), id);
    if (!body) throw new FhirwickError('not-found', `The destination "${name}" has no refused item "${id}".`);
    return { id, body };
  }

  return {
    async statuses() {
      const enrolled = await allOf<Enrolment>(documents, DESTINATIONS);
      return Promise.all(enrolled.map(({ id, body }) => statusOf(timeline, id, body)));
    },

    async refused(name, page) {
      await known(name);
      const items = await documents.list<KeptItem>(refusedOf(name), page);
      return items.map(({ id, body: { reason, refusedAt, deviceId, patient, entries } }) => ({
        id,
        reason,
        refusedAt,
        deviceId,
        patient,
        entries,
      }));
    },

    async retry(name, only) {
      await known(name);
      const askedAt = Date.now();
      let count = 0;
      for await (const page of only ? [[await item(name, only)]] : pagesOf<KeptItem>(documents, refusedOf(name))) {
        // What is refused anew while this runs is not sent yet again.
        const due = page.filter(({ body }) => only || body.refusedAt <= askedAt);
        await documents.write(
          due.flatMap(({ id, body }) => [removal(refusedOf(name), id), stored(retriesOf(name), id, body)]),
        );
        count += due.length;
      }
      return count;
    },

    async discard(name, id) {
      await item(name, id);
      await documents.write([removal(refusedOf(name), id)]);
    },

    async forget(name) {
      const { kind } = await known(name);
      if (kind === 'rest-hook' || kind === 'websocket') {
        throw new FhirwickError('conflict', `"${name}" belongs to a Subscription. Delete that instead.`);
      }
      const lease = await documents.lease(leaseOf(name));
      if (!lease)
        throw new FhirwickError(
          'conflict',
          `A gateway is serving "${name}". Take it out of that gateway's settings first.`,
        );
      await eraseDestination(documents, name).finally(() => lease.release());
    },
  };
}

/** How far back a destination still needs the log, served or not, its refused items included. */
export async function heldCursors(
  { documents }: Timeline,
  name: string,
): Promise<{ lane: Lane; cursor: string | undefined }[]> {
  const held = [];
  for (const lane of LANES) {
    held.push({ lane, cursor: (await laneState(documents, name, lane)).cursor });
    // An item moves between the two collections, so the first is read again.
    for (const collection of [refusedOf(name), retriesOf(name), refusedOf(name)]) {
      const item = await oldestItem(documents, collection, lane);
      if (item) held.push({ lane, cursor: item.body.cursor });
    }
  }
  return held;
}

/** Retention: deletes the logs that arrived before `before` and that no destination still needs. Returns how many. */
export async function pruneDelivered(timeline: Timeline, before: number): Promise<number> {
  const names = (await allOf(timeline.documents, DESTINATIONS)).map(({ id }) => id);
  const cursors = [];
  for (const name of names) cursors.push(...(await heldCursors(timeline, name)));
  const removed = await timeline.upkeep.prune(before, cursors);
  for (const name of names) {
    // What is owed is about entries that have gone, and rests on these notes.
    if ((await timeline.documents.count(owedOf(name))) > 0) continue;
    const { seconds } = await lagOf(timeline, name);
    for (const buckets of [picksOf(name), sentVersionsOf(name)])
      await pruneBuckets(timeline, buckets, before - seconds * 1000);
    await pruneEpisodes(timeline, name, before);
  }
  return removed;
}
