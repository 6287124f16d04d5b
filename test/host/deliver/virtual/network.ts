// Consumers with no sockets under them, so that time can be the test's: `fetch` and MLLP connections end here.
import type { Socket } from 'node:net';
import { Duplex } from 'node:stream';
import { vi } from 'vitest';
import { MllpConnection } from '../../../../host/deliver/hl7v2/mllp-connection.js';
import { ack, controlIdOf, segmentsOf, type Heard, type Reply, type Segments } from '../../../support/consumers.js';
import { FhirStore } from '../../../support/fhir-store.js';

/** `down`: no connection. `silent` and `cut`: no answer. With `taken`, the request has had its effect all the same. */
export type Mishap = 'down' | 'silent' | 'cut' | 'taken, silent' | 'taken, cut';

export class FhirPeer extends FhirStore {
  readonly heard: Heard[] = [];
  delayMs = 0;
  script: (request: Heard) => Reply | Mishap | undefined = () => undefined;

  async fetch(request: Heard, signal: AbortSignal): Promise<Response> {
    const failure = (code: string) =>
      new TypeError('fetch failed', { cause: Object.assign(new Error(code), { code }) });
    const scripted = this.script(request);
    if (scripted === 'down') throw failure('ECONNREFUSED');
    this.heard.push(request);
    const isTaken = scripted === undefined || (typeof scripted === 'string' && scripted.startsWith('taken'));
    const reply = isTaken ? this.answer(request) : scripted;
    await new Promise((resolve, reject) => {
      signal.addEventListener('abort', reject);
      if (!String(scripted).endsWith('silent')) setTimeout(resolve, this.delayMs);
    });
    if (typeof scripted === 'string') throw failure('ECONNRESET');
    const { status, headers, body = '' } = reply as Reply;
    return new Response(typeof body === 'string' ? body : JSON.stringify(body), { status, headers });
  }
}

export class MllpPeer {
  readonly heard: Segments[] = [];
  readonly accepted: Segments[] = [];
  /** When each was accepted. */
  readonly times = new Map<Segments, number>();
  isDown = false;
  delayMs = 0;
  script: (message: Segments) => 'AE' | 'AR' | Mishap | undefined = () => undefined;

  connect(): Socket {
    const socket = new Duplex({ read() {}, write: (bytes, _, done) => (this.receive(String(bytes), socket), done()) });
    if (this.isDown) socket.destroy(new Error('ECONNREFUSED'));
    const itself = () => socket;
    return Object.assign(socket, {
      connecting: this.isDown,
      setNoDelay: itself,
      setKeepAlive: itself,
    }) as unknown as Socket;
  }

  private receive(text: string, socket: Duplex): void {
    const message = segmentsOf(text.slice(1, -2));
    const answer = this.isDown ? 'cut' : (this.script(message) ?? 'AA');
    this.heard.push(message);
    if (answer === 'AA' || answer.startsWith('taken'))
      this.times.set(message, (this.accepted.push(message), Date.now()));
    if (answer.endsWith('silent')) return;
    setTimeout(
      () => (answer.length === 2 ? socket.push(ack(controlIdOf(message), answer)) : socket.destroy()),
      this.delayMs,
    );
  }
}

/** Each peer is reached by its name, under `.invalid`. Nothing leaves the process. */
export function connectPeers(peers: Map<string, FhirPeer | MllpPeer>): void {
  const peerAt = (host: string) => peers.get(host.replace('.invalid', ''));
  vi.spyOn(globalThis, 'fetch').mockImplementation((address, init) => {
    const { hostname, pathname, search } = new URL(address as string);
    const { method, headers, body = '', signal } = init as any;
    return (peerAt(hostname) as FhirPeer).fetch(
      { method, headers, path: pathname + search, text: body, at: Date.now() },
      signal,
    );
  });
  vi.spyOn(MllpConnection, 'to').mockImplementation(
    ({ host }, parties) => new MllpConnection((peerAt(host) as MllpPeer).connect(), parties),
  );
}
