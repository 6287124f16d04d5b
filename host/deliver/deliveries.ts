// What an operator can see and do about destinations. It needs only the store.
import type { Deliveries, DestinationStatus } from '../model/delivery.js';
import { FhirwickError } from '../model/errors.js';
import type { Lane, Timeline } from '../model/services.js';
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
  pagesOf,
  picksOf,
  refusedOf,
  removal,
  retriesOf,
  type Enrolment,
  type KeptItem,
} from './destination-state.js';
import { pruneBuckets } from './buckets.js';

const DEFAULT_WARN_AFTER_MS = 120_000;
const REFUSALS_LOOKED_AT = 50;

type Progress = Pick<DestinationStatus, 'delivered' | 'deliveredAt' | 'lastError'> & { failing: boolean };

/** Both lanes together. While one is failing, `lastError` is its error. */
export async function progressOf({ documents }: Timeline, name: string): Promise<Progress> {
  const states = await Promise.all(LANES.map((lane) => laneState(documents, name, lane)));
  const failing = states.filter((state) => state.failing);
  const errors = (failing.length > 0 ? failing : states).flatMap(({ lastError }) => lastError ?? []);
  return {
    failing: failing.length > 0,
    delivered: states.reduce((sum, { delivered }) => sum + delivered, 0),
    deliveredAt: Math.max(...states.map(({ deliveredAt = 0 }) => deliveredAt)) || undefined,
    lastError: errors.sort((a, b) => b.at - a.at)[0],
  };
}

async function lagOf({ documents, entries }: Timeline, name: string): Promise<DestinationStatus['lag']> {
  const lag = { logs: 0, seconds: 0 };
  for (const lane of LANES) {
    const { behind, oldest = Date.now() } = await entries.changes(
      lane,
      (await laneState(documents, name, lane)).cursor,
      0,
    );
    lag.logs += behind;
    lag.seconds = Math.max(lag.seconds, Math.round((Date.now() - oldest) / 1000));
  }
  return lag;
}

async function troubleOf(
  { documents }: Timeline,
  name: string,
  { warnAfterMs = DEFAULT_WARN_AFTER_MS, enrolledAt }: Enrolment,
  lag: DestinationStatus['lag'],
): Promise<DestinationStatus['trouble']> {
  if (warnAfterMs === null) return undefined;
  const now = Date.now();
  const states = await Promise.all(LANES.map((lane) => laneState(documents, name, lane)));
  const failures = states.flatMap((state) => (state.failing && (state.failingSince ?? state.lastError?.at)) || []);
  const refused = await documents.list<KeptItem>(refusedOf(name), { after: 'urgent', limit: REFUSALS_LOOKED_AT });
  const troubles = [
    { cause: 'failing', since: Math.min(...failures) },
    { cause: 'refusing-alerts', since: Math.min(...refused.flatMap(({ body }) => body.alertSince ?? [])) },
    // What was stored before the destination was added has not been waiting for it.
    { cause: 'lagging', since: lag.logs > 0 ? Math.max(now - lag.seconds * 1000, enrolledAt) : Infinity },
  ] as const;
  return troubles.find(({ since }) => now - since >= warnAfterMs);
}

async function statusOf(timeline: Timeline, name: string, enrolment: Enrolment): Promise<DestinationStatus> {
  const { kind, target } = enrolment;
  const lag = await lagOf(timeline, name);
  const { failing, ...progress } = await progressOf(timeline, name);
  const state = failing ? 'failing' : lag.logs > 0 ? 'behind' : 'current';
  const retrying = await timeline.documents.count(retriesOf(name));
  return {
    name,
    kind,
    target,
    state,
    trouble: await troubleOf(timeline, name, enrolment, lag),
    lag,
    ...progress,
    refused: await timeline.documents.count(refusedOf(name)),
    retrying,
  };
}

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
      return items.map(({ id, body: { cursor, ...shown } }) => ({ id, ...shown }));
    },

    async retry(name, only) {
      await known(name);
      const askedAt = Date.now();
      let count = 0;
      for await (const page of only ? [[await item(name, only)]] : pagesOf<KeptItem>(documents, refusedOf(name))) {
        // What is refused anew while this runs is not sent yet again.
        const due = page.filter(({ body }) => only || body.refusedAt <= askedAt);
        await documents.write(
          due.flatMap(({ id, body }) => [
            removal(refusedOf(name), id),
            { collection: retriesOf(name), id, body, patient: body.patient },
          ]),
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

/** How far back each destination still needs the log, served or not, its refused items included. */
async function heldCursors(
  { documents }: Timeline,
  names: string[],
): Promise<{ lane: Lane; cursor: string | undefined }[]> {
  const held = [];
  for (const name of names) {
    for (const lane of LANES) {
      held.push({ lane, cursor: (await laneState(documents, name, lane)).cursor });
      // An item moves between the two collections, so the first is read again.
      for (const collection of [refusedOf(name), retriesOf(name), refusedOf(name)]) {
        const item = await oldestItem(documents, collection, lane);
        if (item) held.push({ lane, cursor: item.body.cursor });
      }
    }
  }
  return held;
}

/** Retention: deletes the logs that arrived before `before` and that no destination still needs. Returns how many. */
export async function pruneDelivered(timeline: Timeline, before: number): Promise<number> {
  const names = (await allOf(timeline.documents, DESTINATIONS)).map(({ id }) => id);
  const cursors = await heldCursors(timeline, names);
  const removed = await timeline.upkeep.prune(before, cursors);
  for (const name of names) {
    const { seconds } = await lagOf(timeline, name);
    for (const buckets of [picksOf(name), sentVersionsOf(name)])
      await pruneBuckets(timeline, buckets, before - seconds * 1000);
  }
  return removed;
}
