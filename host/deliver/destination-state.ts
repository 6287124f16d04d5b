// What the store keeps of each destination: who it is, a cursor for each lane, and what it has refused.
import type { RefusedItem } from '../model/delivery.js';
import { FhirwickError } from '../model/errors.js';
import type { Documents, Lane, Timeline } from '../model/services.js';
import type { Destination, Enrolment } from './destination.js';

export const LANES: readonly Lane[] = ['urgent', 'routine'];
/** A sender follows a lane, or sends refused items again. */
const SENDERS = ['urgent', 'routine', 'refused-alerts', 'refused-others'] as const;
export type SenderName = (typeof SENDERS)[number];
const FORMAT = 1;
const PAGE = 200;

export const DESTINATIONS = 'destinations';
export const CURSORS = 'delivery-cursors';
/** Apart from the cursors, which a sender writes from memory, so that an erasure can blank them. */
export const ERRORS = 'delivery-errors';
export const cursorId = (name: string, sender: SenderName): string => `${name}/${sender}`;
export const refusedOf = (name: string): string => `delivery-refused/${name}`;
export const retriesOf = (name: string): string => `delivery-retries/${name}`;
export const picksOf = (name: string): string => `delivery-picks/${name}`;
export const sentVersionsOf = (name: string): string => `delivery-handed/${name}`;
export const associationsOf = (name: string): string => `delivery-associations/${name}`;
export const episodesOf = (name: string): string => `delivery-episodes/${name}`;
export const orphansOf = (name: string): string => `delivery-orphans/${name}`;
export const owedOf = (name: string): string => `delivery-owed/${name}`;
export const sentNamesOf = (name: string): string => `delivery-names/${name}`;
export const deviceIdsOf = (name: string): string => `delivery-device-ids/${name}`;
export const leaseOf = (name: string): string => `delivery/${name}`;

export type Change = Parameters<Documents['write']>[0][number];

export interface LastError {
  message: string;
  at: number;
}

export interface LaneState {
  cursor?: string;
  /** How many times the cursor has moved. It orders refused items. */
  steps: number;
  delivered: number;
  deliveredAt?: number;
  failing?: true;
  failingSince?: number;
  /** The first refusal after which nothing has been accepted. */
  refusingSince?: number;
  /** Where the first release kept it. */
  lastError?: LastError;
}

/** Its id begins with its lane and step. `cursor` is from before its entries, so that retention keeps them. */
export interface KeptItem extends Omit<RefusedItem, 'id'> {
  cursor?: string;
  /** Where it holds an alert: when that was first refused. */
  alertSince?: number;
  firstRefusedAt?: number;
  /** How often the destination has refused it, where that is not once. */
  refusals?: number;
  ofDevice?: true;
  /** An erasure made it, from what the destination is still owed. */
  isOwed?: true;
}

export async function enrolmentOf(documents: Documents, name: string): Promise<Enrolment | undefined> {
  const enrolment = await documents.get<Enrolment>(DESTINATIONS, name);
  if (!enrolment || enrolment.format === FORMAT) return enrolment;
  throw new FhirwickError('failed', `The destination "${name}" was last served by a newer fhirwick.`);
}

export async function laneState(documents: Documents, name: string, sender: SenderName): Promise<LaneState> {
  return (await documents.get<LaneState>(CURSORS, cursorId(name, sender))) ?? { steps: 0, delivered: 0 };
}

/** The state of each of its senders, with its last error. */
export async function senderStates(documents: Documents, name: string): Promise<LaneState[]> {
  const states = [];
  for (const sender of SENDERS) {
    const state = await laneState(documents, name, sender);
    states.push({
      ...state,
      lastError: (await documents.get<LastError>(ERRORS, cursorId(name, sender))) ?? state.lastError,
    });
  }
  return states;
}

/** Makes the destination known, with `more` in the same transaction. One that is known keeps its cursors. */
export async function enrol(
  { documents, entries }: Timeline,
  { name, kind, target, from, warnAfterMs }: Omit<Destination, 'filter' | 'open'>,
  more: Change[] = [],
): Promise<Enrolment> {
  const known = await enrolmentOf(documents, name);
  const enrolment: Enrolment = { format: FORMAT, from, enrolledAt: Date.now(), ...known, kind, target, warnAfterMs };
  if (!known) enrolment.storedBy = await entries.settledAt();
  if (enrolment.storedBy === undefined) enrolment.upgradedAt ??= Date.now();
  const start: LaneState = { cursor: from === 'now' ? await entries.head() : undefined, steps: 0, delivered: 0 };
  const cursors = known ? [] : LANES.map((lane) => ({ collection: CURSORS, id: cursorId(name, lane), body: start }));
  await documents.write([{ collection: DESTINATIONS, id: name, body: enrolment }, ...cursors, ...more]);
  return enrolment;
}

/** A whole collection, a page at a time. */
export async function* pagesOf<Body>(
  documents: Documents,
  collection: string,
  from?: string,
): AsyncGenerator<{ id: string; body: Body }[]> {
  for (let after = from; ;) {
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
    episodesOf(name),
    orphansOf(name),
    owedOf(name),
    sentNamesOf(name),
    deviceIdsOf(name),
  ]) {
    for await (const page of pagesOf(documents, collection)) {
      await documents.write(page.map(({ id }) => removal(collection, id)));
    }
  }
  const states = [CURSORS, ERRORS].flatMap((collection) =>
    SENDERS.map((sender) => removal(collection, cursorId(name, sender))),
  );
  await documents.write([...states, removal(DESTINATIONS, name)]);
}
