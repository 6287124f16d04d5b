// The text of a date or a time of day. No library reads these without guessing at day and month, or at the zone.
import type { DateOrder } from './types.js';

export const HOUR_MS = 3_600_000;
export const DAY_MS = 24 * HOUR_MS;

/** Whether a board's clock can hold this Unix time. The core takes none before 2000. */
export function isModern(ms: number): boolean {
  return ms >= Date.UTC(2000, 0) && ms < Date.UTC(2100, 0);
}

interface CalendarDate {
  /** Its midnight, as if in UTC, under each order of its numbers that gives a real date. */
  midnights?: Partial<Record<DateOrder, number>>;
  /** The year leads or the month is spelled, so its form alone tells the order. */
  isPlain?: boolean;
  /** A zone's abbreviation. These are not unique, so none is interpreted. */
  zoneName?: string;
}

export interface Moment extends CalendarDate {
  /** Since midnight. It has a fraction where the text is finer than a millisecond. */
  clockMs?: number;
  offsetMs?: number;
}

const CLOCK =
  /(?<![\d:])(\d{1,3}):(\d\d?)(?::(\d\d?)(?:[.,:](\d+))?)?(?:\s*([ap])\.?\s?m\b\.?)?\s*((?:Z|UTC|GMT)\b)?\s*([+-]\d\d?(?::?\d\d)?\b)?/i;
const COMPACT = /^((?:19|20)\d\d)(\d\d)(\d\d)[T_ -]?(\d\d)(\d\d)(\d\d)(?!\d)/;
const IGNORED_WORD = /^(t|at|of|de|um|uhr|st|nd|rd|th|(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?)$/;
/** What may be the only zone of a time, though it stands in brackets. */
const ZONE_REMARK = /^(UTC|GMT|[+-]\d\d:?\d\d|[A-Z]{2,4}T$)/;
const LANGUAGES = ['en', 'de', 'fr', 'es', 'it', 'nl', 'pt', 'sv'];
const LONGEST = 100;

const monthNames = new Map<string, string[]>();

function monthOf(word: string): number | undefined {
  if (word.length < 3) return undefined;
  for (const language of LANGUAGES) {
    if (!monthNames.has(language)) {
      const format = new Intl.DateTimeFormat(language, { month: 'long', timeZone: 'UTC' });
      monthNames.set(
        language,
        Array.from({ length: 12 }, (_, month) => format.format(Date.UTC(2000, month)).toLowerCase()),
      );
    }
    const months = monthNames.get(language)!.flatMap((name, month) => (name.startsWith(word) ? [month + 1] : []));
    if (months.length === 1) return months[0];
  }
  return undefined;
}

function midnightOf(year: string, month: string | number, day: string): number | undefined {
  if ((year.length !== 2 && year.length !== 4) || day.length > 2) return undefined;
  const century = year.length === 4 ? 0 : Number(year) < 70 ? 2000 : 1900;
  const date = new Date(Date.UTC(century + Number(year), Number(month) - 1, Number(day)));
  return date.getUTCMonth() === Number(month) - 1 && date.getUTCDate() === Number(day) ? date.getTime() : undefined;
}

function readDate(text: string): CalendarDate | undefined {
  const numbers = text.match(/\d+/g) ?? [];
  const words = (text.match(/\p{L}+/gu) ?? []).filter((word) => !IGNORED_WORD.test(word.toLowerCase()));
  const zoneName = words.find((word) => /^[A-Z]{2,4}T$/.test(word) && monthOf(word.toLowerCase()) === undefined);
  const months = words.filter((word) => word !== zoneName).map((word) => monthOf(word.toLowerCase()));
  if (numbers.length + months.length === 0) return { zoneName };
  if (numbers.length + months.length !== 3 || months.length > 1 || months.includes(undefined)) return undefined;
  const [a = '', b = '', c = ''] = numbers;
  const [month] = months;
  let midnights: NonNullable<CalendarDate['midnights']>;
  const isPlain = month !== undefined || a.length === 4;
  if (isPlain) {
    const midnight =
      month === undefined ? midnightOf(a, b, c) : a.length === 4 ? midnightOf(a, month, b) : midnightOf(b, month, a);
    midnights = { dmy: midnight, mdy: midnight, ymd: midnight };
  } else {
    midnights = { dmy: midnightOf(c, b, a), mdy: midnightOf(c, a, b), ymd: midnightOf(a, b, c) };
  }
  return Object.values(midnights).some((midnight) => midnight !== undefined)
    ? { midnights, isPlain, zoneName }
    : undefined;
}

/** `+01:00`, `-0530` or `+2`, in milliseconds. */
export function readOffset(text: string): number | undefined {
  const [, sign, hours, minutes = '0'] = /^([+-])(\d\d?)(?::?([0-5]\d))?$/.exec(text) ?? [];
  return Number(hours) <= 14 ? Number(`${sign}1`) * (Number(hours) * 60 + Number(minutes)) * 60_000 : undefined;
}

// Most rows have the date of the row before.
let lastDate: { text: string; date?: CalendarDate } = { text: '', date: {} };

export function readMoment(cell: string): Moment | undefined {
  if (cell.length > LONGEST) return undefined;
  const text = cell.replace(COMPACT, '$1-$2-$3 $4:$5:$6');
  const [, written = text, remark = ''] = /^(.*?)\((.*)\)$/.exec(text) ?? [];
  const moment = readWritten(written);
  const lacksZone = moment?.clockMs !== undefined && moment.offsetMs === undefined;
  return lacksZone && ZONE_REMARK.test(remark) ? readWritten(`${written} ${remark}`) : moment;
}

function readWritten(text: string): Moment | undefined {
  const clock = CLOCK.exec(text);
  const dateText = clock ? `${text.slice(0, clock.index)} ${text.slice(clock.index + clock[0].length)}` : text;
  if (dateText !== lastDate.text) lastDate = { text: dateText, date: readDate(dateText) };
  const { date } = lastDate;
  if (!date || !clock) return date?.midnights && date;

  const [, hour, minute, second = '0', fraction = '', half, utc, offset] = clock;
  const hours = half ? (Number(hour) % 12) + (/p/i.test(half) ? 12 : 0) : Number(hour);
  const millis = Number(`${fraction.slice(0, 3).padEnd(3, '0')}.${fraction.slice(3)}`);
  const clockMs = ((hours * 60 + Number(minute)) * 60 + Number(second)) * 1000 + millis;
  const offsetMs = offset ? readOffset(offset) : utc ? 0 : undefined;
  const isReal =
    Number(minute) < 60 && Number(second) < 60 && !(half && Number(hour) > 12) && !(date.midnights && clockMs > DAY_MS);
  if (!isReal || (offset && offsetMs === undefined)) return undefined;
  return { midnights: date.midnights, isPlain: date.isPlain, zoneName: date.zoneName, clockMs, offsetMs };
}
