// What the readers of EDF and WFDB give: signals of raw counts, each with its scale.

/** The physical value is origin + factor × count. */
export interface Scale {
  unit: string;
  /** Samples a second. */
  rate: number;
  factor: number;
  origin: number;
  /** The counts that the signal can have. */
  least: number;
  most: number;
}

/** Samples that follow each other with no gap. A null is one that the file marks as invalid. */
export interface Stretch {
  /** The segments of a WFDB record may each have their own. */
  scale: Scale;
  /** From the file's start. */
  offsetMs: number;
  counts: (number | null)[];
}

export interface SignalFile {
  format: string;
  labels: string[];
  /** The start's date, as a midnight in UTC, where the file has one. No format here has a zone. */
  midnight?: number;
  /** The start's time of day. */
  clockMs?: number;
  /** For the summary. Reading may add to them. */
  notes: string[];
  /** One signal from start to end, a bounded piece at a time. */
  read(position: number): AsyncIterable<Stretch> | Iterable<Stretch>;
}

/** The most samples in a stretch. */
export const STRETCH_SAMPLES = 8192;

/** Undefined for a day that no calendar has. */
export function midnightOf(year: number, month: number, day: number): number | undefined {
  const date = new Date(Date.UTC(year, month - 1, day));
  return date.getUTCMonth() === month - 1 && date.getUTCDate() === day ? date.getTime() : undefined;
}
