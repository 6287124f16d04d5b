// A UDP socket on a thread of its own. Its system calls cost a fifth of a request, and it keeps reading while the
// gateway is busy. Datagrams cross in batches, as a message for each would cost more than it saves.
import type * as dgram from 'node:dgram';
import { once } from 'node:events';
import { Worker, type MessagePort } from 'node:worker_threads';

/** Datagrams end to end in `bytes`. A peer is `ADDRESS:PORT`. */
interface Batch {
  peers: string[];
  ends: number[];
  bytes: Uint8Array<ArrayBuffer>;
}

export interface Binding {
  address: string;
  port: number;
  /** The system may grant less: on Linux, `net.core.rmem_max`. */
  receiveBufferBytes: number;
  /** Longer datagrams are cut to this. */
  longest: number;
  /** While the gateway takes none, so many are held, and the rest are dropped. */
  held: number;
}

type Failure = Pick<NodeJS.ErrnoException, 'message' | 'code'>;
type FromThread = { port: number } | { failure: Failure } | Batch;
type ToThread = Batch | 'more' | 'close';

function pack(peers: string[], datagrams: Uint8Array[]): Batch {
  let end = 0;
  const ends = datagrams.map(({ length }) => (end += length));
  const bytes = new Uint8Array(end);
  datagrams.forEach((datagram, at) => bytes.set(datagram, ends[at]! - datagram.length));
  return { peers, ends, bytes };
}

function unpack({ peers, ends, bytes }: Batch, take: (datagram: Buffer, peer: string) => void): void {
  const { buffer } = bytes;
  peers.forEach((peer, at) => {
    const start = ends[at - 1] ?? 0;
    take(Buffer.from(buffer, start, ends[at]! - start), peer);
  });
}

/** Runs on the thread, from its own text, so it may use only its parameters, `pack` and `unpack`. */
function pump({ createSocket }: typeof dgram, port: MessagePort, binding: Binding): void {
  const family = binding.address.includes(':') ? 6 : 4;
  // Every address here is numeric, and the default look-up would cost each reply a tick.
  const socket = createSocket({ type: `udp${family}`, lookup: (host, _, found) => found(null, host, family) });
  const peers: string[] = [];
  const datagrams: Buffer[] = [];
  let wanted = true;

  function offer(): void {
    if (!wanted || peers.length === 0) return;
    wanted = false;
    setImmediate(() => {
      const batch = pack(peers.splice(0), datagrams.splice(0));
      port.postMessage(batch, [batch.bytes.buffer]);
    });
  }

  function send(datagram: Buffer, peer: string): void {
    const colon = peer.lastIndexOf(':');
    socket.send(datagram, Number(peer.slice(colon + 1)), peer.slice(0, colon));
  }

  socket.on('error', ({ message, code }: Failure) => port.postMessage({ failure: { message, code } }));
  socket.on('message', (datagram, from) => {
    // Nothing can be sent to port 0.
    if (from.port === 0 || peers.length >= binding.held) return;
    peers.push(`${from.address}:${from.port}`);
    datagrams.push(datagram.length > binding.longest ? Buffer.from(datagram.subarray(0, binding.longest)) : datagram);
    offer();
  });
  port.on('message', (message: ToThread) => {
    if (typeof message === 'object') return unpack(message, send);
    // The last replies leave within a turn.
    if (message === 'close') return void setImmediate(() => socket.close(() => port.close()));
    wanted = true;
    offer();
  });
  socket.bind(binding.port, binding.address, () => {
    try {
      socket.setRecvBufferSize(binding.receiveBufferBytes);
    } catch {
      // Some systems refuse what Linux merely caps. Their default then holds.
    }
    port.postMessage({ port: socket.address().port });
  });
}

/** `__name` is for transpilers that tag each function with its name. */
const SCRIPT = `
  const __name = (named) => named;
  ${pack}
  ${unpack}
  import('node:worker_threads').then(async ({ parentPort, workerData }) =>
    (${pump})(await import('node:dgram'), parentPort, workerData));`;

export interface SocketThread {
  port: number;
  send(datagram: Uint8Array, peer: string): void;
  /** After sending what it has been given so far. */
  close(): Promise<void>;
}

export async function bindSocket(
  binding: Binding,
  receive: (datagram: Buffer, peer: string) => void,
  onError: (error: Error) => void,
): Promise<SocketThread> {
  const resourceLimits = { maxYoungGenerationSizeMb: 3 };
  const thread = new Worker(SCRIPT, { eval: true, workerData: binding, execArgv: [], resourceLimits });
  const errorOf = (failure: Failure): Error => Object.assign(new Error(), failure);
  const peers: string[] = [];
  const datagrams: Uint8Array[] = [];
  let closed = false;

  function flush(): void {
    const batch = pack(peers.splice(0), datagrams.splice(0));
    thread.postMessage(batch, [batch.bytes.buffer]);
  }

  const port = await new Promise<number>((resolve, reject) => {
    let report: (error: Error) => void = (error) => void thread.terminate().then(() => reject(error));
    thread.once('error', reject).on('message', (message: FromThread) => {
      if ('failure' in message) return report(errorOf(message.failure));
      if ('port' in message) {
        // Without its thread the gateway would be deaf, so from here on its failure is the process's.
        thread.off('error', reject);
        report = onError;
        return resolve(message.port);
      }
      thread.postMessage('more');
      unpack(message, receive);
    });
  });

  return {
    port,
    send(datagram, peer) {
      if (closed) return;
      peers.push(peer);
      if (datagrams.push(datagram) === 1) process.nextTick(flush);
    },
    async close() {
      closed = true;
      flush();
      thread.postMessage('close');
      await once(thread, 'exit');
    },
  };
}
