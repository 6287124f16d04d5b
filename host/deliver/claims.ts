// Keeps two senders from having one entry, or one alert, in flight together. The older version could land last.
import type { Entry } from '../model/timeline.js';
import { firstEpisodeOf } from '../timeline/ids.js';

/** Entries that share one of these must be sent in order. */
export function keysOf(entry: Entry): string[] {
  if (entry.kind !== 'alert') return [entry.id];
  return [firstEpisodeOf(entry.episode), ...(entry.cause ? [entry.cause.readingId] : [])];
}

export interface Claim {
  /** Asks its holder to give it up soon. */
  hurry(): void;
  released: Promise<unknown>;
}

export class Claims {
  private readonly held = new Map<Claim, Entry[]>();

  /** Another's claim on any of these. */
  on(entries: Entry[]): Claim | undefined {
    if (this.held.size === 0 || entries.length === 0) return undefined;
    const keys = new Set(entries.flatMap(keysOf));
    return [...this.held].find(([, theirs]) => theirs.some((entry) => keysOf(entry).some((key) => keys.has(key))))?.[0];
  }

  /** Call it in the turn in which `on` found nothing. */
  async hold<Result>(entries: Entry[], work: () => Promise<Result>, hurry = (): void => {}): Promise<Result> {
    const result = work();
    const claim = { hurry, released: result.catch(() => {}) };
    this.held.set(claim, entries);
    try {
      return await result;
    } finally {
      this.held.delete(claim);
    }
  }
}
