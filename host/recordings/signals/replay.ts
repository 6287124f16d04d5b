// The signals of an EDF file or a WFDB record -> a device's waveforms and readings.
import { Problem } from '../../input/problems.js';
import { quote } from '../../input/suggest.js';
import { statusBits } from '../../model/status.js';
import { MAX_COUNT, MIN_COUNT } from '../../wire/waveform-stream.js';
import type { TimeBase } from '../clock.js';
import { fold, likeness, readHeader, type Header } from '../headers.js';
import { columnName } from '../layout.js';
import { listColumns, matchColumns, matchOnlyColumn, type Match } from '../matching.js';
import { checkChoices, targetsFor, type Request } from '../request.js';
import { noTotals, type Entry, type Source, type Totals } from '../source.js';
import { Tally } from '../tally.js';
import { missingValues, type Target } from '../targets.js';
import type { RecordingOptions } from '../types.js';
import { valueReader } from '../values.js';
import { runBuilder, type SampleSink } from '../waveform-runs.js';
import { WallClock, offsetsIn } from '../zone.js';
import { checkWaveform, quantityOf } from './scales.js';
import type { Scale, SignalFile } from './signal-file.js';

/** EDF+ puts the kind of signal before its name, as in "ECG V5". */
const KINDS = new Set('eeg ecg ekg eog erg emg meg mcg ep temp resp sao2 light sound event'.split(' '));
const UNAVAILABLE = statusBits(['unavailable']);

/** "ECG V5" is also `v5`, and failing a better match `ecg`. */
function labelLikeness(header: Header, name: string): number {
  const [kind = '', ...rest] = header.words;
  const parts = KINDS.has(kind) ? [kind, rest.join('')] : [];
  return likeness(header, name) || (fold(name) ? (parts.indexOf(fold(name)) + 1) / 4 : 0);
}

function startOf(
  { midnight, clockMs = 0 }: SignalFile,
  options: RecordingOptions,
): { base: TimeBase; start: number; description: string } {
  if (midnight === undefined) {
    return clockMs === 0 || options.start !== undefined
      ? { base: 'elapsed', start: 0, description: 'from the start, as the file has no date' }
      : {
          base: 'daily',
          start: clockMs,
          description: "the header's time, on the latest day it fits (--start moves it)",
        };
  }
  const clock = new WallClock(offsetsIn(options.zone), 1, options.repeatedHour, new Tally());
  const start = clock.instantOf(midnight + clockMs);
  clock.finish();
  return { base: 'dated', start, description: `the header's start, in ${options.zone ?? 'the local zone'}` };
}

interface Reading {
  request: Request;
  tally: Tally;
  totals: Totals;
  add(entry: Entry): void;
}

function sinkOf(target: Target, scale: Scale, label: string, { request, tally, totals, add }: Reading): SampleSink {
  const { options } = request;
  const { key, spec, index } = target;
  const missing = missingValues(options.missing ?? [], target, request.targets);
  if (spec.type === 'Array') {
    checkWaveform(scale, label, key, spec, options);
    const runs = runBuilder(scale.rate, (time, counts) => add([Math.round(time), index, counts]));
    const missingCounts = new Set(missing.map(Number));
    return {
      finish: runs.finish,
      add(time, given) {
        const count = given === null || missingCounts.has(given) ? null : given;
        if (count === null) tally.add(`invalid samples of "${key}", each kept as a gap`);
        else if (count < MIN_COUNT || count > MAX_COUNT)
          throw new Problem(
            `${quote(label)} has the count ${count}, and "${key}" holds 24 bits. If it means no sample, add --missing ${count}`,
          );
        totals.samples++;
        runs.add(time, count);
      },
    };
  }
  if (spec.type !== 'Quantity')
    throw new Problem(`${quote(label)} holds numbers, and "${key}" does not. Leave it out with --column ${key}=`);
  const numberOf = quantityOf(scale, label, target, spec, options);
  const read = valueReader(target, { missing }, { options, tally, mark: 'point' });
  return {
    finish() {},
    add(time, count) {
      if (count === null) tally.add(`"${key}" readings that the sensor could not make`);
      const { value, status } = count === null ? { value: 0, status: UNAVAILABLE } : read(numberOf(count));
      totals.readings++;
      add([Math.round(time), index, value, status]);
    },
  };
}

async function readSignal(
  file: SignalFile,
  { target, position }: Match,
  start: number,
  reading: Reading,
): Promise<void> {
  const { tally, totals } = reading;
  const label = file.labels[position]!;
  let current: { scale: Scale; sink: SampleSink } | undefined;
  let expectedMs: number | undefined;
  for await (const { scale, offsetMs, counts } of file.read(position)) {
    const periodMs = 1000 / scale.rate;
    const lateMs = offsetMs - (expectedMs ?? offsetMs);
    tally.line = (expectedMs ?? offsetMs) / 1000;
    if (lateMs < -periodMs / 2)
      throw new Problem(`the record at ${offsetMs / 1000} s begins before the one before it ends`);
    if (lateMs > periodMs / 2) tally.add(`gaps in "${target.key}"`);
    if (Math.abs(lateMs) > Math.min(0.5, periodMs / 2) || scale !== current?.scale) current?.sink.finish();
    if (scale !== current?.scale) current = { scale, sink: sinkOf(target, scale, label, reading) };
    const { sink } = current;
    counts.forEach((count, at) => {
      tally.line = (offsetMs + at * periodMs) / 1000;
      sink.add(start + (offsetMs + at * periodMs), count);
    });
    expectedMs = offsetMs + counts.length * periodMs;
    totals.first.time = Math.min(totals.first.time, Math.round(start + offsetMs));
    totals.last.time = Math.max(totals.last.time, Math.round(start + (offsetMs + (counts.length - 1) * periodMs)));
  }
  current?.sink.finish();
}

/** `keyed` are the targets of `--replay KEY=FILE`. */
export function signalSource(file: SignalFile, path: string, keyed: Target[] | undefined, request: Request): Source {
  const signals = { headers: file.labels.map(readHeader), width: file.labels.length, score: labelLikeness };
  const all = file.labels.map((_, at) => at);
  const targets = targetsFor(request, keyed);
  checkChoices(request, targets, signals);
  for (const column of request.conditions.keys()) request.onUnfound('--where', column, signals);
  const named = matchColumns(signals, targets, request.choices);
  const matches = named.length > 0 ? named : [matchOnlyColumn(signals, targets, all, path, keyed !== undefined)];
  const unused = all.filter((at) => !matches.some(({ position }) => position === at));
  const { base, start, description } = startOf(file, request.options);
  const tally = new Tally((seconds) => `at ${Number(seconds.toFixed(3))} s`);
  return {
    base,
    targets: matches.map(({ target }) => target),
    async read(add) {
      const totals = noTotals();
      for (const match of matches) await readSignal(file, match, start, { request, tally, totals, add });
      if (totals.readings + totals.samples === 0) throw new Problem('the file holds no samples');
      return totals;
    },
    lines: () => [
      `${file.format}, time: ${description}`,
      ...matches.map(({ target, position }) => `${target.key}: ${columnName(signals, position)}`),
      ...(unused.length > 0 ? [`signals not used: ${listColumns(signals, unused)}`] : []),
      ...new Set(file.notes),
      ...tally.lines(),
    ],
  };
}
