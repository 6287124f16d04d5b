// FHIR Subscriptions: each is a stored document, and a destination like any other.
import { R4 } from '../../fhir/r4/index.js';
import { parseEntryCriteria } from '../../fhir/search/criteria.js';
import type { Subscription, Subscriptions, SubscriptionState, SubscriptionTerms } from '../../model/delivery.js';
import { FhirwickError, messageOf } from '../../model/errors.js';
import type { Entry } from '../../model/timeline.js';
import type { Documents, Timeline } from '../../model/services.js';
import { httpUrl, isAllowed } from './allow-list.js';
import { progressOf } from '../status.js';
import type { Destination, Sink } from '../destination.js';
import { shownUrl } from '../fhir/http.js';
import { allOf, enrol, eraseDestination, removal } from '../destination-state.js';
import { RestHookSink } from './rest-hook.js';
import { Mutex } from '../waiting.js';

const SUBSCRIPTIONS = 'subscriptions';
const MAX_SUBSCRIPTIONS = 200;

export const nameOfSubscription = (id: string): string => `subscription-${id}`;
export const hasEnded = ({ end }: SubscriptionTerms): boolean => end !== undefined && end <= Date.now();

export async function storedSubscriptions(documents: Documents): Promise<Subscription[]> {
  return (await allOf<Subscription>(documents, SUBSCRIPTIONS)).map(({ body }) => body);
}

export function destinationOf(subscription: Subscription, allowed: readonly URL[]): Destination {
  const { id, channel, criteria, filter } = subscription;
  const { where } = parseEntryCriteria(R4, criteria).filter;
  const takes = (entry: Entry): boolean => where?.(entry) === true;
  const warnAfterMs = subscription.enabled ? undefined : null;
  const common = { name: nameOfSubscription(id), kind: channel.type, filter, from: 'now', warnAfterMs } as const;
  if (channel.type === 'rest-hook') {
    return {
      ...common,
      target: shownUrl(channel.endpoint),
      open: () => new RestHookSink({ ...subscription, channel }, R4, takes, allowed),
    };
  }
  // It only counts the matches. Whichever gateway holds a client's socket sees the count rise, and pings.
  const counter: Sink = { takes, pack: (outgoingEntries) => [outgoingEntries], send: async () => ({}) };
  return { ...common, target: `Subscription/${id}`, open: () => counter };
}

function checked(subscription: Subscription, allowed: readonly URL[]): Destination {
  const { channel } = subscription;
  let field = 'Subscription.channel.endpoint';
  try {
    if (channel.type === 'rest-hook' && !isAllowed(httpUrl(channel.endpoint, 'The endpoint'), allowed)) {
      throw new Error("The endpoint is not on the gateway's allow-list. Its operator adds one with --allow-endpoint.");
    }
    field = 'Subscription.criteria';
    return destinationOf(subscription, allowed);
  } catch (error) {
    throw new FhirwickError('input', messageOf(error), field);
  }
}

export function openSubscriptions(timeline: Timeline, allowed: readonly URL[]): Subscriptions {
  const { documents } = timeline;
  const mutex = new Mutex();

  async function stateOf(subscription: Subscription): Promise<SubscriptionState> {
    const {
      failing,
      delivered,
      deliveredAt = 0,
      lastError,
    } = await progressOf(timeline, nameOfSubscription(subscription.id));
    if (!subscription.enabled || hasEnded(subscription)) return { ...subscription, status: 'off', delivered };
    const isBroken = lastError && (failing || lastError.at >= deliveredAt);
    return {
      ...subscription,
      delivered,
      ...(isBroken ? { status: 'error', error: lastError.message } : { status: 'active' }),
    };
  }

  async function save(id: string, terms: SubscriptionTerms, ifVersion?: number): Promise<SubscriptionState> {
    const former = await documents.get<Subscription>(SUBSCRIPTIONS, id);
    if (ifVersion !== undefined && ifVersion !== former?.version) {
      throw new FhirwickError('stale', `Subscription/${id} is not at version ${ifVersion}.`);
    }
    if (!former && (await documents.count(SUBSCRIPTIONS)) >= MAX_SUBSCRIPTIONS) {
      throw new FhirwickError('conflict', `There are already ${MAX_SUBSCRIPTIONS} subscriptions. Delete one first.`);
    }
    const subscription: Subscription = { ...terms, id, version: (former?.version ?? 0) + 1, lastUpdated: Date.now() };
    await enrol(timeline, checked(subscription, allowed), [{ collection: SUBSCRIPTIONS, id, body: subscription }]);
    return stateOf(subscription);
  }

  return {
    save: (...request) => mutex.take(() => save(...request)),
    async get(id) {
      const subscription = await documents.get<Subscription>(SUBSCRIPTIONS, id);
      return subscription && stateOf(subscription);
    },
    list: async () => Promise.all((await storedSubscriptions(documents)).map(stateOf)),
    async remove(id) {
      await eraseDestination(documents, nameOfSubscription(id));
      await documents.write([removal(SUBSCRIPTIONS, id)]);
    },
  };
}
