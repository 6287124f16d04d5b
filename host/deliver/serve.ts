// Serves one destination for as long as this gateway holds its lease, and stands by while another does.
import { setMaxListeners } from 'node:events';
import { messageOf } from '../model/errors.js';
import type { Lease, Timeline } from '../model/services.js';
import { LaneSender } from './lane-sender.js';
import type { Destination, Log } from './destination.js';
import { enrolmentOf, leaseOf } from './destination-state.js';
import { Claims } from './claims.js';
import { Resender } from './resender.js';
import { RetrySchedule } from './retry-schedule.js';
import { Selection } from './selection.js';
import { pause, untilAny } from './waiting.js';

const STAND_BY_MS = 1000;
/** How long a stop waits for an answer in flight. Without the answer, that load is sent again after the restart. */
const GRACE_MS = 3000;

export interface Serving {
  stop(): Promise<void>;
}

/** The destination must have been enrolled. */
export function serve(timeline: Timeline, destination: Destination, log: Log): Serving {
  const { name } = destination;
  const [stopping, aborting] = [new AbortController(), new AbortController()];

  async function hold(lease: Lease): Promise<void> {
    const enrolment = await enrolmentOf(timeline.documents, name);
    if (!enrolment) return;
    const failed = new AbortController();
    const sink = destination.open(timeline.documents, enrolment);
    const selection = new Selection(timeline, destination, enrolment, sink);
    await untilAny([aborting.signal, lease.signal, failed.signal], (abort) =>
      untilAny([stopping.signal, abort], async (stop) => {
        setMaxListeners(0, stop, abort);
        const shared = { claims: new Claims(), schedule: new RetrySchedule(), pulse: { accepted: 0, quietUntil: 0 } };
        const route = { name, timeline, sink, selection, log, stop, abort, ...shared };
        await route.schedule.load(timeline.documents, name);
        const urgent = new LaneSender(route, 'urgent');
        const senders = [
          urgent,
          new LaneSender(route, 'routine', urgent),
          new Resender(route, 'refused-alerts'),
          new Resender(route, 'refused-others'),
        ];
        const unwatch = timeline.watch(() => senders.forEach(({ news }) => news.wake()));
        await Promise.all(senders.map((sender) => sender.run().catch((error) => stop.aborted || failed.abort(error))));
        unwatch();
      }),
    );
    sink.close?.();
    failed.signal.throwIfAborted();
  }

  async function run(): Promise<void> {
    for (let reported: string | undefined; !stopping.signal.aborted; await pause(STAND_BY_MS, stopping.signal)) {
      try {
        const lease = await timeline.documents.lease(leaseOf(name));
        if (lease) await hold(lease).finally(() => lease.release());
        reported = undefined;
      } catch (error) {
        const reason = messageOf(error);
        if (reason !== reported) log.warn({ destination: name, reason }, 'delivery is interrupted');
        reported = reason;
      }
    }
  }

  const running = run();
  return {
    async stop() {
      stopping.abort();
      const grace = setTimeout(() => aborting.abort(), GRACE_MS);
      await running;
      clearTimeout(grace);
    },
  };
}
