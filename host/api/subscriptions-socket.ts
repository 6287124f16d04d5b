// R4's WebSocket channel: `bind ID`, answered by `bound ID`, and then `ping ID` whenever something has matched.
import { EventEmitter } from 'node:events';
import type { IncomingMessage, Server } from 'node:http';
import type { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { TLSSocket } from 'node:tls';
import websocket, { type WebSocket } from '@fastify/websocket';
import type { FastifyRequest } from 'fastify';
import { FHIR_ID } from '../fhir/ids.js';
import type { Subscriptions } from '../model/delivery.js';
import { visibleTo, type VisibleSubscriptions } from './access/confined-subscriptions.js';
import { onLapse } from './access/lapse.js';
import { needs, type ApiContext } from './routes.js';

export const SOCKET_PATH = '/fhir/r4/websocket';
const MAX_SOCKETS = 200;
const MAX_MESSAGE_BYTES = 256;
const MAX_WAITING_BINDS = 256;
const MAX_UNSENT_BYTES = 64 * 1024;
const LOOK_EVERY_MS = 25;
const HANDSHAKE_MS = 10_000;
const HEARTBEAT_MS = 30_000;
const CLOSE = { policy: 1008, tryLater: 1013 };

/**
 * Once anything listens for upgrades, Node stops parsing every request that offers one, and Java's client offers h2c
 * on each. So all but ours are put back, without the offer, to be read again.
 */
function upgradesOf(server: Server): EventEmitter {
  const ours = new EventEmitter();
  server.on('upgrade', (request: IncomingMessage, socket: Socket, rest: Buffer) => {
    const { method, url, httpVersion, headers, headersDistinct } = request;
    if (method === 'GET' && url === SOCKET_PATH && headers.upgrade?.toLowerCase() === 'websocket') {
      // The HTTP server no longer minds this socket. A completed handshake clears the time-out.
      socket.setTimeout(HANDSHAKE_MS, () => socket.destroy()).on('error', () => {});
      return void ours.emit('upgrade', request, socket, rest);
    }
    const lines = Object.entries(headersDistinct).flatMap(([name, values = []]) =>
      name === 'upgrade' ? [] : values.map((value) => `${name}: ${value}\r\n`),
    );
    socket.unshift(
      Buffer.concat([Buffer.from(`${method} ${url} HTTP/${httpVersion}\r\n${lines.join('')}\r\n`, 'latin1'), rest]),
    );
    server.emit(socket instanceof TLSSocket ? 'secureConnection' : 'connection', socket);
  });
  return ours;
}

function converse(socket: WebSocket, { grant, timeline }: FastifyRequest, subscriptions: VisibleSubscriptions): void {
  /** By id, how many matches the client has been told of. From 0, so one that was away is pinged when it binds. */
  const bound = new Map<string, number>();
  const binds: string[] = [];
  let [isStale, isLooking] = [false, false];

  async function look(): Promise<void> {
    const asked = binds.splice(0);
    for (const id of new Set([...asked, ...bound.keys()])) {
      const subscription = await subscriptions.get(id);
      if (subscription?.channel.type !== 'websocket') {
        bound.delete(id);
        socket.send(`error ${id} is not a Subscription with a websocket channel`);
        continue;
      }
      if (asked.includes(id)) socket.send(`bound ${id}`);
      if (subscription.delivered !== (bound.get(id) ?? 0)) socket.send(`ping ${id}`);
      bound.set(id, subscription.delivered);
    }
    if (socket.bufferedAmount > MAX_UNSENT_BYTES) socket.terminate();
  }

  async function lookSoon(): Promise<void> {
    isStale = true;
    if (isLooking) return;
    for (isLooking = true; isStale && socket.readyState === socket.OPEN; await sleep(LOOK_EVERY_MS)) {
      isStale = false;
      await look().catch(() => socket.close(CLOSE.tryLater, 'The store is away.'));
    }
    isLooking = false;
  }

  socket.on('message', (data) => {
    const [, id = ''] = /^bind +(?:Subscription\/)?(\S+)$/.exec(String(data).trim()) ?? [];
    if (!FHIR_ID.test(id) || binds.push(id) > MAX_WAITING_BINDS) return socket.close(CLOSE.policy, 'Send "bind ID".');
    void lookSoon();
  });
  const stopLooking = onLapse(grant, () => socket.close(CLOSE.policy, 'The token is revoked or has expired.'));
  const unwatch = timeline.watch(() => void lookSoon());
  // It keeps proxies from closing a quiet socket, and finds a peer that has vanished.
  const heartbeat = setInterval(() => socket.ping(), HEARTBEAT_MS);
  socket.on('close', () => {
    unwatch();
    stopLooking();
    clearInterval(heartbeat);
  });
}

export async function socketRoute({ app }: ApiContext, subscriptions: Subscriptions): Promise<void> {
  await app.register(async (scope) => {
    await scope.register(websocket, {
      options: { server: upgradesOf(app.server) as Server, maxPayload: MAX_MESSAGE_BYTES },
      preClose(done) {
        for (const client of scope.websocketServer.clients) client.terminate();
        scope.websocketServer.close(done);
      },
    });
    // Any ordinary response here is a refusal, such as a 401.
    scope.addHook('onResponse', async ({ raw }) => raw.socket.destroy());
    scope.get(
      SOCKET_PATH,
      { ...needs('read', { type: 'Subscription', letters: 'r' }), websocket: true },
      (socket, request) => {
        if (scope.websocketServer.clients.size > MAX_SOCKETS)
          return socket.close(CLOSE.tryLater, 'There are too many sockets.');
        converse(socket, request, visibleTo(request, subscriptions));
      },
    );
  });
}
