// What the store keeps of each destination: who it is, a cursor for each lane, and what it has refused.
import type { DestinationKind, RefusedItem } from '../model/delivery.js';
import { FhirwickError } from '../model/errors.js';
import type { Documents, Lane, Timeline } from '../model/services.js';
import type { Destination } from './destination.js';

export const LANES: readonly Lane[] = ['urgent', 'routine'];
const FORMAT = 1;
const PAGE = 200;

export const DESTINATIONS = 'destinations';
export const CURSORS = 'delivery-cursors';
export const cursorId = (name: string, lane: Lane): string => `${name}/${lane}`;
export const refusedOf = (name: string): string => `delivery-refused/${name}`;
export const retriesOf = (name: string): string => `delivery-retries/${name}`;
export const picksOf = (name: string): string => `delivery-picks/${name}`;
export const sentVersionsOf = (name: string): string => `delivery-handed/${name}`;
export const associationsOf = (name: string): string => `delivery-associations/${name}`;
export const leaseOf = (name: string): string => `delivery/${name}`;

export type Change = Parameters<Documents['write']>[0][number];

export interface Enrolment {
  format: typeof FORMAT;
  kind: DestinationKind;
  target: string;
  from: Destination['from'];
  enrolledAt: number;
  warnAfterMs?: Destination['warnAfterMs'];
}

export interface LaneState {
  cursor?: string;
  /** How many times the cursor has moved. It orders refused items. */
  steps: number;
  delivered: number;
  deliveredAt?: number;
  failing?: true;
  failingSince?: number;
  lastError?: { message: string; at: number };
}

/** Its id begins with its lane and step. `cursor` is from before its entries, so that retention keeps them. */
export interface KeptItem extends Omit<RefusedItem, 'id'> {
  cursor?: string;
  /** Where it holds an alert: when that was first refused. */
  alertSince?: number;
}

export async function enrolmentOf(documents: Documents, name: string): Promise<Enrolment | undefined> {
  const enrolment = await documents.get<Enrolment>(DESTINATIONS, name);
  if (!enrolment || enrolment.format === FORMAT) return enrolment;
  throw new FhirwickError('failed', `The destination "${name}" was last served by a newer fhirwick.`);
}

export async function laneState(documents: Documents, name: string, lane: Lane): Promise<LaneState> {
  return (await documents.get<LaneState>(CURSORS, cursorId(name, lane))) ?? { steps: 0, delivered: 0 };
}

/** Makes the destination known, with `more` in the same transaction. One that is known keeps its cursors. */
export async function enrol(
  { documents, entries }: Timeline,
  { name, kind, target, from, warnAfterMs }: Omit<Destination, 'filter' | 'open'>,
  more: Change[] = [],
): Promise<Enrolment> {
  const known = await enrolmentOf(documents, name);
  const enrolment: Enrolment = { format: FORMAT, from, enrolledAt: Date.now(), ...known, kind, target, warnAfterMs };
  const start: LaneState = { cursor: from === 'now' ? await entries.head() : undefined, steps: 0, delivered: 0 };
  const cursors = known ? [] : LANES.map((lane) => ({ collection: CURSORS, id: cursorId(name, lane), body: start }));
  await documents.write([{ collection: DESTINATIONS, id: name, body: enrolment }, ...cursors, ...more]);
  return enrolment;
}

/** A whole collection, a page at a time. */
export async function* pagesOf<Body>(
  documents: Documents,
  collection: string,
): AsyncGenerator<{ id: string; body: Body }[]> {
  for (let after: string | undefined; ;) {
    const page = await documents.list<Body>(collection, { after, limit: PAGE });
    if (page.length === 0) return;
    yield page;
    after = page.at(-1)?.id;
  }
}

export async function allOf<Body>(documents: Documents, collection: string): Promise<{ id: string; body: Body }[]> {
  const all = [];
  for await (const page of pagesOf<Body>(documents, collection)) all.push(...page);
  return all;
}

/** The lane's item from furthest back in the log. */
export async function oldestItem(
  documents: Documents,
  collection: string,
  lane: Lane,
): Promise<{ id: string; body: KeptItem } | undefined> {
  const [first] = await documents.list<KeptItem>(collection, { after: lane, limit: 1 });
  return first?.id.startsWith(lane) ? first : undefined;
}

export const removal = (collection: string, id: string): Change => ({ collection, id, body: undefined });

/** Its enrolment goes last, so that an interrupted call can be repeated. */
export async function eraseDestination(documents: Documents, name: string): Promise<void> {
  for (const collection of [
    refusedOf(name),
    retriesOf(name),
    picksOf(name),
    sentVersionsOf(name),
    associationsOf(name),
  ]) {
    for await (const page of pagesOf(documents, collection)) {
      await documents.write(page.map(({ id }) => removal(collection, id)));
    }
  }
  await documents.write([...LANES.map((lane) => removal(CURSORS, cursorId(name, lane))), removal(DESTINATIONS, name)]);
}
