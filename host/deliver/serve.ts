// Serves one destination for as long as this gateway holds its lease, and stands by while another does.
import { messageOf } from '../model/errors.js';
import type { Lease, Timeline } from '../model/services.js';
import { LaneSender } from './lane-sender.js';
import type { Destination, Log } from './destination.js';
import { enrolmentOf, leaseOf } from './destination-state.js';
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
    if (!(await enrolmentOf(timeline.documents, name))) return;
    const failed = new AbortController();
    const sink = destination.open(timeline.documents);
    const selection = new Selection(timeline, destination, sink);
    await untilAny([aborting.signal, lease.signal, failed.signal], (abort) =>
      untilAny([stopping.signal, abort], async (stop) => {
        const route = { name, timeline, sink, selection, log, stop, abort };
        const urgent = new LaneSender(route, 'urgent');
        const senders = [urgent, new LaneSender(route, 'routine', urgent)];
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
