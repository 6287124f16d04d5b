// How often the real core wakes its radio, and how long its journal lasts with no link, on a synthetic signal.
import { buildCore } from '../description/core-build.js';
import type { Capabilities } from '../model/capabilities.js';
import { DEFAULT_MTU } from '../model/limits.js';
import { BENCH_KEY, BENCH_START, BenchPeer } from './bench-peer.js';
import { Board } from './board.js';
import { Flash } from './flash.js';
import { syntheticSignal } from './synthetic.js';

/** The smallest that a journal takes, and so the most wasteful. */
const PAGE_BYTES = 1024;
/** Those that the journal keeps free, and those that it opens for clock records, gaps and events. */
const SPARE_PAGES = 4;
const SAMPLE = { pages: 16, values: 400_000, ms: 366 * 86_400_000 };

/** Notes the pages that have been written. */
class WatchedFlash extends Flash {
  readonly opened = new Set<number>();

  override write(address: number, data: Uint8Array): void {
    this.opened.add(Math.floor(address / this.pageSize));
    super.write(address, data);
  }
}

/** A board that has introduced itself, on a perfect link. */
class Bench {
  readonly flash = new WatchedFlash(PAGE_BYTES, 4 * SAMPLE.pages);
  readonly board: Board;
  readonly wakeUps = new Set<number>();
  private readonly peer = new BenchPeer(BENCH_KEY);

  constructor(module: WebAssembly.Module) {
    this.board = new Board({ module, key: BENCH_KEY, flash: this.flash, time: BENCH_START });
    this.runUntil(BENCH_START);
    this.wakeUps.clear();
  }

  runUntil(end: number): void {
    const { board } = this;
    for (;;) {
      const [datagram] = board.poll();
      if (datagram) {
        this.wakeUps.add(board.time);
        board.receive(this.peer.open(datagram)!.acknowledge({ time: board.time }));
      } else if (board.time >= end) return;
      else board.time = Math.min(end, board.wakeAt);
    }
  }

  /** Yields the count of values fed so far, after each event. */
  *play(capabilities: Capabilities, lengthMs: number): Generator<number> {
    let values = 0;
    for (const event of syntheticSignal(capabilities, { start: BENCH_START, end: BENCH_START + lengthMs })) {
      if (event.time > this.board.time) this.runUntil(event.time);
      this.board.feed(event);
      yield (values += 'counts' in event ? event.counts.length : 1);
    }
    this.runUntil(BENCH_START + lengthMs);
  }
}

async function benchOf(capabilities: Capabilities, mtu = DEFAULT_MTU): Promise<Bench> {
  return new Bench(await WebAssembly.compile((await buildCore(capabilities, { mtu })).wasm));
}

/** Datagrams that follow one another at once share a wake-up. */
export async function countWakeUps(capabilities: Capabilities, lengthMs: number, mtu?: number): Promise<number> {
  const bench = await benchOf(capabilities, mtu);
  for (const playing = bench.play(capabilities, lengthMs); !playing.next().done;);
  return bench.wakeUps.size;
}

/** Until the oldest readings are dropped, from the rate at which pages fill. Undefined if it hardly fills. */
export async function journalLastsMs(
  capabilities: Capabilities,
  journalKib: number,
  mtu?: number,
): Promise<number | undefined> {
  const bench = await benchOf(capabilities, mtu);
  const { board, flash } = bench;
  board.core.linkDown(board.count());
  const taken = flash.opened.size;
  /** How many pages had been opened, at each time that there were more. */
  const steps: { pages: number; time: number }[] = [];
  for (const values of bench.play(capabilities, SAMPLE.ms)) {
    const pages = flash.opened.size - taken;
    if (pages > (steps.at(-1)?.pages ?? 0)) steps.push({ pages, time: board.time });
    if (pages > SAMPLE.pages || (values > SAMPLE.values && steps.length > 1) || values > 10 * SAMPLE.values) break;
  }
  const [first, last] = [steps[0], steps.at(-1)];
  if (!first || !last || first === last) return undefined;
  const pages = (journalKib * 1024) / PAGE_BYTES - SPARE_PAGES - taken;
  return Math.round((Math.max(1, pages) * (last.time - first.time)) / (last.pages - first.pages));
}
