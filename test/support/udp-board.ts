import { Board, type BoardOptions } from '../../host/simulator/board.js';
import { exchange } from './udp-device.js';

/** A board that posts to a gateway's UDP port, with the test in charge of its time. */
export class UdpBoard extends Board {
  online = true;

  constructor(
    public port: number,
    options: BoardOptions,
  ) {
    super(options);
  }

  /** Lets `ms` pass, doing all that falls due. */
  async run(ms = 0): Promise<void> {
    for (const end = this.time + ms; ;) {
      const datagrams = this.poll();
      for (const datagram of this.online ? datagrams : []) this.receive(await exchange(this.port, datagram));
      if (datagrams.length > 0) continue;
      if (this.time === end) return;
      this.time = Math.min(end, this.wakeAt);
    }
  }

  /** Each snapshot has a value for each column, from the first. */
  async measure(snapshots: number[][], everyMs = 1000): Promise<void> {
    for (const values of snapshots) {
      values.forEach((value, column) => this.feed({ time: this.time, column, value, status: 0 }));
      await this.run(everyMs);
    }
  }

  async drain(): Promise<void> {
    this.online = true;
    this.flush();
    await this.run();
    for (let seconds = 0; this.pending; seconds++) {
      if (seconds > 1800) throw new Error('The queue does not drain.');
      await this.run(1000);
    }
  }
}
