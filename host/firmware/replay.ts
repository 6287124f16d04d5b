// Runs a built image against a gateway until a recording is acknowledged: in QEMU, or natively for `linux`.
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Board } from './boards.js';
import { cableTo, type Datagrams } from './cable.js';
import { Emulator } from './emulator.js';
import { encodeEntry, type FeedEntry } from './feed.js';
import { runTool } from './toolchain.js';

export interface ReplayOptions {
  board: Board;
  /** A private folder that holds an image with its key. */
  folder: string;
  /** The `linux` program has a socket of its own, and takes the URL. */
  gateway: { url: string; transport: Datagrams };
  /** Otherwise the board's clock jumps whenever it is idle. */
  realTime?: boolean;
  onDiagnostic?: (text: string) => void;
  /** The gateway has stopped answering. */
  onSilence?: () => void;
  /** Milliseconds of the feed that have been handed to an emulated board. */
  onProgress?: (at: number) => void;
}

const REAL_TIME_STEP_MS = 1000;
const WRITE_ENTRIES = 4096;
const LINUX_SILENCE = 'no answer from the gateway';

/** The entries, and then what it takes to have them all acknowledged. */
export function* drained(entries: Iterable<FeedEntry>): Generator<FeedEntry> {
  let at = 0;
  for (const entry of entries) {
    at = entry.at;
    yield entry;
  }
  yield* (['flush', 'drain', 'more'] as const).map((kind) => ({ kind, at }));
}

async function* paced(entries: Iterable<FeedEntry>, options: ReplayOptions): AsyncGenerator<FeedEntry> {
  const began = performance.now();
  let at = 0;
  for (const entry of entries) {
    for (; options.realTime && at < entry.at; at += REAL_TIME_STEP_MS) {
      yield { kind: 'more', at };
      await sleep(Math.max(0, began + at + REAL_TIME_STEP_MS - performance.now()));
    }
    options.onProgress?.(entry.at);
    yield entry;
  }
}

async function replayInQemu(entries: Iterable<FeedEntry>, options: ReplayOptions): Promise<void> {
  const cable = cableTo(options.gateway.transport);
  let emulator: Emulator | undefined;
  try {
    emulator = await Emulator.start({ ...options, cable });
    await emulator.play(paced(entries, options));
  } finally {
    await emulator?.close();
    cable.destroy();
  }
}

async function replayNatively(entries: Iterable<FeedEntry>, options: ReplayOptions): Promise<void> {
  const { folder, gateway, realTime, onDiagnostic, onSilence } = options;
  const feed = await open(join(folder, 'feed'), 'w');
  const batch: Buffer[] = [];
  for (const entry of entries) if (batch.push(encodeEntry(entry)) === WRITE_ENTRIES) await feed.writev(batch.splice(0));
  await feed.writeFile(Buffer.concat(batch));
  await feed.close();
  const { hostname, port } = new URL(gateway.url);
  const flags = {
    host: hostname.replace(/[[\]]/g, ''),
    ...(port && { port }),
    flash: join(folder, 'flash'),
    feed: join(folder, 'feed'),
  };
  const args = Object.entries(flags).map(([name, value]) => `--${name}=${value}`);
  const onLine = (line: string): void => (line === LINUX_SILENCE ? onSilence?.() : onDiagnostic?.(line));
  await runTool(join(folder, 'firmware.elf'), realTime ? args : [...args, '--fast'], { onLine });
}

export function replay(entries: Iterable<FeedEntry>, options: ReplayOptions): Promise<void> {
  return (options.board.firmware?.chip ? replayInQemu : replayNatively)(drained(entries), options);
}
