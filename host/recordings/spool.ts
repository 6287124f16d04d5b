// An external merge sort: a recording of any length and in any order is put in time order in constant memory.
import { closeSync, readSync, writeFileSync } from 'node:fs';
import { openScratchFile } from '../input/scratch-file.js';

/** Anything that JSON can hold, led by its time. */
export type Timed = readonly [time: number, ...rest: unknown[]];

/** A stretch of the file that is in order. It is made of blocks: a 32-bit length, and then a JSON array. */
interface Run {
  start: number;
  end: number;
}

const BLOCK_ITEMS = 256;
const MERGED_AT_ONCE = 16;

/** Of items with equal times, those of an earlier source come first. */
export function* mergeByTime<Item>(sources: Iterable<Item>[], timeOf: (item: Item) => number): Generator<Item> {
  const heads = sources.flatMap((source) => {
    const iterator = source[Symbol.iterator]();
    const first = iterator.next();
    return first.done ? [] : [{ iterator, item: first.value }];
  });
  while (heads.length > 0) {
    const head = heads.reduce((best, other) => (timeOf(other.item) < timeOf(best.item) ? other : best));
    yield head.item;
    const next = head.iterator.next();
    if (next.done) heads.splice(heads.indexOf(head), 1);
    else head.item = next.value;
  }
}

/** Takes items in any order, and gives them by time. Equal times keep the order in which they were added. */
export class Spool<Item extends Timed> implements Iterable<Item> {
  private held: Item[] = [];
  private runs: Run[] = [];
  private file?: number;
  private size = 0;
  private lastWritten = Infinity;

  constructor(private readonly mostHeld = 8192) {}

  add(item: Item): void {
    if (this.held.push(item) >= this.mostHeld) this.spill();
  }

  *[Symbol.iterator](): Generator<Item> {
    while (this.runs.length > MERGED_AT_ONCE) {
      const groups = Array.from({ length: Math.ceil(this.runs.length / MERGED_AT_ONCE) }, (_, group) =>
        this.runs.slice(group * MERGED_AT_ONCE, (group + 1) * MERGED_AT_ONCE),
      );
      this.runs = groups.map((group) => this.write(this.merge(group)));
    }
    yield* this.merge(this.runs, this.sortHeld());
  }

  close(): void {
    if (this.file !== undefined) closeSync(this.file);
    this.file = undefined;
    this.held = [];
    this.runs = [];
  }

  private sortHeld(): Item[] {
    return this.held.sort((a, b) => a[0] - b[0]);
  }

  private merge(runs: Run[], held: Item[] = []): Iterable<Item> {
    return mergeByTime([...runs.map((run) => this.read(run)), held], (item) => item[0]);
  }

  private spill(): void {
    const continues = this.sortHeld()[0]![0] >= this.lastWritten;
    const run = this.write(this.held);
    if (continues) this.runs.at(-1)!.end = run.end;
    else this.runs.push(run);
    this.held = [];
  }

  private write(items: Iterable<Item>): Run {
    const start = this.size;
    let block: Item[] = [];
    const flush = (): void => {
      const bytes = Buffer.from(`size${JSON.stringify(block)}`);
      bytes.writeUInt32LE(bytes.length - 4);
      writeFileSync((this.file ??= openScratchFile()), bytes);
      this.size += bytes.length;
      block = [];
    };
    for (const item of items) {
      this.lastWritten = item[0];
      if (block.push(item) === BLOCK_ITEMS) flush();
    }
    if (block.length > 0) flush();
    return { start, end: this.size };
  }

  private *read({ start, end }: Run): Generator<Item> {
    let at = start;
    const take = (length: number): Buffer => {
      const bytes = Buffer.allocUnsafe(length);
      at += readSync(this.file!, bytes, 0, length, at);
      return bytes;
    };
    while (at < end) yield* JSON.parse(take(take(4).readUInt32LE()).toString()) as Item[];
  }
}
