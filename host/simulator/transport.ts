import { createSocket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { FhirwickError } from '../model/errors.js';

export interface Transport {
  send(datagram: Uint8Array): void;
  /** What has come in, as soon as there is any, or nothing after `waitMs`. */
  receive(waitMs: number): Promise<Uint8Array[]>;
  close(): void;
}

const COAP_PORT = 5683;

function parseGatewayUrl(text: string): { host: string; port: number } {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.protocol !== 'coap:' || url.hostname === '' || url.port === '0') {
    throw new FhirwickError('input', `The gateway must be given as coap://HOST:PORT, not "${text}".`);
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
  const inbox: Uint8Array[] = [];
  let wake: (() => void) | undefined;
  socket.on('message', (datagram) => {
    inbox.push(datagram);
    wake?.();
  });
  // To a board, a refused or unroutable datagram is only a lost one.
  socket.on('error', () => undefined);
  await new Promise<void>((resolve) => socket.connect(port, address, resolve));

  return {
    send: (datagram) => socket.send(datagram, () => undefined),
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
    close: () => socket.close(),
  };
}
