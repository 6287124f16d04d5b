// One real reading per wearer and interval. Each pick is stored before it is sent, so a restart, a late backlog and the
// other lane all find the same one.
import { createHash } from 'node:crypto';
import type { Entry, Measured, PatientRef, Reading, Waveform } from '../model/timeline.js';
import type { Documents } from '../model/services.js';
import type { Addressed } from './destination.js';
import { picksOf } from './destination-state.js';
import { INTERVALS_PER_BUCKET, bucketId } from './buckets.js';
import { Mutex } from './waiting.js';

/** By `METRIC INTERVAL`, a short hash of the picked entry's id. */
type Picks = Record<string, string>;

/** The picks of one device and wearer. */
interface Bucket {
  id: string;
  patient?: PatientRef;
  picks: Picks;
  isChanged?: true;
}

const markOf = (text: string, length = 6): string =>
  createHash('sha256').update(text).digest('base64url').slice(0, length);

/** "Below the sensor's range" is a result, though it has no number. */
const isResult = ({ value, flags }: Measured): boolean => !!value || flags.includes('under') || flags.includes('over');

const isMeasurement = (entry: Entry): entry is Reading | Waveform =>
  entry.kind === 'reading' || entry.kind === 'waveform';

const takenFromWearer = ({ entry, withdrawn, former = [] }: Addressed): Entry[] =>
  former.filter(({ patient }) => withdrawn || patient !== entry.patient);

function isWorthPicking(entry: Reading | Waveform): boolean {
  return entry.kind === 'waveform'
    ? entry.samples.some((sample) => sample !== null)
    : (entry.facets ?? [entry]).some(isResult);
}

export class Thinning {
  private readonly mutex = new Mutex();
  private readonly collection: string;

  constructor(
    private readonly documents: Documents,
    name: string,
    private readonly intervalMs: number,
  ) {
    this.collection = picksOf(name);
  }

  /**
   * Keeps the first result to arrive for each wearer, metric and interval, everything that is no measurement, and
   * whatever corrects or voids something that was sent.
   */
  thin(outgoingEntries: Addressed[]): Promise<Addressed[]> {
    return this.mutex.take(async () => {
      const buckets = new Map<string, Bucket>();
      // A pick that has gone to another wearer makes room for the next reading of the first.
      for (const old of outgoingEntries.flatMap(takenFromWearer).filter(isMeasurement)) {
        const [bucket, cell] = [await this.bucketOf(old, buckets), this.cellOf(old)];
        if (bucket.picks[cell] !== markOf(old.id)) continue;
        delete bucket.picks[cell];
        bucket.isChanged = true;
      }
      const kept: Addressed[] = [];
      for (const outgoing of outgoingEntries) {
        const { entry, withdrawn, former = [] } = outgoing;
        if (withdrawn || !isMeasurement(entry) || (await this.pick(entry, buckets)) || former.length > 0)
          kept.push(outgoing);
      }
      const changes = [...buckets.values()]
        .filter(({ isChanged }) => isChanged)
        .map(({ id, patient, picks }) => ({ collection: this.collection, id, patient, body: picks }));
      if (changes.length > 0) await this.documents.write(changes);
      return kept;
    });
  }

  /** Whether it is its interval's pick, which it becomes if there is none. */
  private async pick(entry: Reading | Waveform, buckets: Map<string, Bucket>): Promise<boolean> {
    if (!isWorthPicking(entry)) return false;
    const [bucket, cell] = [await this.bucketOf(entry, buckets), this.cellOf(entry)];
    if (bucket.picks[cell] !== undefined) return bucket.picks[cell] === markOf(entry.id);
    bucket.picks[cell] = markOf(entry.id);
    return (bucket.isChanged = true);
  }

  private cellOf({ when, metric }: Reading | Waveform): string {
    return `${metric.key} ${Math.floor(when.at / this.intervalMs) % INTERVALS_PER_BUCKET}`;
  }

  private async bucketOf({ source, when, patient }: Entry, buckets: Map<string, Bucket>): Promise<Bucket> {
    const ofDevice = bucketId(source.id, when.at, this.intervalMs);
    const key = `${ofDevice}/${patient ?? ''}`;
    let bucket = buckets.get(key);
    if (!bucket) {
      const id = `${ofDevice}/${markOf(key, 12)}`;
      const stored = (at: string): Promise<Picks | undefined> => this.documents.get<Picks>(this.collection, at);
      // A bucket that names no wearer holds for them all.
      bucket = { id, patient, picks: (await stored(id)) ?? (await stored(ofDevice)) ?? {} };
      buckets.set(key, bucket);
    }
    return bucket;
  }
}
