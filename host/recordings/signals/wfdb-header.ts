// The text of a WFDB header (.hea): a line for the record, then one for each signal or for each segment.
import { Problem } from '../../input/problems.js';
import { quote } from '../../input/suggest.js';
import { midnightOf, type SignalFile } from './signal-file.js';

export interface SignalLine {
  file: string;
  format: number;
  perFrame: number;
  /** How many frames late its samples are stored. */
  skew: number;
  byteOffset: number;
  /** Counts in one unit. */
  gain: number;
  baseline: number;
  unit: string;
  checksum?: number;
  label: string;
}

export interface WfdbHeader extends Pick<SignalFile, 'midnight' | 'clockMs'> {
  /** Frames a second. */
  rate: number;
  /** 0 where it is not stated. */
  frames: number;
  signals: SignalLine[];
  segments: { name: string; frames: number }[];
}

const DEFAULTS = { rate: 250, gain: 200, unit: 'mV' };
const NUMBER = String.raw`[+-]?(?:\d{1,20}(?:\.\d{0,30})?|\.\d{1,30})(?:[eE][+-]?\d\d?)?`;
const FORMS = {
  'record name': /^[^/]+(?:\/(\d{1,6}))?$/,
  'number of signals': /^(\d{1,4})$/,
  rate: new RegExp(`^(${NUMBER})(?:/.*)?$`),
  'number of samples': /^(\d{1,15})$/,
  time: /^(?:(?:([01]?\d|2[0-3]):)?([0-5]?\d):)?([0-5]?\d(?:\.\d*)?)$/,
  date: /^(\d\d?)\/(\d\d?)\/(\d{1,4})$/,
  format: /^(\d{1,3})(?:x(\d{1,4}))?(?::(\d{1,9}))?(?:\+(\d{1,12}))?$/,
  gain: new RegExp(`^(${NUMBER})(?:\\((-?\\d{1,10})\\))?(?:/(.*))?$`),
  'whole number': /^([+-]?\d{1,10})$/,
};

interface Line {
  line: number;
  fields: string[];
}

/** The parts of a field, or none if the line ends before it. */
function field({ line, fields }: Line, at: number, what: keyof typeof FORMS, isNeeded = false): (string | undefined)[] {
  const text = fields[at];
  if (text === undefined && !isNeeded) return [];
  const parts = FORMS[what].exec(text ?? '');
  if (parts) return parts.slice(1);
  throw new Problem(`a WFDB header has a ${what} in field ${at + 1}, not ${quote(text ?? '')}`, line);
}

function signalOf(line: Line, position: number): SignalLine {
  const [format, perFrame, skew = 0, byteOffset = 0] = field(line, 1, 'format', true);
  const [gain, baseline, unit] = field(line, 2, 'gain');
  const [, zero = 0, , checksum] = [3, 4, 5, 6, 7].map((at) => field(line, at, 'whole number')[0]);
  return {
    file: line.fields[0]!,
    ...{ format: Number(format), perFrame: Number(perFrame) || 1, skew: Number(skew), byteOffset: Number(byteOffset) },
    ...{ gain: Number(gain) || DEFAULTS.gain, baseline: Number(baseline ?? zero), unit: unit || DEFAULTS.unit },
    checksum: checksum === undefined ? undefined : Number(checksum),
    label: line.fields.slice(8).join(' ') || `signal ${position + 1}`,
  };
}

function startOf(record: Line): Pick<SignalFile, 'midnight' | 'clockMs'> {
  const [hours = 0, minutes = 0, seconds = 0] = field(record, 4, 'time').map((part) => Number(part ?? 0));
  const [day = 0, month = 0, year = 0] = field(record, 5, 'date').map(Number);
  const clockMs = ((hours * 60 + minutes) * 60 + seconds) * 1000;
  if (day + month + year === 0) return { clockMs };
  const midnight = midnightOf(year, month, day);
  if (midnight === undefined) throw new Problem(`${record.fields[5]} is no day, month and year`, record.line);
  return { midnight, clockMs };
}

export function parseWfdbHeader(text: string): WfdbHeader {
  const [record, ...rest] = text
    .split(/\r\n?|\n/)
    .flatMap((each, at): Line[] =>
      /^\s*(#|$)/.test(each) ? [] : [{ line: at + 1, fields: each.trim().split(/\s+/) }],
    );
  if (!record) throw new Problem('this WFDB header is empty');
  const [segments] = field(record, 0, 'record name', true);
  const [signals] = field(record, 1, 'number of signals', true);
  const rate = Number(field(record, 2, 'rate')[0] ?? DEFAULTS.rate);
  if (!(rate > 0)) throw new Problem('the rate must be above 0', record.line);
  const [count, what] = segments === undefined ? [Number(signals), 'signals'] : [Number(segments), 'segments'];
  if (count === 0) throw new Problem(`this WFDB record has no ${what}`, record.line);
  if (rest.length < count)
    throw new Problem(`the header promises ${count} ${what}, and lists ${rest.length}`, record.line);
  const lines = rest.slice(0, count);
  const segmentOf = (line: Line): WfdbHeader['segments'][number] => ({
    name: line.fields[0]!,
    frames: Number(field(line, 1, 'number of samples', true)[0]),
  });
  return {
    rate,
    frames: Number(field(record, 3, 'number of samples')[0] ?? 0),
    ...startOf(record),
    signals: segments === undefined ? lines.map(signalOf) : [],
    segments: segments === undefined ? [] : lines.map(segmentOf),
  };
}
