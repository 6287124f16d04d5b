// Starts and stops all of a gateway's delivery.
import type { Deliveries, Subscriptions } from '../model/delivery.js';
import { messageOf } from '../model/errors.js';
import type { Timeline } from '../model/services.js';
import { openDeliveries } from '../deliver/deliveries.js';
import type { Destination, Log } from '../deliver/destination.js';
import { enrol, enrolmentOf, eraseDestination } from '../deliver/destination-state.js';
import { listenForSubscribers, type Pcd02Settings } from '../deliver/hl7v2/pcd02-listener.js';
import { serve, type Serving } from '../deliver/serve.js';
import {
  destinationOf,
  hasEnded,
  nameOfSubscription,
  openSubscriptions,
  storedSubscriptions,
} from '../deliver/subscriptions/subscriptions.js';
import { Wakeup, pause } from '../deliver/waiting.js';

export interface DeliveryPlan {
  destinations: Destination[];
  allowedEndpoints: URL[];
  pcd02?: Pcd02Settings;
}

export interface Delivery {
  deliveries: Deliveries;
  subscriptions: Subscriptions;
  pcd02Port?: number;
  /** Waits a few seconds at most for answers in flight. */
  stop(): Promise<void>;
}

const REVIEW_MS = { soonest: 200, latest: 1000 };

/** Serves the stored subscriptions, as they are made, changed and ended through any gateway. */
function serveSubscriptions(timeline: Timeline, allowed: URL[], log: Log): Serving {
  const { documents } = timeline;
  const served = new Map<string, { edition: number; serving: Serving }>();
  const [stopping, news] = [new AbortController(), new Wakeup()];

  async function review(): Promise<void> {
    const stored = await storedSubscriptions(documents);
    const wanted = new Map(stored.filter((each) => each.enabled && !hasEnded(each)).map((each) => [each.id, each]));
    const outdated = [...served].filter(([id, { edition }]) => wanted.get(id)?.lastUpdated !== edition);
    await Promise.all(outdated.map(([, { serving }]) => serving.stop()));
    for (const [id] of outdated) {
      served.delete(id);
      // Its senders may have written once more after it was deleted.
      if (!(await enrolmentOf(documents, nameOfSubscription(id))))
        await eraseDestination(documents, nameOfSubscription(id));
    }
    // One that has ended must not hold retention back.
    for (const name of stored.filter(hasEnded).map(({ id }) => nameOfSubscription(id))) {
      if (await enrolmentOf(documents, name)) await eraseDestination(documents, name);
    }
    for (const [id, subscription] of wanted) {
      if (!served.has(id))
        served.set(id, {
          edition: subscription.lastUpdated,
          serving: serve(timeline, destinationOf(subscription, allowed), log),
        });
    }
  }

  async function run(): Promise<void> {
    const unwatch = timeline.watch(news.wake);
    for (let reported: unknown; !stopping.signal.aborted;) {
      const reason = await review().catch(messageOf);
      if (reason && reason !== reported) log.warn({ reason }, 'the subscriptions cannot be read');
      reported = reason;
      await pause(REVIEW_MS.soonest, stopping.signal);
      await news.wait(REVIEW_MS.latest, stopping.signal);
    }
    unwatch();
    await Promise.all([...served.values()].map(({ serving }) => serving.stop()));
  }

  const running = run();
  return { stop: () => (stopping.abort(), running) };
}

/** Every destination is enrolled when this resolves, so retention that starts afterwards respects it. */
export async function startDelivery(timeline: Timeline, plan: DeliveryPlan, log: Log): Promise<Delivery> {
  for (const destination of plan.destinations) await enrol(timeline, destination);
  const listener = plan.pcd02 && (await listenForSubscribers(timeline, plan.pcd02, log));
  const servings = [
    ...plan.destinations.map((destination) => serve(timeline, destination, log)),
    serveSubscriptions(timeline, plan.allowedEndpoints, log),
    ...(listener ? [listener] : []),
  ];
  return {
    deliveries: openDeliveries(timeline),
    subscriptions: openSubscriptions(timeline, plan.allowedEndpoints),
    pcd02Port: listener?.port,
    stop: async () => void (await Promise.all(servings.map((serving) => serving.stop()))),
  };
}
