// The zone that a file names, in a header or beside a time.
import { Problem } from '../input/problems.js';
import type { FileContext } from './clock.js';
import type { Moment } from './dates.js';
import type { WallClock } from './zone.js';

const UTC = /(?<![a-z])(?:UTC|GMT)(?![a-z]) ?([+-][\d:]+)?/i;
const TZ_NAME = /\b(?:Africa|America|Asia|Atlantic|Australia|Europe|Indian|Pacific)\/[\w/-]+/;
const ABBREVIATION = /(?<=[([])[A-Z]{1,4}T(?=[)\]])/;

const notOneZone = (name: string): Problem =>
  new Problem(`${name} does not name one zone. Give the zone, as in --zone America/Chicago or --zone +01:00`);

/** `--zone`, or else a zone in one of these columns' headers, as in "Time (UTC+1)". */
export function zoneOfColumns({ layout, options }: FileContext, positions: number[]): string | undefined {
  if (options.zone !== undefined) return options.zone;
  const headers = positions.map((at) => layout.headers[at]?.text ?? '').join(' ');
  const [utc, offset = 'UTC'] = UTC.exec(headers) ?? [];
  const zone = utc ? offset : TZ_NAME.exec(headers)?.[0];
  const abbreviation = ABBREVIATION.exec(headers)?.[0];
  if (zone === undefined && abbreviation) throw notOneZone(abbreviation);
  return zone;
}

/** `wallClock` reads the times that have no offset of their own, in `zone` where one was given. */
export function instantOf(wall: number, moment: Moment, wallClock: WallClock, zone: string | undefined): number {
  if (moment.offsetMs !== undefined) return wall - moment.offsetMs;
  if (moment.zoneName && zone === undefined) throw notOneZone(moment.zoneName);
  return wallClock.instantOf(wall);
}
