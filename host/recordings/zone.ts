// Wall-clock times -> instants. A wall time is written here as if it were UTC.
import { Problem } from '../input/problems.js';
import { FhirwickError } from '../model/errors.js';
import { zoneNamed } from '../model/zone.js';
import { DAY_MS, HOUR_MS, readOffset } from './dates.js';
import type { Tally } from './tally.js';
import type { RecordingFlags } from './types.js';

/** The offset from UTC at an instant, in milliseconds. */
export type OffsetAt = (instant: number) => number;

/** An offset, a name from the tz database, or by default the local zone. */
export function offsetsIn(name?: string): OffsetAt {
  if (name === undefined) return (instant) => Math.round(-new Date(instant).getTimezoneOffset() * 60_000);
  const fixed = readOffset(name.replace(/^Z$/i, '+0'));
  if (fixed !== undefined) return () => fixed;
  try {
    const zone = zoneNamed(name);
    return (instant) => zone.offsetAt(instant) * 60_000;
  } catch {
    throw new FhirwickError('input', `--zone ${name} is not a zone. Give one such as Europe/Oslo, UTC or +01:00.`);
  }
}

const written = (wall: number): string => new Date(wall).toISOString().slice(0, 19).replace('T', ' ');

/** Reads a file's wall times in the file's order, which is what tells the two passes through a repeated hour apart. */
export class WallClock {
  private near = { day: NaN, offsets: [0] };
  private previous?: { instant: number; step: number };
  /** A repeated hour that the rows entered from afar, and have not yet been seen to go through twice. */
  private doubt?: Problem;

  constructor(
    private readonly zone: OffsetAt,
    /** −1 where the newest row comes first. */
    private readonly direction: 1 | -1,
    private readonly repeatedHour: RecordingFlags['repeatedHour'],
    private readonly tally: Tally,
  ) {}

  instantOf(wall: number): number {
    const [first, second] = this.candidates(wall);
    if (first === undefined) {
      throw new Problem(
        `${written(wall)} does not exist in this zone, as the clocks went forward. Give the recording's own zone, as in --zone +01:00`,
      );
    }
    if (second === undefined) this.finish();
    const instant = second === undefined ? first : this.choose(wall, first, second);
    this.previous = { instant, step: Math.abs(instant - (this.previous?.instant ?? instant)) };
    return instant;
  }

  finish(): void {
    if (this.doubt) throw this.doubt;
  }

  private candidates(wall: number): number[] {
    const day = Math.floor(wall / DAY_MS);
    if (day !== this.near.day) {
      this.near = { day, offsets: [...new Set([this.zone((day - 1) * DAY_MS), this.zone((day + 2) * DAY_MS)])] };
    }
    const { offsets } = this.near;
    return offsets
      .filter((offset) => offsets.length === 1 || this.zone(wall - offset) === offset)
      .map((offset) => wall - offset);
  }

  private choose(wall: number, first: number, second: number): number {
    if (this.repeatedHour) return this.repeatedHour === 'first' ? first : second;
    this.tally.add('rows in the hour that repeats when the clocks go back, placed by their order');
    const ambiguous = (): Problem =>
      new Problem(
        `${written(wall)} comes twice in this zone, as the clocks went back. Add --repeated-hour first or --repeated-hour second`,
        this.tally.line || undefined,
      );
    const [near, far] = this.direction === 1 ? [first, second] : [second, first];
    const ahead = (instant: number): number =>
      (instant - (this.previous?.instant ?? -this.direction * Infinity)) * this.direction;
    const isHourly = (this.previous?.step ?? 0) >= HOUR_MS;
    if (ahead(near) > 0 || (ahead(near) === 0 && !isHourly)) {
      if (ahead(near) >= HOUR_MS) this.doubt ??= ambiguous();
      return near;
    }
    if (ahead(far) < 0) throw ambiguous();
    this.doubt = undefined;
    return far;
  }
}
