// PCD-02: a listed consumer connects and subscribes, and its data comes down the same connection.
import { randomUUID } from 'node:crypto';
import type { Socket } from 'node:net';
import { renderAcknowledgement, type Problem } from '../../hl7v2/acknowledgement.js';
import type { Hl7Message } from '../../hl7v2/encoding.js';
import { shortId } from '../../hl7v2/header.js';
import { listenForPeers, type PeerPort } from '../../hl7v2/mllp-server.js';
import { readSubscriptionRequest } from '../../hl7v2/pcd02.js';
import { FhirwickError, messageOf } from '../../model/errors.js';
import type { Timeline } from '../../model/services.js';
import { openDeliveries } from '../deliveries.js';
import type { Destination, Log, Enrolment } from '../destination.js';
import { checkFilter } from '../filter.js';
import { allOf, DESTINATIONS, enrol, enrolmentOf } from '../destination-state.js';
import { MllpConnection } from './mllp-connection.js';
import { MllpSink, type MllpTerms } from './mllp.js';
import { serve, type Serving } from '../serve.js';
import { Mutex } from '../waiting.js';

export interface Pcd02Settings extends MllpTerms, PeerPort {
  warnAfterMs?: number;
  patientSystem?: string;
}

const MAX_SUBSCRIPTIONS = 64;
const MAX_WAITING_QUERIES = 32;

/** A subscription belongs to its sender and tag, so it resumes on any connection that asks for it again. */
function nameOf(query: Hl7Message, tag: string): string {
  const identity = JSON.stringify([query.components('MSH', 3), query.components('MSH', 4), tag]);
  const label = query
    .text('MSH', 3)
    .replace(/[^A-Za-z0-9]+/g, '-')
    .slice(0, 20);
  return `pcd02-${label}-${shortId(identity).slice(-10).toLowerCase()}`;
}

export async function listenForSubscribers(
  timeline: Timeline,
  settings: Pcd02Settings,
  log: Log,
): Promise<Serving & { port: number }> {
  const served = new Map<string, { socket: Socket; serving: Serving }>();
  const mutex = new Mutex();

  async function end(name: string): Promise<void> {
    await served.get(name)?.serving.stop();
    served.delete(name);
  }

  async function hasRoomFor(name: string): Promise<boolean> {
    const others = await allOf<Enrolment>(timeline.documents, DESTINATIONS);
    return others.filter(({ id, body }) => body.kind === 'pcd02' && id !== name).length < MAX_SUBSCRIPTIONS;
  }

  function accept(socket: Socket): void {
    // Its subscriptions share one sink, so that one message is in flight on the connection.
    const sink = new MllpSink(
      () => connection,
      settings,
      () => {},
    );
    let waiting = 0;
    const connection = new MllpConnection(socket, settings.parties, (query) => {
      if (++waiting > MAX_WAITING_QUERIES || socket.writableNeedDrain) return connection.close();
      void mutex.take(() => answer(query)).finally(() => waiting--);
    });
    socket.on('close', () => {
      void mutex.take(() => Promise.all([...served].map(([name, held]) => held.socket === socket && end(name))));
    });

    async function answer(query: Hl7Message | undefined): Promise<void> {
      const problem = await obey(query).catch((error): Problem => ({
        kind: error instanceof FhirwickError && error.fault === 'input' ? 'invalid' : 'internal',
        text: messageOf(error),
      }));
      connection.tell(
        renderAcknowledgement(
          query,
          { ...settings.parties, controlId: shortId(randomUUID()), now: Date.now() },
          problem,
        ),
      );
    }

    async function obey(query: Hl7Message | undefined): Promise<Problem | undefined> {
      const request = query && readSubscriptionRequest(query, settings.parties);
      if (!query || !request) return { kind: 'unsupported', text: 'This port takes QSB^Z02 and QSX^J02' };
      const name = nameOf(query, request.tag);
      if (request.action === 'cancel') {
        if (!(await enrolmentOf(timeline.documents, name)))
          return { kind: 'unknown', text: 'No subscription has this tag' };
        await end(name);
        await openDeliveries(timeline).forget(name);
        return undefined;
      }
      checkFilter(request.filter);
      if (!(await hasRoomFor(name)))
        return { kind: 'internal', text: `There are already ${MAX_SUBSCRIPTIONS} subscriptions` };
      const target = `${query.text('MSH', 3)} at ${socket.remoteAddress}`;
      const destination: Destination = {
        name,
        kind: 'pcd02',
        target,
        filter: request.filter,
        from: 'now',
        warnAfterMs: settings.warnAfterMs,
        patientSystem: settings.patientSystem,
        open: () => sink,
      };
      await end(name);
      await enrol(timeline, destination);
      if (!connection.isClosed) served.set(name, { socket, serving: serve(timeline, destination, log) });
      return undefined;
    }
  }

  const server = await listenForPeers(settings, 'PCD-02', accept, (peer) =>
    log.warn({ peer }, 'closed a PCD-02 connection from a peer that is not listed'),
  );
  return {
    port: server.port,
    async stop() {
      server.stopListening();
      await mutex.take(async () => {
        await Promise.all([...served.keys()].map(end));
        server.disconnectAll();
      });
    },
  };
}
