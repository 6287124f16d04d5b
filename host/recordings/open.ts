// Recordings as people have them -> what a board's sensors would have given: docs/recordings.md.
import { existsSync } from 'node:fs';
import { otherFormat } from '../input/other-formats.js';
import { located, Problem } from '../input/problems.js';
import { SeekableFile } from '../input/seekable-file.js';
import { quote, suggest } from '../input/suggest.js';
import { TextFile } from '../input/text-file.js';
import { columnsOf, type Capabilities } from '../model/capabilities.js';
import { FhirwickError } from '../model/errors.js';
import type { SensorEvent } from '../model/signal.js';
import type { TimeBase } from './clock.js';
import { keepFacetRowsApart } from './facet-rows.js';
import { shiftsOf, type Span } from './placing.js';
import { planFile } from './plan.js';
import type { Request } from './request.js';
import { isEdf, openEdf } from './signals/edf.js';
import { signalSource } from './signals/replay.js';
import { folderOf, openWfdb, readWfdbHeader } from './signals/wfdb.js';
import type { Entry, Source, Totals } from './source.js';
import { mergeByTime, Spool } from './spool.js';
import { tableSource } from './table.js';
import { readColumnChoices, splitKeyed, targetsNamed, targetsOf, unknownKey, type Target } from './targets.js';
import type { Recording, RecordingOptions, RecordingSummary } from './types.js';
import { readConditions } from './where.js';
import { offsetsIn } from './zone.js';

interface FileResult extends Span, Totals {
  lines: string[];
}
type Spools = Map<TimeBase, Spool<Entry>>;

function readReplayFlag(flag: string, targets: Target[]): { path: string; keyed?: Target[] } {
  const [key, path] = splitKeyed(flag);
  if (key === undefined || existsSync(flag)) return { path: flag };
  const keyed = targetsNamed(targets, key);
  if (keyed.length === 0) throw unknownKey('--replay', key, targets);
  return { path, keyed };
}

/** Chooses the reader. */
async function sourceOf(file: SeekableFile, keyed: Target[] | undefined, request: Request): Promise<Source> {
  const { path } = file;
  const { encoding, skipBadRows } = request.options;
  if (/\.hea$/i.test(path))
    return signalSource(openWfdb(readWfdbHeader(path), folderOf(path), skipBadRows), path, keyed, request);
  const start = file.read(0, 4096);
  if (isEdf(start) || (/\.[eb]df$/i.test(path) && start.includes(0) && !otherFormat(start, path)))
    return signalSource(openEdf(file, skipBadRows), path, keyed, request);
  const header = path.replace(/\.(dat|mat|atr)$/i, '.hea');
  if (header !== path && existsSync(header))
    throw new Problem(`this is part of a WFDB record. Replay its header, ${header}`);
  return tableSource(await planFile(new TextFile(file, encoding), keyed, request), path);
}

/** A column that a flag names must be in at least one of the files that could have it. */
function unfoundCounter(files: { keyed?: Target[] }[], targets: Target[]): Request['onUnfound'] {
  const misses = new Map<string, number>();
  return (key, column, { headers }) => {
    const readers = files.filter(({ keyed = targets }) => targetsNamed(keyed, key).length > 0).length || files.length;
    const count = (misses.get(`${key}=${column}`) ?? 0) + 1;
    misses.set(`${key}=${column}`, count);
    if (count < readers) return;
    const hint = suggest(
      column,
      headers.map(({ text }) => text),
    );
    throw new Problem(`there is no column ${quote(column)} for ${key === '--where' ? key : `--column ${key}`}${hint}`);
  };
}

async function readFiles(capabilities: Capabilities, options: RecordingOptions, spools: Spools): Promise<FileResult[]> {
  const targets = targetsOf(capabilities);
  const files = (options.replay ?? []).map((flag) => readReplayFlag(flag, targets));
  const request: Request = {
    options,
    targets,
    choices: readColumnChoices(options.column ?? [], targets),
    conditions: readConditions(options.where ?? []),
    onUnfound: unfoundCounter(files, targets),
  };
  const waveformFiles = new Map<Target, string>();
  const results: FileResult[] = [];
  for (const { path, keyed } of files) {
    const file = await SeekableFile.open(path);
    try {
      const source = await sourceOf(file, keyed, request);
      for (const target of source.targets.filter(({ spec }) => spec.type === 'Array')) {
        if (waveformFiles.has(target))
          throw new Problem(
            `"${target.key}" is already read from ${waveformFiles.get(target)}. A waveform comes from one file`,
          );
        waveformFiles.set(target, path);
      }
      const { base } = source;
      const spool = spools.get(base) ?? new Spool();
      spools.set(base, spool);
      const totals = await source.read((entry) => spool.add(entry));
      results.push({ path, base, ...totals, lines: source.lines() });
    } catch (error) {
      throw located(error, path);
    } finally {
      file.close();
    }
  }
  return results;
}

function summarize(files: FileResult[], first: number, last: number): RecordingSummary {
  const total = (count: (file: FileResult) => number): number => files.reduce((sum, file) => sum + count(file), 0);
  const [rows, skippedRows] = [total((file) => file.rows), total((file) => file.skippedRows)];
  const [readings, samples] = [total((file) => file.readings), total((file) => file.samples)];
  const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;
  const found = [readings > 0 && counted(readings, 'reading'), samples > 0 && counted(samples, 'sample')].filter(
    Boolean,
  );
  const span = `from ${new Date(first).toISOString()} to ${new Date(last).toISOString()}`;
  const lines = [
    ...files.flatMap(({ path, lines: notes }) => [path, ...notes.map((note) => `  ${note}`)]),
    rows === 0
      ? `Read ${found.join(' and ')}, ${span}.`
      : `Read ${counted(rows, 'row')} with ${found.join(' and ')}, ${span}. Skipped ${counted(skippedRows, 'row')}.`,
  ];
  return { rows, skippedRows, readings, samples, lines };
}

function* shifted(entries: Iterable<Entry>, shift: number): Generator<Entry> {
  for (const entry of entries) yield entry.with(0, entry[0] + shift) as Entry;
}

function* eventsOf(entries: Iterable<Entry>): Generator<SensorEvent> {
  for (const entry of entries) {
    const [time] = entry;
    yield entry.length === 3
      ? { time, waveform: entry[1], counts: entry[2] }
      : { time, column: entry[1], value: entry[2], status: entry[3] };
  }
}

/** Reads every `replay` file to its end, so a recording that opens has no error left in it. */
export async function openRecording(capabilities: Capabilities, options: RecordingOptions): Promise<Recording> {
  if (!options.replay?.length) throw new FhirwickError('input', 'There is no --replay file.');
  offsetsIn(options.zone);
  const spools: Spools = new Map();
  const close = (): void => spools.forEach((spool) => spool.close());
  try {
    const files = await readFiles(capabilities, options, spools);
    const shifts = shiftsOf(files, options);
    const first = Math.min(...files.map((file) => file.first.time + shifts[file.base]));
    const last = Math.max(...files.map((file) => file.last.time + shifts[file.base]));
    const inOrder = (): Generator<SensorEvent> => {
      const sources = [...spools].map(([base, spool]) => shifted(spool, shifts[base]));
      const merged = mergeByTime(sources, ([time]) => time);
      return eventsOf(keepFacetRowsApart(merged, columnsOf(capabilities)));
    };
    return {
      first,
      last,
      summary: summarize(files, first, last),
      close,
      [Symbol.iterator]: inOrder,
    };
  } catch (error) {
    close();
    throw error;
  }
}
