// A board with the real core that a test works by hand, second by second, over real UDP.
import { buildCore } from '../../host/description/core-build.js';
import type { DeviceKey } from '../../host/model/access.js';
import { columnsOf, type Capabilities } from '../../host/model/capabilities.js';
import { statusBits, type StatusFlag } from '../../host/model/status.js';
import { Board } from '../../host/simulator/board.js';
import { Flash } from '../../host/simulator/flash.js';
import { DEFAULT_MTU } from '../../host/model/limits.js';
import { openUdpTransport } from '../../host/simulator/transport.js';

/** The device's integer or text, with any flags after it. */
export type Sensed = number | string | [number, ...StatusFlag[]];

export interface BedsideSetup {
  capabilities: Capabilities;
  key: DeviceKey;
  coapUrl: string;
  time: number;
  hasClock?: boolean;
  flash?: Flash;
}

const REPLY_MS = 20_000;

export class Bedside {
  inRange = true;

  private constructor(
    readonly setup: BedsideSetup & { flash: Flash },
    readonly board: Board,
  ) {}

  static async switchOn(setup: BedsideSetup): Promise<Bedside> {
    const { capabilities, flash = new Flash(4096, 64) } = setup;
    const module = await WebAssembly.compile((await buildCore(capabilities, { mtu: DEFAULT_MTU })).wasm);
    return new Bedside({ ...setup, flash }, new Board({ ...setup, module, flash }));
  }

  /** The same flash, after a power cut or with other firmware. */
  reboot(changes: Partial<BedsideSetup> = {}): Promise<Bedside> {
    this.board.flush();
    return Bedside.switchOn({ ...this.setup, time: this.board.time + 1000, ...changes });
  }

  /** By column key, such as `spo2` or `bp.sys`. */
  sense(values: Record<string, Sensed>): void {
    const columns = columnsOf(this.setup.capabilities);
    for (const [key, sensed] of Object.entries(values)) {
      const [value, ...flags] = Array.isArray(sensed) ? sensed : [sensed];
      const column = columns.findIndex((candidate) => candidate.key === key);
      this.board.feed({ time: this.board.time, column, value: value!, status: statusBits(flags as StatusFlag[]) });
    }
  }

  position(list: 'settings' | 'alerts', key: string): number {
    return this.setup.capabilities[list].findIndex((item) => item.key === key);
  }

  /** Sends what is due. The board's clock stands still until the gateway answers. */
  private async exchange(): Promise<void> {
    for (let due; (due = this.board.poll()).length > 0 && this.inRange;) {
      const transport = await openUdpTransport(this.setup.coapUrl);
      try {
        for (const datagram of due) transport.send(datagram);
        for (const reply of await transport.receive(REPLY_MS)) this.board.receive(reply);
      } finally {
        transport.close();
      }
    }
  }

  async run(seconds: number, sensor: (second: number) => Record<string, Sensed> = () => ({})): Promise<void> {
    for (let second = 0; second < seconds; second++) {
      this.sense(sensor(second));
      await this.exchange();
      this.board.time += 1000;
    }
  }

  /** Runs until everything recorded is acknowledged. */
  async drain(): Promise<void> {
    this.inRange = true;
    this.board.flush();
    for (await this.exchange(); this.board.pending; await this.exchange()) this.board.time = this.board.wakeAt;
  }
}
