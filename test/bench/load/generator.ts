// Plays a fleet's tapes at a loopback port. Each device has its own socket, and one request in flight.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Tape } from './fleet.js';
import type { Channel } from './relay-channel.js';

const RESEND_MS = 2500;
const STALLED_MS = 60_000;
const SERVICE_UNAVAILABLE = 0xa3;

interface Device {
  tape: Tape;
  socket: Channel;
  position: number;
  /** The request in flight. */
  datagram?: Buffer;
  firstSentAt: number;
  lastSentAt: number;
}

export interface Run {
  acknowledged: number;
  /** Answered with 5.03. Such a device goes to the back of the line, and does not wait out Max-Age. */
  shed: number;
  resent: number;
  seconds: number;
  p50: number;
  p99: number;
}

/** Keeps `window` requests in flight, or starts `perSecond` whatever the answers. */
export type Load = { requests: number } & ({ window: number } | { perSecond: number });

export class Generator {
  acknowledged = 0;
  private readonly idle: Device[];
  private idleFrom = 0;
  private answered?: (device: Device, code: number) => void;

  private constructor(private readonly devices: Device[]) {
    this.idle = [...devices];
    for (const device of devices) this.listen(device);
  }

  private listen(device: Device): void {
    device.socket.on('message', (reply) => {
      if (reply.readUInt16BE(2) === device.datagram?.readUInt16BE(2) && reply[1] !== 0)
        this.answered?.(device, reply[1]!);
    });
  }

  /** From now on, each device sends through a channel of this kind. */
  switchTo(open: () => Channel): void {
    this.close();
    for (const device of this.devices) this.listen(Object.assign(device, { socket: open() }));
  }

  static async open(tapes: Tape[], port: number, position = 0): Promise<Generator> {
    const devices = tapes.map((tape) => ({
      tape,
      socket: createSocket('udp4'),
      position,
      firstSentAt: 0,
      lastSentAt: 0,
    }));
    for (const { socket } of devices) socket.connect(port, '127.0.0.1');
    await Promise.all(devices.map(({ socket }) => once(socket, 'connect')));
    return new Generator(devices);
  }

  /** Resolves when every request started has been answered. Anything but success or 5.03 is a failure. */
  async run(load: Load): Promise<Run> {
    const latencies: number[] = [];
    const began = performance.now();
    let [started, shed, resent, lastAnswerAt, lastResendAt] = [0, 0, 0, began, began];
    let failure: Error | undefined;

    const startNext = (): boolean => {
      const device = started < load.requests ? this.takeIdle() : undefined;
      if (!device) return false;
      device.datagram = device.tape.at(device.position);
      if (!device.datagram) return !(failure = new Error('A device has run out of datagrams.'));
      device.firstSentAt = device.lastSentAt = performance.now();
      device.socket.send(device.datagram);
      started++;
      return true;
    };
    this.answered = (device, code) => {
      lastAnswerAt = performance.now();
      device.datagram = undefined;
      this.idle.push(device);
      if (code === SERVICE_UNAVAILABLE) shed++;
      else if (code >> 5 !== 2) failure = new Error(`A request was refused with ${code >> 5}.${code & 31}.`);
      else {
        device.position++;
        latencies.push(lastAnswerAt - device.firstSentAt);
      }
      if ('window' in load) startNext();
    };

    if ('window' in load) while (started < load.window && startNext());
    while (latencies.length + shed < load.requests) {
      await sleep('window' in load ? 20 : 1);
      const now = performance.now();
      if (failure || now - lastAnswerAt > STALLED_MS) throw failure ?? new Error('The server has stopped answering.');
      if ('perSecond' in load) while (started < ((now - began) * load.perSecond) / 1000 && startNext());
      if (now - lastResendAt < RESEND_MS / 5) continue;
      lastResendAt = now;
      for (const device of this.devices) {
        if (!device.datagram || now - device.lastSentAt < RESEND_MS) continue;
        device.lastSentAt = now;
        device.socket.send(device.datagram);
        resent++;
      }
    }
    this.acknowledged += latencies.length;
    const sorted = Float64Array.from(latencies).sort();
    const [p50, p99] = [0.5, 0.99].map((share) => sorted[Math.floor(sorted.length * share)]!) as [number, number];
    return { acknowledged: latencies.length, shed, resent, seconds: (lastAnswerAt - began) / 1000, p50, p99 };
  }

  /** Brings every device to the same position of its tape. */
  async advanceTo(position: number, window: number): Promise<void> {
    for (;;) {
      const behind = this.devices.filter((device) => device.position < position);
      this.idle.splice(0, Infinity, ...behind, ...this.devices.filter((device) => device.position >= position));
      this.idleFrom = 0;
      if (behind.length === 0) return;
      await this.run({ requests: behind.length, window });
    }
  }

  close(): void {
    for (const { socket } of this.devices) socket.close();
  }

  private takeIdle(): Device | undefined {
    if (this.idleFrom >= this.devices.length) this.idleFrom -= this.idle.splice(0, this.idleFrom).length;
    return this.idleFrom < this.idle.length ? this.idle[this.idleFrom++] : undefined;
  }
}
