// Real cores, a real store and real delivery, on a clock that jumps from one timer to the next. The readings are synthetic.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished, vi } from 'vitest';
import { openDeliveries } from '../../../../host/deliver/deliveries.js';
import { planDelivery } from '../../../../host/gateway/delivery-plan.js';
import { startDelivery, type Delivery } from '../../../../host/gateway/delivery.js';
import { timelineOver } from '../../../../host/gateway/open-timeline.js';
import { createEndpoint, type Endpoint } from '../../../../host/link/endpoint.js';
import type { DestinationStatus } from '../../../../host/model/delivery.js';
import type { Provisioning, Timeline } from '../../../../host/model/services.js';
import type { Entry } from '../../../../host/model/timeline.js';
import { Board } from '../../../../host/simulator/board.js';
import { Flash } from '../../../../host/simulator/flash.js';
import { seededRandom } from '../../../../host/simulator/random.js';
import type { Database } from '../../../../host/store/database.js';
import { openDatabase } from '../../../../host/store/open.js';
import { firmwareOf } from '../../../support/rig.js';
import { tempFolder } from '../../../support/scratch.js';
import { connectPeers, FhirPeer, MllpPeer } from './network.js';

export const T0 = Date.UTC(2026, 5, 1, 12);
export const [A, B, C] = ['Patient/ann', 'Patient/bob', 'Patient/cyd'];
export const [WELL, LOW] = [97, 85];
const { module } = await firmwareOf('examples/oximeter.yaml');

/** Lets everything run that needs no timer. */
async function quiet(): Promise<void> {
  for (let calm = 0; calm < 2; calm = process.getActiveResourcesInfo().includes('Immediate') ? 0 : calm + 1)
    await new Promise((resolve) => setImmediate(resolve));
}

export interface Oximeter {
  id: string;
  board: Board;
  /** What it measures each second. Undefined: nothing. */
  spo2?: number;
  pulse: number;
}

export class VirtualWard {
  readonly oximeters: Oximeter[] = [];
  readonly peers = new Map<string, FhirPeer | MllpPeer>();
  readonly destinations: object[] = [];
  /** What delivery has logged of its own failures. */
  readonly interruptions: object[] = [];
  readonly timeline: Timeline;
  private readonly endpoint: Endpoint;
  private readonly file = join(tempFolder(), 'destinations.yaml');
  private delivery?: Delivery;

  private constructor(readonly database: Database) {
    this.timeline = timelineOver(database, () => Date.now());
    this.endpoint = createEndpoint({ intake: this.timeline.intake, now: () => Date.now() });
  }

  static async open(seed = 1): Promise<VirtualWard> {
    vi.useFakeTimers({ now: T0, toFake: ['setTimeout', 'clearTimeout', 'Date', 'performance'] });
    vi.spyOn(Math, 'random').mockImplementation(seededRandom(seed));
    const ward = new VirtualWard(await openDatabase(':memory:', { now: () => Date.now() }));
    connectPeers(ward.peers);
    onTestFinished(async () => {
      await ward.stop();
      await ward.timeline.close();
      vi.useRealTimers();
      vi.restoreAllMocks();
    });
    return ward;
  }

  /** A destination from the next `start` on. The server has the patients and the wards. */
  fhir(name: string, settings: object = {}): FhirPeer {
    const peer = new FhirPeer([A, B, C, 'Location/5', 'Location/6']);
    this.peers.set(name, peer);
    this.destinations.push({ name, push: `http://${name}.invalid`, ...settings });
    return peer;
  }

  mllp(name: string, settings: object = {}): MllpPeer {
    const peer = new MllpPeer();
    this.peers.set(name, peer);
    this.destinations.push({ name, mllp: `${name}.invalid:2575`, ...settings });
    return peer;
  }

  /** Starts delivery, or restarts it. */
  async start(): Promise<void> {
    await this.stop();
    writeFileSync(this.file, JSON.stringify({ destinations: this.destinations }));
    const warn = (fields: object, message: string) =>
      message.includes('interrupted') && this.interruptions.push(fields);
    this.delivery = await startDelivery(this.timeline, await planDelivery({ destinations: this.file }), {
      info() {},
      warn,
    });
  }

  async stop(): Promise<void> {
    await this.during(this.delivery?.stop());
    this.delivery = undefined;
  }

  async oximeter(details: Partial<Provisioning> = {}): Promise<Oximeter> {
    const { id = `ox-${this.oximeters.length + 1}` } = details;
    const [key] = await this.timeline.registry.provision([{ patient: A, ...details, id }]);
    const random = (into: Uint8Array) => into.forEach((_, at) => (into[at] = Math.random() * 256));
    const board = new Board({
      module,
      key: key!,
      flash: new Flash(4096, 32),
      time: Date.now(),
      clockErrorMs: 0,
      random,
    });
    this.oximeters.push({ id, board, spo2: WELL, pulse: 70 });
    return this.oximeters.at(-1)!;
  }

  /** Moves time on, a little, for as long as `work` needs that. */
  async during<Result>(work: Promise<Result> | undefined): Promise<Result | undefined> {
    let isDone = false;
    void Promise.allSettled([work]).then(() => (isDone = true));
    for (await quiet(); !isDone; await quiet()) vi.advanceTimersByTime(10);
    return work;
  }

  async pass(seconds: number): Promise<void> {
    for (let left = seconds; left > 0; left--) {
      for (const { board, spo2, pulse } of this.oximeters) {
        const time = (board.time = Date.now());
        if (spo2) [spo2, pulse].forEach((value, column) => board.feed({ time, column, value, status: 0 }));
        await this.exchange(board);
      }
      // To the next whole second, in as many steps as there are timers on the way.
      const end = Math.floor(Date.now() / 1000) * 1000 + 1000;
      for (await quiet(); Date.now() < end; await quiet()) {
        const limit = setTimeout(() => {}, end - Date.now());
        vi.advanceTimersToNextTimer();
        clearTimeout(limit);
      }
    }
  }

  /** An alert starts at the end of these 11 s. */
  async dip(oximeter: Oximeter): Promise<void> {
    oximeter.spo2 = LOW;
    await this.pass(11);
  }

  /** Has each device report what it holds, and then measure nothing more. */
  async report(): Promise<void> {
    for (const oximeter of this.oximeters) {
      oximeter.spo2 = undefined;
      oximeter.board.flush();
    }
    do await this.pass(1);
    while (this.oximeters.some(({ board }) => board.pending));
  }

  /** The seconds that it took. */
  async until(what: string, test: () => unknown, mostSeconds = 600): Promise<number> {
    for (let seconds = 0; seconds <= mostSeconds; seconds++, await this.pass(1)) if (await test()) return seconds;
    throw new Error(
      `Gave up waiting for ${what}: ${JSON.stringify([await this.statuses(), this.interruptions], null, 1)}`,
    );
  }

  statuses(): Promise<DestinationStatus[]> {
    return openDeliveries(this.timeline).statuses();
  }

  async status(name: string): Promise<DestinationStatus> {
    return (await this.statuses()).find((status) => status.name === name)!;
  }

  /** Until nothing is left to send, but for so many refused items of each destination. */
  settle(refusedAtMost = 0): Promise<number> {
    const isDone = ({ state, retrying, refused }: DestinationStatus) =>
      state === 'current' && retrying === 0 && refused <= refusedAtMost;
    return this.until('every destination to catch up', async () => (await this.statuses()).every(isDone));
  }

  assign({ id }: Oximeter, patient: string | undefined, from?: number): Promise<void> {
    return this.timeline.registry.assign(id, patient, from);
  }

  async erase(patient: string): Promise<void> {
    await this.timeline.upkeep.erase(patient);
  }

  async entries(): Promise<Entry[]> {
    const all: Entry[] = [];
    for await (const some of this.timeline.entries.scan({ kinds: ['reading', 'alert'] })) all.push(...some);
    return all;
  }

  /** The ids of delivery's documents that hold this text anywhere. */
  async documentsWith(text: string): Promise<string[]> {
    const rows = await this.database.all<{ collection: string; id: string }>(
      "SELECT * FROM documents WHERE collection LIKE 'delivery%'",
    );
    return rows.filter((row) => JSON.stringify(row).includes(text)).map(({ collection, id }) => `${collection} ${id}`);
  }

  private async exchange(board: Board): Promise<void> {
    for (let due; (due = board.poll()).length > 0;) {
      for (const datagram of due) {
        const reply = await this.during(this.endpoint.receive(datagram, 'peer'));
        if (reply) board.receive(reply);
      }
    }
  }
}
