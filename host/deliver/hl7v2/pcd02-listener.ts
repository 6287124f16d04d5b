// PCD-02: a listed consumer connects and subscribes, and its data comes down the same connection.
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { BlockList, createServer, isIP, type AddressInfo, type Socket } from 'node:net';
import { createServer as createTlsServer, type TlsOptions } from 'node:tls';
import { renderAcknowledgement, type Problem } from '../../hl7v2/acknowledgement.js';
import type { Hl7Message } from '../../hl7v2/encoding.js';
import { shortId } from '../../hl7v2/header.js';
import { readSubscriptionRequest } from '../../hl7v2/pcd02.js';
import { FhirwickError, messageOf } from '../../model/errors.js';
import type { Timeline } from '../../model/services.js';
import { openDeliveries } from '../deliveries.js';
import type { Destination, Log } from '../destination.js';
import { checkFilter } from '../filter.js';
import { allOf, DESTINATIONS, enrol, enrolmentOf, type Enrolment } from '../destination-state.js';
import { MllpConnection } from './mllp-connection.js';
import { MllpSink, type MllpTerms } from './mllp.js';
import { serve, type Serving } from '../serve.js';
import { Mutex } from '../waiting.js';

export interface Pcd02Settings extends MllpTerms {
  host: string;
  port: number;
  peers: BlockList;
  tls?: TlsOptions;
  warnAfterMs?: number;
  patientSystem?: string;
}

const MAX_CONNECTIONS = 64;
const MAX_SUBSCRIPTIONS = 64;
const MAX_WAITING_QUERIES = 32;

const familyOf = (address: string): 'ipv4' | 'ipv6' => (isIP(address) === 6 ? 'ipv6' : 'ipv4');

/** `peer` is an address, or a network such as `192.0.2.0/24`. */
export function addPeer(peers: BlockList, peer: string): void {
  const [, address = '', bits] = /^([^/]*)(?:\/(\d+))?$/.exec(peer) ?? [];
  const width = isIP(address) === 6 ? 128 : 32;
  if (!isIP(address) || Number(bits) > width)
    throw new FhirwickError('input', 'a peer is an IP address, or a network such as 192.0.2.0/24');
  peers.addSubnet(address, Number(bits ?? width), familyOf(address));
}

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
  const sockets = new Set<Socket>();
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

  const isListed = ({ remoteAddress }: Socket): boolean =>
    !!remoteAddress && settings.peers.check(remoteAddress, familyOf(remoteAddress));
  const server = settings.tls
    ? createTlsServer(settings.tls, accept)
    : createServer((socket) => isListed(socket) && accept(socket));
  server.maxConnections = MAX_CONNECTIONS;
  let lastTurnedAway: string | undefined;
  server.on('connection', (socket: Socket) => {
    sockets.add(socket.on('close', () => sockets.delete(socket)));
    if (isListed(socket)) return;
    if (socket.remoteAddress !== lastTurnedAway)
      log.warn({ peer: socket.remoteAddress }, 'closed a PCD-02 connection from a peer that is not listed');
    lastTurnedAway = socket.remoteAddress;
    socket.destroy();
  });
  await once(server.listen(settings.port, settings.host), 'listening').catch((error) => {
    throw new FhirwickError('failed', `The PCD-02 port ${settings.port} cannot be opened: ${messageOf(error)}`);
  });

  return {
    port: (server.address() as AddressInfo).port,
    async stop() {
      server.close();
      await mutex.take(async () => {
        await Promise.all([...served.keys()].map(end));
        for (const socket of sockets) socket.destroy();
      });
    },
  };
}
