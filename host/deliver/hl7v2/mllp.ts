// IHE PCD over MLLP: readings as PCD-01, and each alert as a PCD-04 of its own.
import { randomUUID } from 'node:crypto';
import { shortId, type Parties } from '../../hl7v2/header.js';
import { ordersOf, renderPcd01, type Observed, type Order } from '../../hl7v2/pcd01.js';
import { renderPcd04 } from '../../hl7v2/pcd04.js';
import { chunks, groups } from '../../model/lists.js';
import type { Entry } from '../../model/timeline.js';
import type { Addressed, Load, Sink, Verdict } from '../destination.js';
import type { MllpConnection } from './mllp-connection.js';
import { asShown } from '../patient-names.js';
import { Mutex } from '../waiting.js';

export const DEFAULT_MESSAGE_ORDERS = 60;
const GIVE_WAY_MS = 1000;

export interface MllpTerms {
  parties: Parties;
  /** The most OBR groups in a PCD-01. */
  maxOrders: number;
  timeoutMs: number;
}

const isObserved = (outgoing: Addressed): outgoing is Addressed & Observed =>
  ['reading', 'waveform', 'gap'].includes(outgoing.entry.kind);

export class MllpSink implements Sink {
  readonly appendOnly = true;
  readonly rings = true;
  /** The senders share one connection, so an alert waits for one message at most. */
  private readonly mutex = new Mutex();
  private connection?: MllpConnection;
  private inFlight?: { rank: number; isResent: boolean };

  constructor(
    private readonly connect: () => MllpConnection,
    private readonly terms: MllpTerms,
    readonly close = (): void => this.connection?.close(),
  ) {}

  takes({ kind }: Entry): boolean {
    return kind !== 'setting' && kind !== 'status';
  }

  /** A message has one device, patient and visit. Withdrawals go before the corrections that they make room for. */
  pack(outgoingEntries: Addressed[]): Load[] {
    const alerts = outgoingEntries.filter(({ entry }) => entry.kind === 'alert').map((outgoing) => [outgoing]);
    const observed = outgoingEntries.filter(isObserved).toSorted((a, b) => Number(!a.withdrawn) - Number(!b.withdrawn));
    const alike = groups(observed, ({ entry, withdrawn, visit }) =>
      JSON.stringify([entry.source.id, entry.patient, visit, withdrawn, entry.kind === 'waveform']),
    );
    const messages = alike.flatMap((some) =>
      chunks(ordersOf(some), some[0].entry.kind === 'waveform' ? 1 : this.terms.maxOrders),
    );
    return [...alerts, ...messages.map((orders) => orders.flat())];
  }

  async send(load: Load, signal: AbortSignal): Promise<Verdict> {
    const [{ entry, resentAt }] = load as [Addressed];
    const rank = (entry.kind === 'alert' ? 0 : 2) + (resentAt ? 1 : 0);
    // What has been refused before may be met with silence each time.
    const giveWay = (): void => {
      if (this.inFlight?.isResent && this.inFlight.rank > rank)
        this.connection?.close('No acknowledgement before an alert needed the connection');
    };
    const timer = entry.kind === 'alert' ? setTimeout(giveWay, GIVE_WAY_MS) : undefined;
    const { outcome, reason } = await this.mutex.take(() => {
      clearTimeout(timer);
      const { text, controlId } = this.render(load.map(asShown));
      if (!this.connection || this.connection.isClosed) this.connection = this.connect();
      this.inFlight = { rank, isResent: !!resentAt };
      return this.connection
        .ask(text, controlId, this.terms.timeoutMs, signal)
        .finally(() => (this.inFlight = undefined));
    }, rank);
    if (outcome === 'accepted') return {};
    return { refused: [{ outgoingEntries: load, reason, mayPass: outcome === 'rejected' || undefined }] };
  }

  private render(load: Load): { text: string; controlId: string } {
    const [{ entry, device, withdrawn, visit }] = load as [Addressed];
    // A repeated PCD-01 keeps its control id, so that a receiver can drop it. IHE wants a new one on a repeated alert.
    const content = JSON.stringify(
      load.map((each) => [each.entry.id, each.entry.version, each.withdrawn, each.refusals || undefined]),
    );
    const controlId = shortId(entry.kind === 'alert' ? randomUUID() : content);
    const envelope = { ...this.terms.parties, controlId, now: Date.now() };
    // Where the device is now says something of its true wearer.
    const place = withdrawn ? undefined : (device.place ?? device.location);
    const text =
      entry.kind === 'alert'
        ? renderPcd04({ entry, withdrawn, visit }, place, envelope)
        : renderPcd01(ordersOf(load.filter(isObserved)) as [Order<Addressed & Observed>], place, envelope);
    return { text, controlId };
  }
}
