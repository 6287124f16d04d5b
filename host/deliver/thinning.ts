// One real reading per interval. Each pick is stored before it is sent, so a restart, a late backlog, a correction
// and the other lane all find the same one.
import { createHash } from 'node:crypto';
import type { Parcel } from '../model/delivery.js';
import type { Measured, Reading, Waveform } from '../model/timeline.js';
import type { Documents } from '../timeline/timeline.js';
import { pagesOf, picksOf, removal } from './ledger.js';
import { Turns } from './waiting.js';

const INTERVALS_PER_SHEET = 60;
const TIME_DIGITS = 15;

/** One device's picks: by `METRIC INTERVAL`, a short hash of the entry's id. Its id begins with the time that it ends. */
type Sheet = Record<string, string>;

const sortable = (unixMs: number): string => String(Math.max(0, unixMs)).padStart(TIME_DIGITS, '0');
const markOf = (id: string): string => createHash('sha256').update(id).digest('base64url').slice(0, 6);

/** "Below the sensor's range" is a result, though it has no number. */
const isResult = ({ value, flags }: Measured): boolean => !!value || flags.includes('under') || flags.includes('over');

function isWorthPicking(entry: Reading | Waveform): boolean {
  return entry.kind === 'waveform'
    ? entry.samples.some((sample) => sample !== null)
    : (entry.facets ?? [entry]).some(isResult);
}

export class Thinning {
  private readonly turns = new Turns();

  constructor(
    private readonly documents: Documents,
    private readonly name: string,
    private readonly intervalMs: number,
  ) {}

  /** Keeps the first result to arrive for each metric and interval, and everything that is no measurement. */
  thin<Item extends Parcel>(parcels: Item[]): Promise<Item[]> {
    return this.turns.take(async () => {
      const collection = picksOf(this.name);
      const sheets = new Map<string, Sheet>();
      const changed = new Set<string>();
      const kept: Item[] = [];
      for (const parcel of parcels) {
        const { entry } = parcel;
        if (entry.kind === 'reading' || entry.kind === 'waveform') {
          if (!isWorthPicking(entry)) continue;
          const { id, cell } = this.placeOf(entry);
          const sheet = sheets.get(id) ?? (await this.documents.get<Sheet>(collection, id)) ?? {};
          sheets.set(id, sheet);
          if (sheet[cell] === undefined && !parcel.withdrawn) {
            sheet[cell] = markOf(entry.id);
            changed.add(id);
          }
          if (sheet[cell] !== markOf(entry.id)) continue;
        }
        kept.push(parcel);
      }
      if (changed.size > 0)
        await this.documents.write([...changed].map((id) => ({ collection, id, body: sheets.get(id) })));
      return kept;
    });
  }

  private placeOf({ when, source, metric }: Reading | Waveform): { id: string; cell: string } {
    const interval = Math.floor(when.at / this.intervalMs);
    const sheetEnd = (Math.floor(interval / INTERVALS_PER_SHEET) + 1) * INTERVALS_PER_SHEET * this.intervalMs;
    const id = `${sortable(sheetEnd)}/${this.intervalMs}/${source.id}`;
    return { id, cell: `${metric.key} ${interval % INTERVALS_PER_SHEET}` };
  }
}

/** Forgets the picks of intervals that ended before `before`. */
export async function prunePicks(documents: Documents, name: string, before: number): Promise<void> {
  for await (const page of pagesOf(documents, picksOf(name))) {
    const old = page.filter(({ id }) => id < sortable(before));
    if (old.length > 0) await documents.write(old.map(({ id }) => removal(picksOf(name), id)));
    if (old.length < page.length) return;
  }
}
