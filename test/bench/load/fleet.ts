// Synthetic oximeters, and the datagrams that the real core makes for each, recorded before anything is timed.
import { buildCore } from '../../../host/description/core-build.js';
import { loadDescription } from '../../../host/description/load.js';
import type { DeviceKey } from '../../../host/model/access.js';
import { packagePath } from '../../../host/package-root.js';
import { BenchPeer } from '../../../host/simulator/bench-peer.js';
import { Board } from '../../../host/simulator/board.js';
import { Flash } from '../../../host/simulator/flash.js';
import { seededRandom } from '../../../host/simulator/random.js';
import type { SensorEvent } from '../../../host/model/signal.js';
import { syntheticSignal } from '../../../host/simulator/synthetic.js';
import { openTimeline } from '../../../host/gateway/open-timeline.js';

export const READINGS_PER_REPORT = 120;
const REPORT_MS = 60_000;
/** Making a signal costs more than the core's work on it, so devices share them. */
const SIGNALS = 50;

/** One device's datagrams in one buffer, so that the generator's garbage collector has little to walk. */
export class Tape {
  private readonly bytes: Buffer;
  private readonly ends: Uint32Array;

  constructor(datagrams: Buffer[]) {
    let end = 0;
    this.bytes = Buffer.concat(datagrams);
    this.ends = Uint32Array.from(datagrams, ({ length }) => (end += length));
  }

  at(position: number): Buffer | undefined {
    return position < this.ends.length
      ? this.bytes.subarray(this.ends[position - 1] ?? 0, this.ends[position])
      : undefined;
  }
}

export interface Fleet {
  /** Each starts with the device's introduction, and goes on with reports of 60 snapshots. */
  tapes: Tape[];
  /** The datagrams of an introduction. */
  introduction: number;
}

function record(module: WebAssembly.Module, key: DeviceKey, signal: SensorEvent[], start: number) {
  const board = new Board({ module, key, flash: new Flash(1024, 8), time: start - REPORT_MS });
  const peer = new BenchPeer(key);
  const datagrams: Buffer[] = [];
  const exchange = (): void => {
    for (let datagram; (datagram = board.poll()[0]);) {
      datagrams.push(datagram);
      board.receive(peer.open(datagram)!.acknowledge({ time: board.time }));
    }
  };
  const sendAll = (): void => {
    for (exchange(); board.pending; exchange()) board.time = board.wakeAt;
  };
  sendAll();
  const introduction = datagrams.length;
  signal.forEach((event, at) => {
    board.time = event.time;
    board.feed(event);
    if ((at + 1) % READINGS_PER_REPORT === 0) sendAll();
  });
  return { tape: new Tape(datagrams), introduction };
}

/** Provisions `devices` in `data`, each on a patient of its own. */
export async function makeFleet(data: string, devices: number, reports: number): Promise<Fleet> {
  const timeline = await openTimeline(data);
  const keys = await timeline.registry.provision(
    Array.from({ length: devices }, (_, at) => ({ id: `ox-${at}`, patient: `Patient/p${at}` })),
  );
  await timeline.close();
  const capabilities = await loadDescription(packagePath('examples', 'oximeter.yaml'));
  const module = await WebAssembly.compile((await buildCore(capabilities, { mtu: 1024 })).wasm);
  const end = Math.floor(Date.now() / 1000) * 1000;
  const start = end - reports * REPORT_MS;
  const signals = Array.from({ length: SIGNALS }, (_, at) => [
    ...syntheticSignal(capabilities, { start, end, seed: at + 1 }),
  ]);
  // Real devices do not report in the order of their rows in the store.
  const random = seededRandom(1);
  const shuffled = keys.map((key) => ({ key, place: random() })).sort((one, other) => one.place - other.place);
  const recorded = shuffled.map(({ key }, at) => record(module, key, signals[at % SIGNALS]!, start));
  return { tapes: recorded.map(({ tape }) => tape), introduction: recorded[0]!.introduction };
}
