import { setTimeout as sleep } from 'node:timers/promises';
import type { AutoDetectTypes } from '@serialport/bindings-cpp';
import { messageOf } from '../model/errors.js';
import type { Endpoint } from './endpoint.js';
import { encodeFrame, frameReader } from '../wire/slipmux.js';

const DEFAULT_BAUD_RATE = 115_200;
const RETRY_MS = 500;
const READ_BYTES = 4096;
/** A device has one request in flight. More than this is a line gone wild, and is dropped. */
const MAX_UNANSWERED = 16;
const DIAGNOSTICS_PER_CHECK = 5;
const DIAGNOSTIC_CHARACTERS = 200;

export type SerialEvent =
  | { type: 'opened' | 'noise' }
  /** Given once for each cause, while the port is tried again and again. */
  | { type: 'unavailable'; reason: string }
  | { type: 'diagnostic'; text: string };

export interface SerialOptions {
  path: string;
  baudRate?: number;
  observe?: (event: SerialEvent) => void;
}

export interface SerialLink {
  /** Answers what has arrived, and then closes. */
  close(): Promise<void>;
}

/** Serves a port until it fails or `stop` fires. */
async function serve(
  port: Awaited<ReturnType<AutoDetectTypes['open']>>,
  endpoint: Pick<Endpoint, 'receive'>,
  { path, observe = () => {} }: SerialOptions,
  stop: AbortSignal,
): Promise<void> {
  const done = new AbortController();
  const { signal } = done;
  let written = Promise.resolve();
  let unanswered = 0;
  let diagnostics = 0;

  function answer(datagram: Buffer): void {
    unanswered++;
    const reply = endpoint.receive(datagram, `serial:${path}`);
    written = written
      .then(() => reply)
      .then((bytes) => bytes && port.write(encodeFrame(bytes)))
      .catch(() => {}) // The reader meets the same fault, and the device sends again.
      .finally(() => unanswered--);
  }

  async function read(): Promise<void> {
    const framesIn = frameReader();
    const buffer = Buffer.alloc(READ_BYTES);
    while (!signal.aborted) {
      const { bytesRead } = await port.read(buffer, 0, buffer.length);
      for (const frame of framesIn(buffer.subarray(0, bytesRead))) {
        if (frame.type === 'noise') observe(frame);
        else if (frame.type === 'coap' && unanswered < MAX_UNANSWERED) answer(frame.datagram);
        else if (frame.type === 'diagnostic' && diagnostics++ < DIAGNOSTICS_PER_CHECK) {
          observe({ type: 'diagnostic', text: frame.text.slice(0, DIAGNOSTIC_CHARACTERS) });
        }
      }
    }
  }

  /** A port that has hung up may read as empty for ever, but it cannot be drained. */
  async function watch(): Promise<void> {
    while (!stop.aborted) {
      await sleep(RETRY_MS, undefined, { signal });
      diagnostics = 0;
      await port.drain();
    }
  }

  try {
    await Promise.race([read(), watch()]);
  } finally {
    done.abort();
    await Promise.race([written, sleep(RETRY_MS, undefined, { ref: false })]);
    await port.close().catch(() => {});
  }
}

/** Serves CoAP in slipmux frames. A port that is missing or goes away is opened as soon as it is there. */
export async function listenSerial(endpoint: Pick<Endpoint, 'receive'>, options: SerialOptions): Promise<SerialLink> {
  const { path, baudRate = DEFAULT_BAUD_RATE, observe = () => {} } = options;
  // Native code, so it is loaded only where a serial line is asked for.
  const binding = (await import('@serialport/bindings-cpp')).autoDetect();
  const stop = new AbortController();
  let lastReason: string | undefined;

  async function keepServing(): Promise<void> {
    while (!stop.signal.aborted) {
      try {
        const port = await binding.open({ path, baudRate });
        lastReason = undefined;
        observe({ type: 'opened' });
        await serve(port, endpoint, options, stop.signal);
      } catch (error) {
        const reason = messageOf(error).replace(/^Error:? /, '');
        if (reason !== lastReason && !stop.signal.aborted) observe({ type: 'unavailable', reason });
        lastReason = reason;
      }
      await sleep(RETRY_MS, undefined, { signal: stop.signal }).catch(() => {});
    }
  }

  const serving = keepServing();
  return {
    close() {
      stop.abort();
      return serving;
    },
  };
}
