import { createSocket, type RemoteInfo } from 'node:dgram';
import { once } from 'node:events';
import { isIPv6 } from 'node:net';
import { LIMITS } from '../model/limits.js';
import type { Endpoint } from './endpoint.js';
import { LINK_LIMITS } from './limits.js';

/** libuv reads at most this many datagrams in a turn of the event loop. After a full turn, more may be waiting. */
const READS_PER_TURN = 32;
/** Decrypted together, while the batch before is on its way to the disk. */
const BATCH = 128;
/** Reading never holds up serving for more turns than this. */
const MAX_READING_TURNS = 64;
/** The system may grant less: on Linux, `net.core.rmem_max`. */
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
  from: RemoteInfo;
  at: number;
}

const peerOf = ({ address, port }: RemoteInfo): string => `${address}:${port}`;

/**
 * Empties the socket before it serves, so that a backlog builds where it can be seen and answered with 5.03, rather
 * than in the kernel, which would drop it silently.
 */
export async function listenUdp(endpoint: Endpoint, options: UdpOptions): Promise<UdpLink> {
  const { address, port, timed = () => {}, onError = () => {} } = options;
  const family = isIPv6(address) ? 6 : 4;
  // Every address here is numeric, and the default look-up would cost each reply a tick.
  const socket = createSocket({ type: `udp${family}`, lookup: (host, _, found) => found(null, host, family) });
  const bound = once(socket, 'listening');
  socket.bind(port, address);
  await bound.catch((error: unknown) => {
    socket.close();
    throw error;
  });
  socket.on('error', onError);
  try {
    socket.setRecvBufferSize(RECEIVE_BUFFER_BYTES);
  } catch {
    // Some systems refuse what Linux merely caps. Their default then holds.
  }

  const queue: Arrival[] = [];
  let scheduled = false;
  let readThisTurn = 0;
  let readingTurns = 0;
  let unanswered = 0;
  let onDrained: (() => void) | undefined;

  function send(reply: Uint8Array | undefined, to: RemoteInfo): void {
    if (reply) socket.send(reply, to.port, to.address);
  }

  async function serve({ datagram, from, at }: Arrival): Promise<void> {
    send(await endpoint.receive(datagram, peerOf(from)), from);
    timed(performance.now() - at);
    if (--unanswered === 0) onDrained?.();
  }

  function turn(): void {
    const keepReading = readThisTurn >= READS_PER_TURN && ++readingTurns < MAX_READING_TURNS;
    readThisTurn = 0;
    if (!keepReading) {
      readingTurns = 0;
      for (const arrival of queue.splice(0, BATCH)) serve(arrival).catch(onError);
    }
    scheduled = queue.length > 0;
    if (scheduled) setImmediate(turn);
  }

  socket.on('message', (datagram, from) => {
    readThisTurn++;
    // Nothing can be sent to port 0.
    if (from.port === 0) return;
    const at = performance.now();
    const behind = queue.length >= LINK_LIMITS.queued || at - (queue[0]?.at ?? at) > LINK_LIMITS.queuedMs;
    if (behind || onDrained || datagram.length > LIMITS.datagramBytes) {
      return send(endpoint.shed(datagram, peerOf(from)), from);
    }
    unanswered++;
    queue.push({ datagram, from, at });
    if (!scheduled) setImmediate(turn);
    scheduled = true;
  });

  return {
    port: socket.address().port,
    async close() {
      await new Promise<void>((resolve) => {
        onDrained = resolve;
        if (unanswered === 0) resolve();
      });
      // The last replies leave within a turn.
      await new Promise(setImmediate);
      await new Promise<void>((resolve) => socket.close(resolve));
    },
  };
}
