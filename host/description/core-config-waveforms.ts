// The part of assembly/config.ts that sorts waveforms into the groups that are coded together.
import { waveformsOf, type Capabilities, type WaveformSpec } from '../model/capabilities.js';
import { LIMITS } from '../model/limits.js';
import { samplePeriod, SKEW_PARTS } from '../wire/waveform.js';
import { bytes, constant, table } from './core-constants.js';

/** A waveform record's number, byte-string head and skew. */
const WAVEFORM_HEAD_BYTES = 10;
/** What the groups' buffers share, so that the core stays within one page. */
const ALL_STREAMS_BYTES = 20_480;
/** A lead's head is up to 15 B, so in less room than this it is better sent apart. */
const LEAST_BYTES_A_LEAD = 48;
/** Stamps are whole milliseconds, which at a high rate is more than half a period. */
const LEAST_JITTER_MS = 1.25;
const LEAST_ERROR_MS = 2.25;
/** Under half, to leave room for rounding. */
const ERROR_PERIODS = 15 / 32;

interface Group {
  spec: WaveformSpec;
  /** Positions among the waveforms. */
  leads: number[];
}

/** Waveforms of one channel that have one rate are sampled together. */
function groupsOf(capabilities: Capabilities, mostLeads: number): Group[] {
  const groups: Group[] = [];
  const open = new Map<string, Group>();
  waveformsOf(capabilities).forEach(({ path, spec }, index) => {
    const name = `${path.slice(0, path.lastIndexOf('/'))} ${Number(spec.rate)}`;
    const group = open.get(name);
    if (group && group.leads.length < mostLeads) group.leads.push(index);
    else open.set(name, groups[groups.push({ spec, leads: [index] }) - 1]!);
  });
  return groups;
}

/** Six taps pay for their heads and their noise on few leads. Motion sensors, which are slow, have little to predict. */
const hasLongFilter = ({ spec, leads }: Group): boolean => leads.length <= (Number(spec.rate) >= 100 ? 4 : 2);

/** `above` ÷ `below` in units of 2^-32, low word first. */
function fixedPoint(above: number, below: number): number[] {
  const value = ((BigInt(above) << 32n) + BigInt(below) / 2n) / BigInt(below);
  return [Number(value & 0xffff_ffffn), Number(value >> 32n)];
}

function paceWords({ spec }: Group): number[] {
  const { numerator, denominator } = samplePeriod(spec);
  const periodMs = numerator / denominator;
  return [
    ...fixedPoint(numerator, denominator),
    ...fixedPoint(denominator, numerator),
    Math.ceil(1.1 * LIMITS.samplesPerRecord * periodMs),
    Math.round(SKEW_PARTS * Math.max(1 / 2, LEAST_JITTER_MS / periodMs)),
    Math.round(SKEW_PARTS * Math.max(ERROR_PERIODS, LEAST_ERROR_MS / periodMs)),
  ];
}

/** `bodyBytes` is what the longest record holds after its tick. */
export function waveformConstants(capabilities: Capabilities, bodyBytes: number): string[] {
  const mostBytes = bodyBytes - WAVEFORM_HEAD_BYTES;
  const groups = groupsOf(capabilities, Math.floor(mostBytes / LEAST_BYTES_A_LEAD));
  const mostLeads = Math.max(0, ...groups.map(({ leads }) => leads.length));
  const streamBytes = Math.min(mostBytes, Math.max(ALL_STREAMS_BYTES / groups.length, mostLeads * 20)) & ~3;
  const waveforms = waveformsOf(capabilities).map((_, index) => {
    const group = groups.findIndex(({ leads }) => leads.includes(index));
    const { leads } = groups[group]!;
    return bytes(group, leads[leads.indexOf(index) + 1] ?? 0);
  });
  const groupWords = groups.flatMap((group) => [
    Math.floor(LIMITS.samplesPerRecord / group.leads.length),
    bytes(group.leads[0]!, Number(hasLongFilter(group))),
  ]);
  return [
    constant('WAVEFORM_COUNT', 'u32', waveforms.length),
    constant('GROUP_COUNT', 'u32', groups.length),
    constant('JOINS_LEADS', 'bool', mostLeads > 1),
    constant('HAS_LONG_FILTERS', 'bool', groups.some(hasLongFilter)),
    constant('HAS_SHORT_FILTERS', 'bool', !groups.every(hasLongFilter)),
    constant('WAVEFORM_STREAM_BYTES', 'u32', streamBytes),
    table('WAVEFORMS', 'i32', waveforms),
    table('GROUPS', 'i32', groupWords),
    table('PACES', 'i32', groups.flatMap(paceWords)),
  ];
}
