import type { Random } from './random.js';

export interface LinkFaults {
  /** The share of datagrams lost, and doubled, from 0 to 1. */
  loss?: number;
  duplicates?: number;
  /** The mean one-way delay. Each datagram takes from none to twice this, so some overtake others. */
  latencyMs?: number;
  /** Spans of Unix time in which nothing gets through. */
  outages?: { from: number; to: number }[];
}

/** One direction of a faulty link, in the board's time. */
export class Air {
  private flying: { arrival: number; datagram: Uint8Array }[] = [];

  constructor(
    private readonly faults: LinkFaults,
    private readonly random: Random,
  ) {}

  launch(datagram: Uint8Array, time: number): void {
    const { loss = 0, duplicates = 0, latencyMs = 0, outages = [] } = this.faults;
    if (outages.some(({ from, to }) => time >= from && time < to) || this.random() < loss) return;
    for (let copies = this.random() < duplicates ? 2 : 1; copies > 0; copies--) {
      this.flying.push({ arrival: time + Math.round(this.random() * 2 * latencyMs), datagram });
    }
    this.flying.sort((a, b) => a.arrival - b.arrival);
  }

  get nextArrival(): number {
    return this.flying[0]?.arrival ?? Infinity;
  }

  /** Takes the next datagram that has arrived by `time`. */
  land(time: number): Uint8Array | undefined {
    return this.nextArrival <= time ? this.flying.shift()?.datagram : undefined;
  }
}
