// How a destination is doing, read from the store alone.
import type { DestinationStatus } from '../model/delivery.js';
import type { Documents, Timeline } from '../model/services.js';
import type { Enrolment } from './destination.js';
import {
  LANES,
  laneState,
  pagesOf,
  refusedOf,
  retriesOf,
  senderStates,
  type KeptItem,
  type LaneState,
} from './destination-state.js';

const DEFAULT_WARN_AFTER_MS = 120_000;

type Progress = Pick<DestinationStatus, 'delivered' | 'deliveredAt' | 'lastError'> & { failing: boolean };

/** While a sender is failing, `lastError` is its error. */
function summaryOf(states: LaneState[]): Progress {
  const failing = states.filter((state) => state.failing);
  const errors = (failing.length > 0 ? failing : states).flatMap(({ lastError }) => lastError ?? []);
  return {
    failing: failing.length > 0,
    delivered: states.reduce((sum, { delivered }) => sum + delivered, 0),
    deliveredAt: Math.max(...states.map(({ deliveredAt = 0 }) => deliveredAt)) || undefined,
    lastError: errors.sort((a, b) => b.at - a.at)[0],
  };
}

export async function progressOf({ documents }: Timeline, name: string): Promise<Progress> {
  return summaryOf(await senderStates(documents, name));
}

export async function lagOf({ documents, entries }: Timeline, name: string): Promise<DestinationStatus['lag']> {
  const lag = { logs: 0, seconds: 0 };
  for (const lane of LANES) {
    const { cursor } = await laneState(documents, name, lane);
    const { behind, oldest = Date.now() } = await entries.changes(lane, cursor, 0);
    lag.logs += behind;
    lag.seconds = Math.max(lag.seconds, Math.round((Date.now() - oldest) / 1000));
  }
  return lag;
}

async function alertRefusedSince(documents: Documents, name: string): Promise<number> {
  for await (const page of pagesOf<KeptItem>(documents, refusedOf(name), 'urgent')) {
    const times = page.flatMap(({ body }) => body.alertSince ?? []);
    if (times.length > 0) return Math.min(...times);
  }
  return Infinity;
}

async function troubleOf(
  documents: Documents,
  { name, lag, refused, deliveredAt = 0 }: DestinationStatus,
  states: LaneState[],
  { warnAfterMs = DEFAULT_WARN_AFTER_MS, enrolledAt }: Enrolment,
): Promise<DestinationStatus['trouble']> {
  if (warnAfterMs === null) return undefined;
  const now = Date.now();
  const failures = states.flatMap((state) => (state.failing && (state.failingSince ?? state.lastError?.at)) || []);
  // One that refuses everything has neither lag nor failure.
  const refusals = states.flatMap(({ refusingSince: since }) =>
    refused > 0 && since && since > deliveredAt ? since : [],
  );
  const troubles = [
    { cause: 'failing', since: Math.min(...failures) },
    { cause: 'refusing-alerts', since: refused > 0 ? await alertRefusedSince(documents, name) : Infinity },
    { cause: 'failing', since: Math.min(...refusals) },
    // What was stored before the destination was added has not been waiting for it.
    { cause: 'lagging', since: lag.logs > 0 ? Math.max(now - lag.seconds * 1000, enrolledAt) : Infinity },
  ] as const;
  return troubles.find(({ since }) => now - since >= warnAfterMs);
}

export async function statusOf(timeline: Timeline, name: string, enrolment: Enrolment): Promise<DestinationStatus> {
  const { documents } = timeline;
  const { kind, target } = enrolment;
  const lag = await lagOf(timeline, name);
  const retrying = await documents.count(retriesOf(name));
  const states = await senderStates(documents, name);
  const { failing, ...progress } = summaryOf(states);
  const state = failing ? 'failing' : lag.logs > 0 ? 'behind' : 'current';
  const refused = await documents.count(refusedOf(name));
  const status: DestinationStatus = { name, kind, target, state, lag, ...progress, refused, retrying };
  return { ...status, trouble: await troubleOf(documents, status, states, enrolment) };
}
