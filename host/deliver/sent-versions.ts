// Which versions of which entries a destination may hold, at a bit for each. A bit is stored before its entry is sent,
// so this stays true through a crash, a lag, a changed filter and a device that moves.
import type { Entry } from '../model/timeline.js';
import type { Documents } from '../model/services.js';
import { sentVersionsOf, type Change } from './destination-state.js';
import { bucketId } from './buckets.js';
import { Mutex } from './waiting.js';

const MINUTE_MS = 60_000;

/** Up to 36 logs of one hour. A cell is one version of one metric of one log, and has a bit for each position, in hex. */
type Bucket = Record<string, string>;

function bitOf({ id, source, when }: Entry): { bucket: string; row: string; bit: bigint } {
  const [life, boot, seq = '', metric = '', position = '0'] = id.split('-');
  return {
    bucket: `${bucketId(source.id, when.at, MINUTE_MS)}/${life}-${boot}-${seq.slice(0, -1)}`,
    row: seq.slice(-1) + metric,
    bit: 1n << BigInt(parseInt(position, 36)),
  };
}

/** What is noted of one entry. */
export class Marks {
  constructor(
    private readonly cells: Map<string, bigint>,
    private readonly row: string,
    private readonly bit: bigint,
    private readonly onChange: () => void,
  ) {}

  /** The versions up to `newest` that were sent, or were about to be, and have been neither replaced nor voided. */
  held(newest: number): number[] {
    return Array.from({ length: newest }, (_, at) => at + 1).filter((version) => this.get(`.${version}`));
  }

  setHeld(version: number, isHeld: boolean): void {
    this.set(`.${version}`, isHeld);
  }

  /** Noted only for corrections, which can come through the log twice, and for ends, which an erasure may owe. */
  isAccepted(version: number): boolean {
    return this.get(`+${version}`);
  }

  setAccepted(version: number, isAccepted: boolean): void {
    this.set(`+${version}`, isAccepted);
  }

  private get(column: string): boolean {
    return ((this.cells.get(this.row + column) ?? 0n) & this.bit) !== 0n;
  }

  private set(column: string, value: boolean): void {
    if (this.get(column) === value) return;
    this.cells.set(this.row + column, (this.cells.get(this.row + column) ?? 0n) ^ this.bit);
    this.onChange();
  }
}

export class SentVersions {
  /** The two lanes share buckets. */
  private readonly mutex = new Mutex();
  private readonly collection: string;

  constructor(
    private readonly documents: Documents,
    name: string,
  ) {
    this.collection = sentVersionsOf(name);
  }

  /** What `work` changes is on disk when this resolves, in one transaction with `more`. */
  consult<Result>(
    work: (marksOf: (entry: Entry) => Promise<Marks>) => Promise<Result>,
    more: Change[] = [],
  ): Promise<Result> {
    const { documents, collection } = this;
    return this.mutex.take(async () => {
      const buckets = new Map<string, Map<string, bigint>>();
      const changed = new Map<string, Map<string, bigint>>();
      const result = await work(async (entry) => {
        const { bucket, row, bit } = bitOf(entry);
        const cells = buckets.get(bucket) ?? cellsOf(await documents.get<Bucket>(collection, bucket));
        buckets.set(bucket, cells);
        return new Marks(cells, row, bit, () => changed.set(bucket, cells));
      });
      const changes = [...changed].map(([id, cells]) => ({ collection, id, body: bucketOf(cells) }));
      if (changes.length + more.length > 0) await documents.write([...changes, ...more]);
      return result;
    });
  }

  /** By id, for each of these current versions. */
  standingOf(entries: Entry[]): Promise<Map<string, { held: number[]; isAccepted: boolean }>> {
    if (entries.length === 0) return Promise.resolve(new Map());
    return this.consult(async (marksOf) => {
      const standing = new Map<string, { held: number[]; isAccepted: boolean }>();
      for (const entry of entries) {
        const marks = await marksOf(entry);
        standing.set(entry.id, { held: marks.held(entry.version), isAccepted: marks.isAccepted(entry.version) });
      }
      return standing;
    });
  }
}

function cellsOf(bucket: Bucket = {}): Map<string, bigint> {
  return new Map(Object.entries(bucket).map(([cell, hex]) => [cell, BigInt(`0x${hex}`)]));
}

function bucketOf(cells: Map<string, bigint>): Bucket {
  return Object.fromEntries([...cells].filter(([, bits]) => bits).map(([cell, bits]) => [cell, bits.toString(16)]));
}
