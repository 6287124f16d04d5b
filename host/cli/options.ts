// Option parsers and help text that several commands share. Nothing heavy is imported here.
import { InvalidArgumentError, Option } from 'commander';
import { parseDuration } from '../model/duration.js';

export function dataOption(): Option {
  return new Option('--data <dir>', 'a data folder or a postgres:// URL')
    .env('FHIRWICK_DATA')
    .argParser(nonEmpty)
    .makeOptionMandatory();
}

/** For `command.addHelpText('after', ...)`. Each line is what follows `fhirwick`. */
export function examples(...lines: string[]): string {
  return `\nExample${lines.length > 1 ? 's' : ''}:\n${lines.map((line) => `  $ fhirwick ${line}`).join('\n')}`;
}

export function nonEmpty(text: string): string {
  if (text.trim() === '') throw new InvalidArgumentError('It is empty.');
  return text;
}

export function integer(min: number, max = Number.MAX_SAFE_INTEGER): (text: string) => number {
  return (text) => {
    const value = /^-?\d+$/.test(text) ? Number(text) : NaN;
    if (value >= min && value <= max) return value;
    const range = max === Number.MAX_SAFE_INTEGER ? `of at least ${min}` : `from ${min} to ${max}`;
    throw new InvalidArgumentError(`Expected a whole number ${range}.`);
  };
}

/** Port 0 asks the system for a free one. */
export const port = integer(0, 65_535);

/** To milliseconds. */
export function duration(text: string): number {
  const ms = parseDuration(text);
  if (ms === undefined) throw new InvalidArgumentError('Expected a duration such as 250ms, 15min, 2h or 30d.');
  return ms;
}

const ISO_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d:?\d\d)?)?$/i;

/** Such as `2026-03-01T08:30:00+01:00 (Europe/Berlin)`. */
export function localTime(time: number): string {
  const minutes = -Math.round(new Date(time).getTimezoneOffset());
  const clock = (ms: number): string => new Date(ms).toISOString().replace(/(\.000)?Z$/, '');
  const offset = (minutes < 0 ? '-' : '+') + clock(Math.abs(minutes) * 60_000).slice(11, 16);
  return `${clock(time + minutes * 60_000)}${offset} (${new Intl.DateTimeFormat().resolvedOptions().timeZone ?? 'local'})`;
}

/**
 * To Unix milliseconds. A time that names no zone is local, and a date alone is its local midnight. A search takes
 * the same text for UTC, so what was understood is said on stderr.
 */
export function instant(text: string): number {
  const [, date, time = '00:00', zone = ''] = ISO_TIME.exec(text) ?? [];
  const ms = Date.parse(`${date}T${time}${zone}`);
  // Date.parse rolls 30 February over into March.
  if (Number.isNaN(ms) || new Date(`${date}T00:00Z`).toISOString().slice(0, 10) !== date) {
    throw new InvalidArgumentError('Expected an ISO 8601 time such as 2026-03-01T08:30:00Z.');
  }
  if (!zone)
    console.error(`${text} names no zone, so it is taken as ${localTime(ms)}, which is ${new Date(ms).toISOString()}.`);
  return ms;
}

/** Makes an option repeatable. */
export function each<Value>(parse: (text: string) => Value): (text: string, earlier?: Value[]) => Value[] {
  return (text, earlier = []) => [...earlier, parse(text)];
}
