// Times written as numbers, from zero or from the epoch.
import { Problem } from '../input/problems.js';
import { multiplyDecimals } from '../model/decimal.js';
import { formatDuration } from '../model/duration.js';
import { steps, type Clock, type FileContext } from './clock.js';
import { DAY_MS, isModern } from './dates.js';
import { unitOfText, type Header } from './headers.js';
import { columnName, sampleCells } from './layout.js';
import { isNumber, readNumber } from './numbers.js';
import { readStart } from './start.js';
import { WallTimes } from './stated-zone.js';
import { statedStart } from './stated.js';
import { STOPWATCH } from './time-columns.js';
import type { TimeUnit } from './types.js';

const UNITS: Record<TimeUnit, { ms: string; name: string }> = {
  s: { ms: '1000', name: 'seconds' },
  ms: { ms: '1', name: 'milliseconds' },
  us: { ms: '0.001', name: 'microseconds' },
  ns: { ms: '0.000001', name: 'nanoseconds' },
  min: { ms: '60000', name: 'minutes' },
  h: { ms: '3600000', name: 'hours' },
  excel: { ms: String(DAY_MS), name: "a spreadsheet's days" },
};
const SPREADSHEET_EPOCH = Date.UTC(1899, 11, 30);

function unitInHeader(header: Header | undefined): TimeUnit | undefined {
  if (!header) return undefined;
  const fine = /(?<![a-z])(?:([uµμ]s|micros(?:econds)?)|ns|nanos(?:econds)?)(?![a-z])/i.exec(header.text);
  if (fine) return fine[1] ? 'us' : 'ns';
  const unit = header.bracketedUnit ?? header.trailingUnit ?? unitOfText(header.name);
  return (['s', 'ms', 'min', 'h'] as const).find((each) => each === unit);
}

/** With no unit stated, numbers are seconds, unless their size or their steps say otherwise. */
function unitOfValues(values: number[], name: string, periodMs: number | undefined, line?: number): TimeUnit {
  const [first = 0] = values;
  const ofEpoch = (['s', 'ms', 'us', 'ns'] as const).find((unit) => isModern(first * Number(UNITS[unit].ms)));
  if (ofEpoch) return ofEpoch;
  const sizes = steps(values)
    .map(Math.abs)
    .filter(Boolean)
    .sort((a, b) => a - b);
  const step = sizes[sizes.length >> 1] ?? NaN;
  const doubt = (other: string, unit: TimeUnit): Problem =>
    new Problem(`${name} could be seconds or ${other}. Add --time-unit ${unit} or --time-unit s`, line);
  const looksLikeDays = /date|stamp/i.test(name) || values.some((value) => /\.\d{5}/.test(String(value)));
  if (isModern(SPREADSHEET_EPOCH + first * DAY_MS) && looksLikeDays) throw doubt(UNITS.excel.name, 'excel');
  if (periodMs && values.every(Number.isInteger) && Math.abs(step / periodMs - 1) < 0.05) {
    throw doubt(
      `milliseconds: it steps by ${step}, and the metric's period is ${formatDuration(Math.round(periodMs))}`,
      'ms',
    );
  }
  return 's';
}

/** `periodMs` is the shortest nominal period of the file's metrics. */
export function numberClock(context: FileContext, position: number, periodMs?: number): Clock {
  const { layout, options, mark } = context;
  const name = columnName(layout, position);
  const values = sampleCells(layout, position)
    .filter(isNumber)
    .map((cell) => Number(readNumber(cell, mark ?? 'point')));
  const unit =
    options.timeUnit ??
    unitInHeader(layout.headers[position]) ??
    unitOfValues(values, name, periodMs, layout.sample[0]?.line);
  const { ms, name: unitName } = UNITS[unit];
  const read = (cells: string[]): number | undefined => {
    const cell = cells[position] ?? '';
    if (/^\d{1,15}$/.test(cell)) return Number(cell) * Number(ms);
    const [, minutes = 0, seconds = cell] = STOPWATCH.exec(cell) ?? [];
    const number = readNumber(seconds, mark);
    return number === undefined ? undefined : Number(minutes) * 60_000 + Number(multiplyDecimals(number, ms));
  };
  if (unit !== 'excel') {
    const isDated = isModern((values[0] ?? 0) * Number(ms));
    const stated =
      isDated || options.start !== undefined ? [] : [layout.headers[position]?.text ?? '', statedStart(layout.above)];
    const start = stated.map((text) => readStart(text, context)).find((time) => time !== undefined);
    if (start !== undefined) {
      const sinceStart = (cells: string[]): number | undefined => {
        const elapsed = read(cells);
        return elapsed === undefined ? undefined : start + elapsed;
      };
      return {
        base: 'dated',
        description: `${name}, as ${unitName} from ${new Date(start).toISOString()}`,
        read: sinceStart,
      };
    }
    return {
      base: isDated ? 'dated' : 'elapsed',
      description: `${name}, as ${unitName}${isDated ? ' since 1970' : ''}`,
      read,
    };
  }
  const times = new WallTimes(context, [position], 1);
  return {
    base: 'dated',
    description: `${name}, as ${unitName}`,
    read(cells) {
      const sinceEpoch = read(cells);
      return sinceEpoch === undefined ? undefined : times.instantOf(SPREADSHEET_EPOCH + sinceEpoch, {}, cells);
    },
    finish: () => times.finish(),
  };
}
