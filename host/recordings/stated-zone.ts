// The zone that a file names: beside a time, in a header, in a column of its own, or above the table.
import { Problem } from '../input/problems.js';
import { quote } from '../input/suggest.js';
import type { FileContext } from './clock.js';
import { readOffset, type Moment } from './dates.js';
import type { Header } from './headers.js';
import { sampleCells, type Layout } from './layout.js';
import { bestPosition, chosenPosition } from './matching.js';
import { statedZone } from './stated.js';
import type { ColumnChoices } from './targets.js';
import { WallClock, offsetsIn, type OffsetAt } from './zone.js';

const UTC = /(?<![a-z])(?:UTC|GMT)(?![a-z]) ?([+-][\d:]+)?/i;
const TZ_NAME = /\b(?:Africa|America|Antarctica|Asia|Atlantic|Australia|Etc|Europe|Indian|Pacific|US)\/[\w/+-]+/;
const ABBREVIATION = /(?<=[([])[A-Z]{1,4}T(?=[)\]])/;
const ZONE_HEADER = /timezone|zeitzone|fuseau|zonahoraria|^tz|tz$|(utc|gmt|zone)offset|offset(from)?(utc|gmt)/;
const PLAINLY_AN_OFFSET = /^((UTC|GMT) ?[+-]\d[\d:]*|[+-]\d\d:(00|30|45))$/;
const MINUTES_IN: Record<string, number> = { h: 60, min: 1, s: 1 / 60, ms: 1 / 60_000 };
const GIVE_ZONE = 'Give the zone, as in --zone America/Chicago or --zone +01:00';

const notOneZone = (name: string): Problem => new Problem(`${name} does not name one zone. ${GIVE_ZONE}`);

/** A column of zones is known by its header, or by cells that can be nothing else. A heart rate's "Zone" is neither. */
export function findZoneColumn(layout: Layout, choices: ColumnChoices, taken: number[]): number | undefined {
  const [choice] = choices.get('zone') ?? [];
  if (choice !== undefined) return choice === '' ? undefined : chosenPosition(layout, 'zone', choice);
  const scores = Array.from({ length: layout.width }, (_, at) => {
    const [name, cells] = [layout.headers[at]?.name ?? '', sampleCells(layout, at)];
    if (taken.includes(at) || cells.length === 0 || /\d\d[-/.]\d\d?[-/.]\d/.test(cells[0]!)) return 0;
    const isMost = (form: RegExp): boolean => cells.filter((cell) => form.test(cell)).length * 2 >= cells.length;
    const isHinted = /zone|offset/.test(name) && isMost(/^([+-]\d{4}|Z|UTC|GMT|[A-Z]{1,3}[SDE]T)$/);
    const isNamed = ZONE_HEADER.test(name) && !isMost(/^\d+:\d\d:\d\d/);
    const score = isMost(TZ_NAME) ? 3 : isMost(PLAINLY_AN_OFFSET) ? 2 : Number(isNamed || isHinted);
    return score && score - Number(/^end/.test(name)) / 2;
  });
  return bestPosition(layout, scores, 'zone');
}

/** A name or an offset that `offsetsIn` takes. A bare number is hours, unless the header gives its unit. */
function zoneInText(text: string, header?: Header): string | undefined {
  const [name] = TZ_NAME.exec(text) ?? [];
  if (name) return name;
  if (/^(Z|UTC|GMT)$/i.test(text)) return 'UTC';
  // As a spreadsheet or a database may have left it: '+09:00, 09:00:00 or 900.
  const plain = text.replace(/^'|^(UTC|GMT) ?|(?<=:\d\d):00$/gi, '').replace('−', '-');
  const signed = /^[+-]/.test(plain) ? plain : `+${plain}`;
  const unit = MINUTES_IN[header?.bracketedUnit ?? header?.trailingUnit ?? ''];
  if (unit === undefined && /^.(\d\d?:\d\d|\d\d(00|30|45))$/.test(signed))
    return readOffset(signed) === undefined ? undefined : signed;
  const minutes = Math.round(Number(signed.replace(',', '.')) * (unit ?? 60));
  if (!(Math.abs(minutes) <= 14 * 60 && minutes % 15 === 0)) return undefined;
  const size = Math.abs(minutes);
  return `${signed[0]}${Math.floor(size / 60)}:${String(size % 60).padStart(2, '0')}`;
}

function zoneInHeaders({ layout, options }: FileContext, positions: number[]): string | undefined {
  const headers = positions.map((at) => layout.headers[at]?.text ?? '').join(' ');
  const [utc, offset = 'UTC'] = UTC.exec(headers) ?? [];
  const zone = utc ? offset : TZ_NAME.exec(headers)?.[0];
  const abbreviation = ABBREVIATION.exec(headers)?.[0];
  if (zone === undefined && abbreviation && options.zone === undefined) throw notOneZone(abbreviation);
  return zone;
}

function zoneAbove({ layout }: FileContext): string | undefined {
  const text = statedZone(layout.above);
  const zone = text && zoneInText(text);
  if (text && !zone) throw notOneZone(quote(text));
  return zone;
}

/** Turns the wall times of the columns at `positions` into instants, each by the nearest statement of its zone. */
export class WallTimes {
  /** For the summary. Undefined where nothing names a zone. */
  readonly description?: string;
  private readonly zone?: string;
  private readonly column?: number;
  /** By the text of the zone's cell, which is empty for the file's own zone. */
  private readonly clocks = new Map<string, WallClock>();

  /** `adapt` is given each zone before it is used, and undefined where nothing names one. */
  constructor(
    private readonly context: FileContext,
    positions: number[],
    private readonly direction: 1 | -1,
    private readonly adapt: (name?: string) => OffsetAt = offsetsIn,
  ) {
    const inHeaders = zoneInHeaders(context, positions);
    // Beside "Time (UTC)", a column of zones only says where the wearer was.
    this.column = inHeaders === undefined ? context.zoneColumn : undefined;
    this.zone = context.options.zone ?? inHeaders ?? zoneAbove(context);
    this.description = this.column === undefined ? this.zone : `the zone of column ${this.column + 1}`;
  }

  instantOf(wall: number, moment: Moment, cells: string[]): number {
    if (moment.offsetMs !== undefined) return wall - moment.offsetMs;
    const cell = this.column === undefined ? '' : (cells[this.column] ?? '');
    if (cell === '' && this.zone === undefined) {
      if (moment.zoneName) throw notOneZone(moment.zoneName);
      if (this.column !== undefined) throw new Problem(`this row has no zone, and others have. ${GIVE_ZONE}`);
    }
    if (!this.clocks.has(cell)) {
      const { options, tally } = this.context;
      this.clocks.set(cell, new WallClock(this.zoneOf(cell), this.direction, options.repeatedHour, tally));
    }
    return this.clocks.get(cell)!.instantOf(wall);
  }

  finish(): void {
    for (const clock of this.clocks.values()) clock.finish();
  }

  private zoneOf(cell: string): OffsetAt {
    if (cell === '') return this.adapt(this.zone);
    const name = zoneInText(cell, this.context.layout.headers[this.column!]);
    try {
      if (name !== undefined) return this.adapt(name);
    } catch {
      // It only looked like a name of the tz database.
    }
    const settle =
      'Write zones as Europe/Oslo or +01:00. If all rows are in one zone, give it with --zone, and add --column zone=';
    throw new Problem(`${quote(cell)} does not name one zone. ${settle}`);
  }
}
