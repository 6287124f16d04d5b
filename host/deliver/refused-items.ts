// Refusals as they are stored: an item for each device, patient and reason.
import { groups } from '../model/lists.js';
import type { Lane } from '../model/services.js';
import type { Refusal } from './destination.js';
import type { Change, KeptItem } from './destination-state.js';

const STEP_DIGITS = 12;

export interface Item {
  id: string;
  body: KeptItem;
}

/** Items sort by lane, and then by how far back in the log they are. */
export const positionOf = (lane: Lane, steps: number): string => `${lane}-${String(steps).padStart(STEP_DIGITS, '0')}`;
export const newItemId = (position: string): string => `${position}-${Math.random().toString(36).slice(2, 10)}`;

/** An item goes when its patient is erased, unless it is a retraction, which is still owed then. */
export function stored(collection: string, id: string, body: KeptItem): Change {
  const outlasts = body.isOwed ?? body.entries.some(({ withdrawn }) => withdrawn);
  return { collection, id, body, patient: outlasts ? undefined : body.patient };
}

/** `origin` is the position of a batch and the cursor before it, or the item that was sent again. */
export function itemsOf(refusals: Refusal[], origin: Item | { position: string; cursor: string | undefined }): Item[] {
  const former = 'body' in origin ? origin : undefined;
  const { position, cursor } =
    'body' in origin ? { position: origin.id.replace(/-\w+$/, ''), cursor: origin.body.cursor } : origin;
  const now = Date.now();
  const firstRefusedAt = former && (former.body.firstRefusedAt ?? former.body.refusedAt);
  const refused = refusals.flatMap((refusal, at) =>
    refusal.outgoingEntries.map((outgoing) => ({ ...outgoing, refusal, at })),
  );
  const alike = groups(refused, ({ entry, withdrawn, refusal: { reason, ofDevice, isSetAside }, at }) =>
    // Loads that were told apart stay apart, so that the next try narrows them further.
    JSON.stringify([
      entry.source.id,
      entry.patient,
      reason,
      withdrawn,
      ofDevice,
      entry.kind === 'alert',
      isSetAside && at,
    ]),
  );
  return alike.map((some, at) => {
    const [{ entry, withdrawn, refusal, refusals: before = 0 }] = some;
    const { reason, ofDevice, isSetAside } = refusal;
    const count = before + (isSetAside ? 0 : 1);
    const body: KeptItem = {
      ...{ reason, refusedAt: now, firstRefusedAt, refusals: count === 1 ? undefined : count, ofDevice },
      ...{ deviceId: entry.source.id, patient: entry.patient, cursor, isOwed: former?.body.isOwed },
      alertSince: entry.kind === 'alert' && !withdrawn && !ofDevice ? (firstRefusedAt ?? now) : undefined,
      entries: some.map(({ entry: { id, version } }) => ({ id, version, withdrawn })),
    };
    return { id: former && at === 0 ? former.id : newItemId(position), body };
  });
}
