import { collectDefaultMetrics, Counter, Gauge, Histogram, Registry } from 'prom-client';
import type { LinkEvent } from '../link/endpoint.js';
import type { Deliveries, DestinationStatus } from '../model/delivery.js';

/** A counter with one label. The link adds to plain numbers, and prom-client sees them only when scraped. */
function tally(
  registry: Registry,
  name: string,
  help: string,
  label: string,
  values: string[],
): Record<string, number> {
  const counts = Object.fromEntries(values.map((value) => [value, 0]));
  new Counter({
    name,
    help,
    labelNames: [label],
    registers: [registry],
    collect() {
      this.reset();
      for (const [value, count] of Object.entries(counts)) this.inc({ [label]: value }, count);
    },
  });
  return counts;
}

const DELIVERY_GAUGES: [string, string, (status: DestinationStatus) => number][] = [
  ['lag_logs', 'Stored logs that a destination has not received.', ({ lag }) => lag.logs],
  ['lag_seconds', 'How long the oldest of those logs has waited.', ({ lag }) => lag.seconds],
  ['refused', 'Refused items that wait for their next try.', ({ refused }) => refused],
  ['failing', '1 while the last attempt to deliver has failed.', ({ state }) => Number(state === 'failing')],
  [
    'trouble',
    '1 once it has failed, lagged or refused an alert for its warnAfter.',
    ({ trouble }) => Number(!!trouble),
  ],
];

function deliveryGauges(registry: Registry, deliveries: Deliveries): void {
  let asking: Promise<DestinationStatus[]> | undefined;
  // One question serves a whole scrape. With the store down, the other metrics matter all the more.
  const statuses = (): Promise<DestinationStatus[]> =>
    (asking ??= deliveries
      .statuses()
      .catch(() => [])
      .finally(() => (asking = undefined)));
  for (const [name, help, valueOf] of DELIVERY_GAUGES) {
    new Gauge({
      name: `fhirwick_delivery_${name}`,
      help,
      labelNames: ['destination'],
      registers: [registry],
      async collect() {
        const all = await statuses();
        this.reset();
        for (const status of all) this.set({ destination: status.name }, valueOf(status));
      },
    });
  }
}

export interface Metrics {
  registry: Registry;
  countDatagram(event: LinkEvent): void;
  timeReply(ms: number): void;
  countPruned(logs: number): void;
  watchDeliveries(deliveries: Deliveries): void;
}

export function createMetrics(): Metrics {
  const registry = new Registry();
  const registers = [registry];
  collectDefaultMetrics({ register: registry, prefix: 'fhirwick_' });
  const datagrams = tally(registry, 'fhirwick_datagrams_total', 'Datagrams received.', 'outcome', [
    'committed',
    'overloaded',
    'store-down',
  ]);
  const records = tally(registry, 'fhirwick_records_total', 'Records acknowledged.', 'result', [
    'stored',
    'duplicate',
    'set-aside',
  ]);
  const replies = new Histogram({
    name: 'fhirwick_reply_seconds',
    help: 'From reading a UDP or relayed datagram to answering it, the commit included.',
    buckets: [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2],
    registers,
  });
  const pruned = new Counter({ name: 'fhirwick_pruned_logs_total', help: 'Logs deleted by retention.', registers });
  return {
    registry,
    countDatagram({ outcome, counts }) {
      datagrams[outcome] = (datagrams[outcome] ?? 0) + 1;
      if (!counts) return;
      records.stored! += counts.stored;
      records.duplicate! += counts.duplicate;
      records['set-aside']! += counts.setAside;
    },
    timeReply: (ms) => replies.observe(ms / 1000),
    countPruned: (logs) => pruned.inc(logs),
    watchDeliveries: (deliveries) => deliveryGauges(registry, deliveries),
  };
}
