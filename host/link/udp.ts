import { LIMITS } from '../model/limits.js';
import type { Endpoint } from './endpoint.js';
import { LINK_LIMITS } from './limits.js';
import { bindSocket } from './socket-thread.js';

/** Decrypted together, while the batch before is on its way to the disk. */
const BATCH = 128;
const RECEIVE_BUFFER_BYTES = 4 << 20;

export interface UdpOptions {
  /** An IPv4 or IPv6 address. `::` takes both. */
  address: string;
  port: number;
  /** Called with the time from reading each served datagram to sending its reply. */
  timed?: (ms: number) => void;
  onError?: (error: Error) => void;
}

export interface UdpLink {
  port: number;
  /** Answers what has arrived, sends away what still comes, and then closes. */
  close(): Promise<void>;
}

interface Arrival {
  datagram: Buffer;
  peer: string;
  at: number;
}

/** A backlog builds here, where it can be answered with 5.03, and not in the kernel, which would drop it silently. */
export async function listenUdp(endpoint: Endpoint, options: UdpOptions): Promise<UdpLink> {
  const { address, port, timed = () => {}, onError = () => {} } = options;
  const queue: Arrival[] = [];
  let unanswered = 0;
  let onDrained: (() => void) | undefined;

  function send(reply: Uint8Array | undefined, peer: string): void {
    if (reply) socket.send(reply, peer);
  }

  async function serve({ datagram, peer, at }: Arrival): Promise<void> {
    send(await endpoint.receive(datagram, peer), peer);
    timed(performance.now() - at);
    if (--unanswered === 0) onDrained?.();
  }

  function turn(): void {
    for (const arrival of queue.splice(0, BATCH)) serve(arrival).catch(onError);
    if (queue.length > 0) setImmediate(turn);
  }

  function receive(datagram: Buffer, peer: string): void {
    const at = performance.now();
    const behind = queue.length >= LINK_LIMITS.queued || at - (queue[0]?.at ?? at) > LINK_LIMITS.queuedMs;
    if (behind || onDrained || datagram.length > LIMITS.datagramBytes) return send(endpoint.shed(datagram, peer), peer);
    unanswered++;
    if (queue.push({ datagram, peer, at }) === 1) setImmediate(turn);
  }

  const limits = {
    receiveBufferBytes: RECEIVE_BUFFER_BYTES,
    longest: 2 * LIMITS.datagramBytes,
    held: LINK_LIMITS.queued,
  };
  const socket = await bindSocket({ address, port, ...limits }, receive, onError);

  return {
    port: socket.port,
    async close() {
      await new Promise<void>((resolve) => {
        onDrained = resolve;
        if (unanswered === 0) resolve();
      });
      await socket.close();
    },
  };
}
