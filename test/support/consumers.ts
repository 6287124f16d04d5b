// Scriptable stand-ins for the systems that a gateway delivers to, all on loopback.
import { once } from 'node:events';
import { createServer as createHttpServer, type IncomingHttpHeaders } from 'node:http';
import { createServer, type AddressInfo, type Server, type Socket } from 'node:net';
import { createServer as createTlsServer, type TlsOptions } from 'node:tls';
import { FhirStore } from './fhir-store.js';

export { outcome } from './fhir-store.js';

const closers: (() => void)[] = [];

export function closeConsumers(): void {
  for (const close of closers.splice(0)) close();
}

async function listen(server: Server): Promise<number> {
  const sockets = new Set<Socket>();
  server.on('connection', (socket) => sockets.add(socket.on('error', () => {})));
  closers.push(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return (server.address() as AddressInfo).port;
}

export interface Heard {
  method: string;
  path: string;
  headers: IncomingHttpHeaders;
  text: string;
  at: number;
}
export interface Reply {
  status?: number;
  headers?: Record<string, string>;
  body?: string | object;
}
export const NEVER = new Promise<never>(() => {});

export async function httpConsumer(answer: (request: Heard) => Reply | Promise<Reply> = () => ({})) {
  const heard: Heard[] = [];
  const server = createHttpServer((request, response) => {
    let text = '';
    request.setEncoding('utf8').on('data', (part) => (text += part));
    request.on('end', async () => {
      const one = { method: request.method!, path: request.url!, headers: request.headers, text, at: Date.now() };
      heard.push(one);
      const { status = 200, headers, body = '' } = await answer(one);
      response.writeHead(status, headers).end(typeof body === 'string' ? body : JSON.stringify(body));
    });
  });
  return { url: `http://127.0.0.1:${await listen(server)}`, heard };
}

/** A `FhirStore` on a port. `script` answers first. */
export async function fhirConsumer(...existing: string[]) {
  const script = (() => undefined) as (request: Heard) => Reply | undefined | Promise<Reply | undefined>;
  const consumer = Object.assign(new FhirStore(existing), { script });
  const http = await httpConsumer(async (request) => (await consumer.script(request)) ?? consumer.answer(request));
  return Object.assign(consumer, http);
}

/** A message's segments, each split so that a field's index is its number (but one less in MSH). */
export type Segments = string[][];
export const segmentsOf = (text: string): Segments =>
  text
    .split('\r')
    .filter(Boolean)
    .map((line) => line.split('|'));
export const named = (message: Segments, name: string): Segments => message.filter(([first]) => first === name);
export const controlIdOf = (message: Segments): string => message[0]![9]!;

export const framed = (...segments: string[]): string => `\x0b${segments.join('\r')}\r\x1c\r`;
export const ack = (controlId: string, code = 'AA', ...more: string[]): string =>
  framed('MSH|^~\\&|EHR||||20260101000000+0000||ACK^R01^ACK|A1|P|2.6', `MSA|${code}|${controlId}`, ...more);

export function onMessages(socket: Socket, listener: (message: Segments) => void): void {
  let pending = '';
  socket.setEncoding('utf8').on('data', (text) => {
    const frames = (pending + text).split('\x1c\r');
    pending = frames.pop()!;
    for (const frame of frames) listener(segmentsOf(frame.slice(1)));
  });
}

/** Accepts every message, unless `script` deals with it and returns true. */
export async function mllpConsumer(tls?: TlsOptions) {
  const consumer = {
    heard: [] as Segments[],
    accepted: [] as Segments[],
    script: (() => false) as (message: Segments, socket: Socket) => unknown,
  };
  const serve = (socket: Socket) =>
    onMessages(socket.setNoDelay(), (message) => {
      consumer.heard.push(message);
      if (consumer.script(message, socket)) return;
      consumer.accepted.push(message);
      socket.write(ack(controlIdOf(message)));
    });
  const port = await listen(tls ? createTlsServer(tls, serve) : createServer(serve));
  return Object.assign(consumer, { address: `127.0.0.1:${port}` });
}
