// The part of assembly/config.ts that sizes the coders: columns of readings, and waveforms.
import { columnsOf, longestReportMs, type Capabilities, type Column } from '../model/capabilities.js';
import { FhirwickError } from '../model/errors.js';
import { LIMITS } from '../model/limits.js';
import { indexBits, intervalOf } from '../wire/column-stream.js';
import { waveformConstants } from './core-config-waveforms.js';
import { bytes, constant, NONE, table } from './core-constants.js';

/** CoAP and OSCORE around a payload, with the longest key id and sequence number. */
export const ENVELOPE_BYTES = 28;
const RECORD_HEAD_BYTES = 22;
/** The most that one reading adds to a stream, and to a record that held nothing. Text comes on top. */
const WORST_READING_BYTES = 31;
const WORST_FIRST_READING_BYTES = 14;
const TYPICAL_READING_BYTES = 1.5;
/** The heads around a stream of readings, and its end. */
const STREAM_HEAD_BYTES = 4;
const CLOSING_BYTES = 3;

const textBytes = ({ spec }: Column): number => (spec.type === 'string' ? spec.maxBytes : 0);
const sum = (numbers: number[]): number => numbers.reduce((total, number) => total + number, 0);

/** The most that a column's reading adds to the stream, with those of the facets after it. */
function worstBytes({ metric, index }: Column, columns: Column[]): number {
  const rest = columns.slice(index).filter((other) => other.metric === metric);
  return sum(rest.map((facet) => WORST_READING_BYTES + textBytes(facet)));
}

/** Room for a typical report. Nothing says how often a metric with no period comes, so it gets a whole record. */
function columnStreamBytes(capabilities: Capabilities, columns: Column[], batchBytes: number): number {
  const typical = columns.map(({ metric: { periodMs } }) =>
    periodMs ? (longestReportMs(capabilities) / periodMs) * TYPICAL_READING_BYTES : Infinity,
  );
  const firstSnapshot = columns.length * WORST_FIRST_READING_BYTES;
  const reserve = CLOSING_BYTES + Math.max(0, ...columns.map((column) => worstBytes(column, columns)));
  const wanted = Math.ceil(Math.max(sum(typical), firstSnapshot)) + reserve;
  return Math.min(wanted, batchBytes - RECORD_HEAD_BYTES - STREAM_HEAD_BYTES);
}

function columnWords(columns: Column[], recordBytes: number, mostBytes: number): number[] {
  return columns.flatMap((column) => {
    const { metric, spec } = column;
    const facets = columns.filter((other) => other.metric === metric);
    const needed =
      RECORD_HEAD_BYTES + columns.length + sum(facets.map((facet) => WORST_FIRST_READING_BYTES + textBytes(facet)));
    if (needed > mostBytes) {
      const advice = 'It needs fewer facets or shorter text.';
      throw new FhirwickError('input', `One reading of ${metric.key} may not fit a page of flash. ${advice}`);
    }
    if (needed > recordBytes) {
      const advice = `It needs an MTU of ${needed + ENVELOPE_BYTES} B, fewer facets or shorter text.`;
      throw new FhirwickError('input', `One reading of ${metric.key} may not fit a datagram. ${advice}`);
    }
    return [
      metric.periodMs ?? 0,
      spec.type === 'Coding' ? spec.codes.length - 1 : spec.type === 'string' ? spec.maxBytes : NONE,
      worstBytes(column, columns) | bytes(0, 0, Number(spec.type === 'string'), facets[0]!.index),
    ];
  });
}

/** `recordBytes` is the longest record, and `mostBatchBytes` the longest batch that any MTU would allow. */
export function signalConstants(capabilities: Capabilities, recordBytes: number, mostBatchBytes: number): string[] {
  const columns = columnsOf(capabilities);
  const intervals = columns.map(intervalOf);
  const hasIntervals = intervals.some(Boolean);
  const intervalWords = intervals.flatMap((ms) => [ms?.numerator ?? 0, ms?.denominator ?? 1, 0]);
  return [
    constant('MAX_READINGS', 'u32', LIMITS.readingsPerRecord),
    constant('COLUMN_COUNT', 'u32', columns.length),
    constant(
      'COLUMN_STREAM_BYTES',
      'u32',
      columnStreamBytes(capabilities, columns, Math.min(recordBytes, mostBatchBytes)),
    ),
    constant('COLUMN_INDEX_BITS', 'u32', indexBits(columns.length)),
    constant(
      'HAS_TEXT',
      'bool',
      columns.some(({ spec }) => spec.type === 'string'),
    ),
    constant('HAS_INTERVALS', 'bool', hasIntervals),
    table('INTERVALS', 'i32', hasIntervals ? intervalWords : []),
    table('COLUMNS', 'i32', columnWords(columns, recordBytes, mostBatchBytes)),
    ...waveformConstants(capabilities, recordBytes - RECORD_HEAD_BYTES),
  ];
}
