// The relay port: `POST /datagram`, and a few fixed files. It may face the internet, so all that it holds is bounded.
import { once } from 'node:events';
import { createServer, type IncomingMessage, type OutgoingHttpHeaders, type ServerResponse } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import type { AddressInfo, Socket } from 'node:net';
import { LIMITS } from '../model/limits.js';
import { DATAGRAM_TYPE } from '../wire/relay-post.js';
import type { Endpoint } from './endpoint.js';

/** docs/relay.md states these. */
const RELAY_PORT_LIMITS = {
  connections: 2048,
  headerBytes: 8192,
  /** For a TLS handshake, and for the whole of a request. */
  receiveMs: 10_000,
  idleMs: 30_000,
  /** Requests on one connection that wait for their answers. A device has one in flight. */
  pipelined: 16,
};
const STOP_GRACE_MS = 3000;

export interface HttpLinkOptions {
  address: string;
  port: number;
  tls?: { cert: string | Buffer; key: string | Buffer };
  /** By path. */
  files?: Map<string, { headers: OutgoingHttpHeaders; body: Buffer }>;
  timed?: (ms: number) => void;
  limits?: Partial<typeof RELAY_PORT_LIMITS>;
}

export interface HttpLink {
  port: number;
  /** Answers what has arrived, and then closes. */
  close(): Promise<void>;
}

function send(response: ServerResponse, status: number, headers: OutgoingHttpHeaders, body?: Uint8Array): void {
  const length = body && { 'content-length': body.length };
  const always = { 'cache-control': 'no-store', 'x-content-type-options': 'nosniff' };
  response.writeHead(status, { ...always, ...length, ...headers }).end(body);
}

/** The rest of the request is read and dropped, within its time, as closing at once could lose the answer. */
function refuse(response: ServerResponse, status: number, reason: string, headers: OutgoingHttpHeaders = {}): void {
  send(response, status, { 'content-type': 'text/plain; charset=utf-8', ...headers }, Buffer.from(`${reason}\n`));
}

/** Undefined as soon as it is too long. It never settles if the request is cut off. */
function readDatagram(request: IncomingMessage): Promise<Buffer | undefined> {
  return new Promise((resolve) => {
    if (Number(request.headers['content-length']) > LIMITS.datagramBytes) return resolve(undefined);
    const datagram = Buffer.allocUnsafe(LIMITS.datagramBytes);
    let length = 0;
    request.on('data', (chunk: Buffer) => {
      if (length + chunk.length > datagram.length) resolve(undefined);
      else chunk.copy(datagram, length);
      length += chunk.length;
    });
    request.on('end', () => resolve(datagram.subarray(0, length)));
  });
}

const nameOf = ({ remoteAddress, remotePort }: Socket): string => `${remoteAddress} ${remotePort}`;

export async function listenHttp(endpoint: Pick<Endpoint, 'receive'>, options: HttpLinkOptions): Promise<HttpLink> {
  const { address, port, tls, files, timed = () => {} } = options;
  const limits = { ...RELAY_PORT_LIMITS, ...options.limits };
  /** The one that has gone longest without a datagram is first. TLS wraps a socket, so they are found by name. */
  const connections = new Map<string, Socket>();
  const unanswered = new WeakMap<Socket, number>();
  let isClosing = false;

  function admit(socket: Socket): void {
    const name = nameOf(socket);
    connections.set(name, socket);
    socket.on('close', () => connections.get(name) === socket && connections.delete(name));
    if (connections.size <= limits.connections) return;
    // Refusing the newcomer instead would let idle connections shut every relay out.
    const [stalest, itsSocket] = connections.entries().next().value!;
    connections.delete(stalest);
    itsSocket.destroy();
  }

  function renew(name: string): void {
    const socket = connections.get(name);
    if (socket && connections.delete(name)) connections.set(name, socket);
  }

  async function relay(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const datagram = await readDatagram(request);
    if (!datagram) return refuse(response, 413, `A datagram has at most ${LIMITS.datagramBytes} bytes.`);
    const type = request.headers['content-type']?.split(';')[0]!.trim().toLowerCase() ?? DATAGRAM_TYPE;
    if (type !== DATAGRAM_TYPE) return refuse(response, 415, `Send one datagram as ${DATAGRAM_TYPE}.`);
    const at = performance.now();
    renew(nameOf(request.socket));
    // With no port, so that a resend on another connection is known for one.
    const reply = await endpoint.receive(datagram, `relay:${request.socket.remoteAddress}`);
    if (isClosing) response.setHeader('connection', 'close');
    if (reply) send(response, 200, { 'content-type': DATAGRAM_TYPE }, reply);
    else send(response, 204, {});
    timed(performance.now() - at);
  }

  function serve(request: IncomingMessage, response: ServerResponse): void {
    const { socket, method, url = '' } = request;
    const waiting = unanswered.get(socket) ?? 0;
    if (waiting >= limits.pipelined) return void socket.destroy();
    unanswered.set(socket, waiting + 1);
    response.on('close', () => unanswered.set(socket, unanswered.get(socket)! - 1));

    const path = url.split('?', 1)[0]!;
    const file = files?.get(path);
    if (path === '/datagram') {
      if (method === 'POST') relay(request, response).catch(() => socket.destroy());
      else refuse(response, 405, 'POST a datagram here.', { allow: 'POST' });
    } else if (!file) refuse(response, 404, "This port serves POST /datagram and the relay's page.");
    else if (method === 'GET' || method === 'HEAD') send(response, 200, file.headers, file.body);
    else refuse(response, 405, 'POST a datagram to /datagram.', { allow: 'GET, HEAD' });
  }

  const bounds = {
    maxHeaderSize: limits.headerBytes,
    headersTimeout: limits.receiveMs,
    requestTimeout: limits.receiveMs,
    connectionsCheckingInterval: Math.ceil(limits.receiveMs / 10),
  };
  const server = tls
    ? createTlsServer({ ...tls, ...bounds, handshakeTimeout: limits.receiveMs }, serve)
    : createServer(bounds, serve);
  server.timeout = server.keepAliveTimeout = limits.idleMs;
  server.on('connection', admit);
  await once(server.listen(port, address), 'listening');
  // Such as running out of file descriptors: that connection is lost, and the port stays open.
  server.on('error', () => {});

  return {
    port: (server.address() as AddressInfo).port,
    async close() {
      isClosing = true;
      const cutOff = setTimeout(() => connections.forEach((socket) => socket.destroy()), STOP_GRACE_MS);
      await new Promise((resolve) => server.close(resolve));
      clearTimeout(cutOff);
    },
  };
}
