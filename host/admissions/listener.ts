// The admissions port. Each connection's messages are taken one at a time, in the order sent.
import type { Socket } from 'node:net';
import { Refusal } from '../hl7v2/incoming/received.js';
import { listenForPeers, type PeerPort } from '../hl7v2/mllp-server.js';
import { frame, FrameReader, FrameTooLong } from '../hl7v2/mllp.js';
import { messageOf } from '../model/errors.js';
import type { Receiver } from './receiver.js';

/** An ADT message may carry documents, which are not read. */
const MAX_MESSAGE_BYTES = 1024 * 1024;
const KEEP_ALIVE_MS = 30_000;
/** How long a sender has to read its last answer. Closing on unread bytes would reset the connection, and lose that. */
const LINGER_MS = 5000;

type Warn = (details: object, message: string) => void;

function framesIn(reader: FrameReader, chunk: Buffer): { text: string; fault?: Refusal }[] {
  try {
    return reader.push(chunk).map((text) => ({ text }));
  } catch (error) {
    if (!(error instanceof FrameTooLong)) throw error;
    return [
      ...error.earlier.map((text) => ({ text })),
      { text: error.head, fault: new Refusal('internal', error.message) },
    ];
  }
}

export async function listenForAdmissions(
  where: PeerPort,
  receive: Receiver,
  warn: Warn,
): Promise<{ port: number; close(): Promise<void> }> {
  const inHand = new Set<Promise<unknown>>();
  let isStopping = false;

  /** Resolves once the answer has been handed to the network, so a peer that reads nothing is itself not read. */
  async function answer(socket: Socket, text: string, fault?: Refusal): Promise<void> {
    let written: Promise<unknown> | undefined;
    const work = receive(Buffer.from(text, 'latin1'), socket.remoteAddress, fault).then(
      (reply) => void (written = reply ? new Promise((done) => socket.write(frame(reply), done)) : undefined),
      (error) => {
        warn({ peer: socket.remoteAddress, cause: messageOf(error) }, 'an admissions message could not be stored');
        socket.destroy();
      },
    );
    inHand.add(work);
    await work;
    inHand.delete(work);
    await written;
  }

  async function converse(socket: Socket): Promise<void> {
    const reader = new FrameReader(MAX_MESSAGE_BYTES, 'latin1');
    for await (const chunk of socket.setNoDelay().setKeepAlive(true, KEEP_ALIVE_MS)) {
      for (const { text, fault } of socket.writableEnded ? [] : framesIn(reader, chunk)) {
        if (isStopping || socket.destroyed) return;
        await answer(socket, text, fault);
        if (!fault) continue;
        socket.end();
        setTimeout(() => socket.destroy(), LINGER_MS).unref();
      }
    }
  }

  const server = await listenForPeers(
    where,
    'ADT',
    // A broken connection is the sender's to make again.
    (socket) => void converse(socket.on('error', () => {})).catch(() => socket.destroy()),
    (peer) => warn({ peer }, 'closed an admissions connection from a peer that is not listed'),
  );
  return {
    port: server.port,
    async close() {
      isStopping = true;
      server.stopListening();
      await Promise.all(inHand);
      server.disconnectAll();
    },
  };
}
