// One real reading per wearer and interval. Each pick is stored before it is sent, so a restart, a late backlog and the
// other lane all find the same one.
import { createHash } from 'node:crypto';
import type { Entry, Measured, PatientRef, Reading, Waveform } from '../model/timeline.js';
import type { Documents } from '../timeline/timeline.js';
import type { Addressed } from './destination.js';
import { picksOf } from './ledger.js';
import { INTERVALS_PER_SHEET, sheetId } from './sheets.js';
import { Turns } from './waiting.js';

/** By `METRIC INTERVAL`, a short hash of the picked entry's id. */
type Picks = Record<string, string>;

/** The picks of one device and wearer. */
interface Sheet {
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
  private readonly turns = new Turns();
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
  thin(parcels: Addressed[]): Promise<Addressed[]> {
    return this.turns.take(async () => {
      const sheets = new Map<string, Sheet>();
      // A pick that has gone to another wearer makes room for the next reading of the first.
      for (const old of parcels.flatMap(takenFromWearer).filter(isMeasurement)) {
        const [sheet, cell] = [await this.sheetOf(old, sheets), this.cellOf(old)];
        if (sheet.picks[cell] !== markOf(old.id)) continue;
        delete sheet.picks[cell];
        sheet.isChanged = true;
      }
      const kept: Addressed[] = [];
      for (const parcel of parcels) {
        const { entry, withdrawn, former = [] } = parcel;
        if (withdrawn || !isMeasurement(entry) || (await this.pick(entry, sheets)) || former.length > 0)
          kept.push(parcel);
      }
      const changes = [...sheets.values()]
        .filter(({ isChanged }) => isChanged)
        .map(({ id, patient, picks }) => ({ collection: this.collection, id, patient, body: picks }));
      if (changes.length > 0) await this.documents.write(changes);
      return kept;
    });
  }

  /** Whether it is its interval's pick, which it becomes if there is none. */
  private async pick(entry: Reading | Waveform, sheets: Map<string, Sheet>): Promise<boolean> {
    if (!isWorthPicking(entry)) return false;
    const [sheet, cell] = [await this.sheetOf(entry, sheets), this.cellOf(entry)];
    if (sheet.picks[cell] !== undefined) return sheet.picks[cell] === markOf(entry.id);
    sheet.picks[cell] = markOf(entry.id);
    return (sheet.isChanged = true);
  }

  private cellOf({ when, metric }: Reading | Waveform): string {
    return `${metric.key} ${Math.floor(when.at / this.intervalMs) % INTERVALS_PER_SHEET}`;
  }

  private async sheetOf({ source, when, patient }: Entry, sheets: Map<string, Sheet>): Promise<Sheet> {
    const ofDevice = sheetId(source.id, when.at, this.intervalMs);
    const key = `${ofDevice}/${patient ?? ''}`;
    let sheet = sheets.get(key);
    if (!sheet) {
      const id = `${ofDevice}/${markOf(key, 12)}`;
      const stored = (at: string): Promise<Picks | undefined> => this.documents.get<Picks>(this.collection, at);
      // A sheet that names no wearer holds for them all.
      sheet = { id, patient, picks: (await stored(id)) ?? (await stored(ofDevice)) ?? {} };
      sheets.set(key, sheet);
    }
    return sheet;
  }
}
