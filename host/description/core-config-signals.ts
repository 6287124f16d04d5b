// The part of assembly/config.ts that sizes the coders: columns of readings, and waveforms.
import {
  columnsOf,
  longestReportMs,
  waveformsOf,
  type Capabilities,
  type Column,
  type WaveformSpec,
} from '../model/capabilities.js';
import { FhirwickError } from '../model/errors.js';
import { LIMITS } from '../model/limits.js';
import { samplePeriod } from '../wire/waveform.js';
import { constant, halves, NONE, table } from './core-constants.js';

/** CoAP and OSCORE around a payload, with the longest key id and sequence number. */
export const ENVELOPE_BYTES = 28;
const RECORD_HEAD_BYTES = 22;
/** The most that one reading adds to a stream, and to a record that held nothing. Text comes on top. */
const WORST_READING_BYTES = 28;
const WORST_FIRST_READING_BYTES = 14;
const TYPICAL_READING_BYTES = 1.5;
/** How many readings a metric with no period is given room for. More only close the batch sooner. */
const EPISODIC_READINGS = 16;
/** A waveform record's number, phase and byte-string head. */
const WAVEFORM_HEAD_BYTES = 10;
/** What many waveforms' buffers share, so that the core stays within one page. */
const ALL_WAVEFORMS_BYTES = 32_768;

const textBytes = ({ spec }: Column): number => (spec.type === 'string' ? spec.maxBytes : 0);
const sum = (numbers: number[]): number => numbers.reduce((total, number) => total + number, 0);

/** Room for a typical report in each column, within twice a record for all of them. */
function streamSizes(capabilities: Capabilities, columns: Column[], recordBytes: number): number[] {
  const typical = columns.map(({ metric: { periodMs } }) => {
    const readings = periodMs ? longestReportMs(capabilities) / periodMs : EPISODIC_READINGS;
    return Math.min(recordBytes, readings * TYPICAL_READING_BYTES);
  });
  const share = Math.min(1, (2 * recordBytes) / sum(typical));
  return columns.map((column, at) => Math.ceil(typical[at]! * share) + WORST_READING_BYTES + textBytes(column));
}

function columnWords(columns: Column[], sizes: number[], recordBytes: number, mostBytes: number): number[] {
  return columns.flatMap((column) => {
    const { metric, spec, index } = column;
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
    const start = sum(sizes.slice(0, index));
    return [
      metric.periodMs ?? 0,
      spec.type === 'Coding' ? spec.codes.length - 1 : spec.type === 'string' ? spec.maxBytes : NONE,
      halves(start, start + sizes[index]!),
      halves(WORST_READING_BYTES + textBytes(column), Number(spec.type === 'string')),
      halves(facets[0]!.index, facets[0]!.index + facets.length),
    ];
  });
}

function periodWords(spec: WaveformSpec): number[] {
  const { numerator, denominator } = samplePeriod(spec);
  const wholeMs = Math.floor(numerator / denominator);
  return [wholeMs, numerator % denominator, denominator, Math.max(1, wholeMs >> 1)];
}

function waveformStreamBytes(waveforms: number, recordBytes: number): number {
  return Math.min(recordBytes - RECORD_HEAD_BYTES - WAVEFORM_HEAD_BYTES, ALL_WAVEFORMS_BYTES / waveforms) & ~3;
}

/** `recordBytes` is the longest record, and `mostBatchBytes` the longest batch that any MTU would allow. */
export function signalConstants(capabilities: Capabilities, recordBytes: number, mostBatchBytes: number): string[] {
  const columns = columnsOf(capabilities);
  const sizes = streamSizes(capabilities, columns, recordBytes);
  const periods = waveformsOf(capabilities).map(({ spec }) => periodWords(spec));
  return [
    constant('MAX_READINGS', 'u32', LIMITS.readingsPerRecord),
    constant('COLUMN_COUNT', 'u32', columns.length),
    constant('COLUMN_STREAM_BYTES', 'u32', sum(sizes)),
    constant('WAVEFORM_COUNT', 'u32', periods.length),
    constant('WAVEFORM_STREAM_BYTES', 'u32', waveformStreamBytes(periods.length, recordBytes)),
    constant('MAX_SAMPLES', 'u32', LIMITS.samplesPerRecord),
    table('COLUMNS', 'i32', columnWords(columns, sizes, recordBytes, mostBatchBytes)),
    table('WAVEFORM_PERIODS', 'i32', periods.flat()),
  ];
}
