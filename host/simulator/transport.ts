import { createSocket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { FhirwickError } from '../model/errors.js';
import { NotARelayPort, postDatagram, relayPortUrl } from '../wire/relay-post.js';

export interface Transport {
  send(datagram: Uint8Array): void;
  /** What has come in, as soon as there is any, or nothing after `waitMs`. */
  receive(waitMs: number): Promise<Uint8Array[]>;
  close(): void;
}

const COAP_PORT = 5683;
/** A fast board outruns a gateway that hangs. What it sends beyond this is lost. */
const MAX_POSTS = 8;

function createInbox(): Pick<Transport, 'receive'> & { put(datagram: Uint8Array): void } {
  const inbox: Uint8Array[] = [];
  let wake: (() => void) | undefined;
  return {
    put(datagram) {
      inbox.push(datagram);
      wake?.();
    },
    async receive(waitMs) {
      if (inbox.length === 0) {
        await new Promise<void>((resolve) => {
          // The immediate lets a datagram that came while this process was held up be seen first.
          const timer = setTimeout(() => setImmediate(resolve), waitMs);
          wake = () => {
            clearTimeout(timer);
            resolve();
          };
        });
      }
      return inbox.splice(0);
    },
  };
}

function parseGatewayUrl(text: string): { host: string; port: number } {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.protocol !== 'coap:' || url.hostname === '' || url.port === '0') {
    throw new FhirwickError(
      'input',
      `The gateway must be given as coap://HOST:PORT, not "${text}". A relay port is http://HOST:PORT.`,
    );
  }
  return { host: url.hostname.replace(/^\[|\]$/g, ''), port: Number(url.port || COAP_PORT) };
}

export async function openUdpTransport(gatewayUrl: string): Promise<Transport> {
  const { host, port } = parseGatewayUrl(gatewayUrl);
  const addresses = await lookup(host, { all: true }).catch(() => {
    throw new FhirwickError('failed', `The gateway's host ${host} was not found.`);
  });
  // A gateway listens on IPv4 unless told otherwise, and "localhost" may name both.
  const { address, family } = addresses.find((found) => found.family === 4) ?? addresses[0]!;
  const socket = createSocket(family === 6 ? 'udp6' : 'udp4');
  const { put, receive } = createInbox();
  socket.on('message', put);
  // To a board, a refused or unroutable datagram is only a lost one.
  socket.on('error', () => undefined);
  await new Promise<void>((resolve) => socket.connect(port, address, resolve));
  return { send: (datagram) => socket.send(datagram, () => undefined), receive, close: () => socket.close() };
}

/** Posts each datagram to a gateway's relay port, as a phone would. */
function openHttpTransport(gatewayUrl: string): Transport {
  const url = relayPortUrl(gatewayUrl);
  const inbox = createInbox();
  const posts = new Set<AbortController>();
  let hasAnswered = false;
  let mistake: Error | undefined;
  return {
    send(datagram) {
      if (posts.size >= MAX_POSTS) return;
      const post = new AbortController();
      posts.add(post);
      postDatagram(url, datagram, post)
        .then((reply) => {
          hasAnswered = true;
          if (reply) inbox.put(reply);
        })
        .catch((error: unknown) => {
          if (!hasAnswered && error instanceof NotARelayPort) mistake = error;
        })
        .finally(() => posts.delete(post));
    },
    receive: (waitMs) => (mistake ? Promise.reject(mistake) : inbox.receive(waitMs)),
    close: () => posts.forEach((post) => post.abort()),
  };
}

/** For `coap://HOST:PORT`, or for a relay port as `http://` or `https://`. */
export async function openTransport(gatewayUrl: string): Promise<Transport> {
  return /^https?:/i.test(gatewayUrl) ? openHttpTransport(gatewayUrl) : openUdpTransport(gatewayUrl);
}
