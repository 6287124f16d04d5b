// The firmware's main loop: feeds a signal to a board, and carries its datagrams, at any speed.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Air, type LinkFaults } from './air.js';
import type { Board } from './board.js';
import { seededRandom } from './random.js';
import type { SensorEvent, Signal } from '../model/signal.js';
import type { Transport } from './transport.js';

export interface Traffic {
  readings: number;
  samples: number;
  /** All that the board sent, the introduction and resends included. Bytes are UDP payload. */
  datagrams: number;
  bytes: number;
  largestDatagram: number;
  /** The board's time. */
  time: number;
  /** Real milliseconds since a datagram was sent to which no protected response has come. */
  unansweredMs: number;
  /** Whether everything recorded has been acknowledged. */
  acknowledged: boolean;
}

export interface DriveOptions {
  board: Board;
  signal: Signal;
  transport: Transport;
  /** Board seconds for each real one. Infinity jumps ahead whenever the board is idle. */
  speed: number;
  /** Runs as fast as it can until the board's time is the real time, and at `speed` from there. */
  live?: boolean;
  /** With `live`: it has no link until then, so that the gateway's time fits its ticks. */
  offlineUntilLive?: boolean;
  faults?: LinkFaults;
  seed?: number;
  /** Ends the signal. The board flushes, and has a moment to send. */
  stop?: AbortSignal;
  /** Each that the board sends, with the board's time. */
  onDatagram?: (datagram: Uint8Array, time: number) => void;
  onProgress?: (traffic: Traffic) => void;
}

const MIN_REPLY_WAIT_MS = 25;
const MAX_REPLY_WAIT_MS = 250;
const LONGEST_WAIT_MS = 200;
const STOP_GRACE_MS = 1000;
const CAUGHT_UP_MS = 20;
const EMPTY_MESSAGE_BYTES = 4;
/** The outer code of a protected response. */
const CHANGED = 0x44;

const messageIdOf = (datagram: Uint8Array): number => (datagram[2] ?? 0) * 256 + (datagram[3] ?? 0);

/** Holds a fast board's clock still for about as long as the gateway really takes, so that it does not time out. */
class ReplyWait {
  private awaited: number | undefined;
  private sentAt = 0;
  private silentSince: number | undefined;
  private roundTripMs = MAX_REPLY_WAIT_MS / 4;
  private misses = 0;
  private listened = false;

  sent(datagram: Uint8Array): void {
    if (datagram.length <= EMPTY_MESSAGE_BYTES) return;
    this.misses = this.awaited === undefined ? 0 : this.misses + 1;
    this.awaited = messageIdOf(datagram);
    this.listened = false;
    this.sentAt = performance.now();
    this.silentSince ??= this.sentAt;
  }

  heard(datagrams: Uint8Array[]): void {
    this.listened = true;
    for (const datagram of datagrams) this.note(datagram);
  }

  private note(datagram: Uint8Array): void {
    if (datagram[1] === CHANGED) this.silentSince = undefined;
    // A refusal is waited out like silence, or a fast board would flood a gateway that is in trouble.
    if (datagram[1] !== CHANGED || messageIdOf(datagram) !== this.awaited) return;
    this.awaited = undefined;
    this.roundTripMs += (performance.now() - this.sentAt - this.roundTripMs) / 4;
  }

  get remainingMs(): number {
    if (this.awaited === undefined) return 0;
    const allowed = Math.max(MIN_REPLY_WAIT_MS, 4 * this.roundTripMs) * 1.3 ** Math.min(this.misses, 10);
    const left = this.sentAt + Math.min(allowed, Math.max(MAX_REPLY_WAIT_MS, 4 * this.roundTripMs)) - performance.now();
    // However long this process was held up, an answer that is already there is never missed.
    return this.listened ? left : Math.max(1, left);
  }

  get unansweredMs(): number {
    return this.silentSince === undefined ? 0 : performance.now() - this.silentSince;
  }
}

/** Resolves once the signal has ended and everything is acknowledged, or soon after `stop`. */
export async function drive(options: DriveOptions): Promise<Traffic> {
  const { board, signal, transport, speed, faults = {}, stop, onDatagram, onProgress } = options;
  const random = seededRandom(options.seed ?? 1);
  const [uplink, downlink] = [new Air(faults, random), new Air(faults, random)];
  const replyWait = new ReplyWait();
  const events = Symbol.asyncIterator in signal ? signal[Symbol.asyncIterator]() : signal[Symbol.iterator]();
  const counts = { readings: 0, samples: 0, datagrams: 0, bytes: 0, largestDatagram: 0 };
  const traffic = (): Traffic => {
    return { ...counts, time: board.time, unansweredMs: replyWait.unansweredMs, acknowledged: !board.pending };
  };
  const [realStart, boardStart] = [performance.now(), options.live ? Date.now() : board.time];
  let [yieldedAt, giveUpAt] = [realStart, Infinity];
  let next: SensorEvent | undefined = (await events.next()).value;
  let isOffline = options.offlineUntilLive ?? false;
  if (isOffline) board.core.linkDown(board.count());

  function exchangeDatagrams(): void {
    if (isOffline && board.time >= Date.now() - CAUGHT_UP_MS) {
      isOffline = false;
      board.core.linkUp(board.count());
    }
    for (let datagram; (datagram = downlink.land(board.time));) board.receive(datagram);
    for (const datagram of board.poll()) {
      counts.datagrams++;
      counts.bytes += datagram.length;
      counts.largestDatagram = Math.max(counts.largestDatagram, datagram.length);
      onDatagram?.(datagram, board.time);
      uplink.launch(datagram, board.time);
    }
    for (let datagram; (datagram = uplink.land(board.time));) {
      replyWait.sent(datagram);
      transport.send(datagram);
    }
  }

  /** Moves the board's time to `target`, or as far as it gets before a datagram comes. */
  async function passTime(target: number): Promise<void> {
    const pacedMs = realStart + (target - boardStart) / speed - performance.now();
    const heldMs = speed > 1 || pacedMs < -MAX_REPLY_WAIT_MS ? replyWait.remainingMs : 0;
    const waitMs = Math.max(pacedMs, heldMs);
    if (waitMs <= 0) {
      board.time = target;
      return;
    }
    const replies = await transport.receive(Math.min(waitMs, LONGEST_WAIT_MS));
    const paced = Math.floor(boardStart + (performance.now() - realStart) * speed);
    if (heldMs <= 0 && speed < Infinity) board.time = Math.max(board.time, Math.min(target, paced));
    replyWait.heard(replies);
    for (const reply of replies) downlink.launch(reply, board.time);
  }

  try {
    for (;;) {
      for (; next && next.time <= board.time; next = (await events.next()).value) {
        board.feed(next);
        if ('counts' in next) counts.samples += next.counts.length;
        else counts.readings++;
      }
      if (stop?.aborted) [next, giveUpAt] = [undefined, Math.min(giveUpAt, performance.now() + STOP_GRACE_MS)];
      if (!next) board.flush();
      exchangeDatagrams();
      if (!next && (!board.pending || performance.now() > giveUpAt)) return traffic();
      const target = Math.min(board.wakeAt, next?.time ?? Infinity, uplink.nextArrival, downlink.nextArrival);
      await passTime(Math.ceil(isOffline ? Math.min(target, Date.now()) : target));
      if (performance.now() - yieldedAt < 50) continue;
      onProgress?.(traffic());
      await nextTurn();
      yieldedAt = performance.now();
    }
  } finally {
    await events.return?.();
  }
}
