// A simulated phone, in virtual time: the real core, slipmux frames, and BLE's connection events.
import type { SensorEvent } from '../../host/model/signal.js';
import { SAFE_WRITE_BYTES } from '../../host/relay/nordic-uart.js';
import { BenchPeer } from '../../host/simulator/bench-peer.js';
import { Board } from '../../host/simulator/board.js';
import { Flash } from '../../host/simulator/flash.js';
import { seededRandom } from '../../host/simulator/random.js';
import { syntheticSignal } from '../../host/simulator/synthetic.js';
import { decodeRecord } from '../../host/wire/records.js';
import { frameOf } from '../../host/wire/slipmux.js';
import { KEY, START, type Firmware } from './rig.js';

const INTERVAL_MS = 30;
const GATEWAY_MS = 300;
/** An MTU exchange, finding the service, its characteristics and their descriptor, and subscribing: two events each. */
const SETUP_MS = 6 * 2 * INTERVAL_MS;
/** ATT's 3 and L2CAP's 4, and the link layer's preamble, access address, header and CRC. */
const PACKET_OVERHEAD_BYTES = 3 + 4 + 10;
const DAY_MS = 86_400_000;

/** It takes one packet each way in a connection event, which is the least that a phone gives. */
export class Phone {
  readonly board: Board;
  readonly arrivals: { time: number; record: any }[] = [];
  /** Since the last `connect`. */
  air = { datagramBytes: 0, packets: 0, upBytes: 0, downBytes: 0 };
  private readonly peer = new BenchPeer(KEY);

  constructor(
    private readonly firmware: Firmware,
    private readonly attMtu: number,
    journalKib = 128,
  ) {
    const next = seededRandom(1);
    const random = (into: Uint8Array) => into.forEach((_, at) => (into[at] = next() * 256));
    this.board = new Board({
      module: firmware.module,
      key: KEY,
      flash: new Flash(1024, journalKib),
      time: START,
      random,
    });
    this.board.core.linkDown(this.board.count());
    this.visit();
  }

  /** Out of range, the board measures this. */
  measure(signal: Iterable<SensorEvent>): this {
    for (const event of signal) {
      this.wait(event.time - this.board.time);
      this.board.feed(event);
    }
    this.board.flush();
    return this;
  }

  measureFor(ms: number): this {
    const start = this.board.time;
    return this.measure(syntheticSignal(this.firmware.capabilities, { start, end: start + ms }));
  }

  /** Connects, stays until the board has nothing more to send, and leaves. Gives how long that took. */
  visit(): number {
    const { board } = this;
    const connectedAt = board.time;
    this.air = { datagramBytes: 0, packets: 0, upBytes: 0, downBytes: 0 };
    this.wait(SETUP_MS);
    board.core.linkUp(board.count());
    for (let datagram; ([datagram] = board.poll()), datagram;) this.carry(datagram);
    board.core.linkDown(board.count());
    if (board.pending) throw new Error('The board fell silent with records unsent.');
    return board.time - connectedAt;
  }

  private carry(datagram: Uint8Array): void {
    const request = this.peer.open(datagram)!;
    this.air.datagramBytes += datagram.length;
    this.air.upBytes += this.transmit(datagram, Math.min(this.attMtu - 3, 244));
    this.wait(GATEWAY_MS / 2);
    const { time } = this.board;
    this.arrivals.push(...request.records.map((record) => ({ time, record: decodeRecord(record) })));
    const reply = request.acknowledge({ time });
    this.wait(GATEWAY_MS / 2);
    this.air.downBytes += this.transmit(reply, SAFE_WRITE_BYTES);
    this.board.receive(reply);
  }

  private transmit(datagram: Uint8Array, room: number): number {
    const { length } = frameOf(datagram);
    const packets = Math.ceil(length / room);
    this.air.packets += packets;
    this.wait(packets * INTERVAL_MS);
    return length + packets * PACKET_OVERHEAD_BYTES;
  }

  private wait(ms: number): void {
    const { board } = this;
    for (const end = board.time + ms; board.time < end; board.time = Math.min(end, board.wakeAt)) {
      if (board.poll().length > 0) throw new Error('The board spoke with no link, or before its answer could come.');
    }
  }
}

/** One SpO2 and one pulse, alone. */
export function snapshotOnAir(oximeter: Firmware, attMtu: number): Phone['air'] {
  const phone = new Phone(oximeter, attMtu);
  const time = phone.board.time + 1000;
  phone.measure([97, 72].map((value, column) => ({ time, column, value, status: 0 }))).visit();
  return phone.air;
}

/** From the connection until the gateway has an alert that began out of range, behind an hour of readings. */
export function alertAfterConnectionMs(oximeter: Firmware, attMtu: number): number {
  const phone = new Phone(oximeter, attMtu).measureFor(3_600_000);
  const from = phone.board.time + 1000;
  phone.measure(Array.from({ length: 30 }, (_, at) => ({ time: from + 1000 * at, column: 0, value: 80, status: 0 })));
  const connectedAt = phone.board.time;
  phone.visit();
  return phone.arrivals.find(({ record }) => record.kind === 'alert')!.time - connectedAt;
}

/** From the connection until a day's readings are all acknowledged. */
export function drainDayMs(oximeter: Firmware, attMtu: number): number {
  const phone = new Phone(oximeter, attMtu, 256).measureFor(DAY_MS);
  const ms = phone.visit();
  if (phone.arrivals.some(({ record }) => record.kind === 'gap')) throw new Error('The journal did not hold the day.');
  return ms;
}
