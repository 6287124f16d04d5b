// What every relay does for one connection: frames from the device go to the gateway, and its answers come back.
// It runs in Node and in a browser. It keeps nothing and tries nothing twice, as the device sends again.
import { messageOf } from '../model/errors.js';
import { datagramIn, frameOf, frameSplitter } from '../wire/slipmux.js';
import { SAFE_WRITE_BYTES } from './nordic-uart.js';

/** A device has one request in flight. More than its resends is a link gone wild, and is dropped. */
const MAX_UNANSWERED = 8;
/** The outer code of a protected response. Any other is the gateway's refusal. */
const CHANGED = 0x44;
const UNAVAILABLE = 0xa3;

export type CarrierEvent =
  /** The gateway had the datagram. `busy` and `refused` are answers that free nothing on the device. */
  | { type: 'carried'; upBytes: number; downBytes: number; answer: 'accepted' | 'busy' | 'refused' | 'none' }
  | { type: 'unreachable'; reason: string }
  | { type: 'write-failed'; reason: string };

export interface CarrierEnds {
  post(datagram: Uint8Array): Promise<Uint8Array | undefined>;
  /** One write to the device. The next waits for it. */
  write(bytes: Uint8Array<ArrayBuffer>): Promise<void>;
  observe(event: CarrierEvent): void;
}

export interface Carrier {
  /** Takes each notification, in order. */
  notified(bytes: Uint8Array): void;
  /** The connection has ended, and answers still on their way are dropped. */
  close(): void;
}

export function createCarrier({ post, write, observe }: CarrierEnds): Carrier {
  const split = frameSplitter();
  let written = Promise.resolve();
  let unanswered = 0;
  let isOpen = true;

  async function writeFrame(reply: Uint8Array): Promise<void> {
    const frame = frameOf(reply);
    try {
      for (let at = 0; at < frame.length && isOpen; at += SAFE_WRITE_BYTES)
        await write(frame.slice(at, at + SAFE_WRITE_BYTES));
    } catch (error) {
      if (isOpen) observe({ type: 'write-failed', reason: messageOf(error) });
    }
  }

  async function carry(datagram: Uint8Array): Promise<void> {
    let reply: Uint8Array | undefined;
    try {
      reply = await post(datagram);
    } catch (error) {
      return observe({ type: 'unreachable', reason: messageOf(error) });
    }
    const answer = !reply ? 'none' : reply[1] === CHANGED ? 'accepted' : reply[1] === UNAVAILABLE ? 'busy' : 'refused';
    observe({ type: 'carried', upBytes: datagram.length, downBytes: reply?.length ?? 0, answer });
    if (reply) await (written = written.then(() => writeFrame(reply)));
  }

  return {
    notified(bytes) {
      for (const datagram of split(bytes).map(datagramIn)) {
        if (!datagram || !isOpen || unanswered >= MAX_UNANSWERED) continue;
        unanswered++;
        void carry(datagram).finally(() => unanswered--);
      }
    },
    close: () => void (isOpen = false),
  };
}
