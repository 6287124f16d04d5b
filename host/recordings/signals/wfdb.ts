// A WFDB record: its header, and the files of samples that the header names.
import { existsSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { textOf } from '../../input/encoding.js';
import { located, Problem } from '../../input/problems.js';
import { SeekableFile, type Bytes } from '../../input/seekable-file.js';
import { quote } from '../../input/suggest.js';
import { readWholeFile } from '../../input/whole-file.js';
import { STRETCH_SAMPLES, type SignalFile, type Stretch } from './signal-file.js';
import { parseWfdbHeader, type SignalLine, type WfdbHeader } from './wfdb-header.js';

interface Format {
  bits: number;
  /** The sample with this index, in bytes that begin at an even one. */
  sample(bytes: Buffer, index: number): number;
}

/** Two 12-bit samples in three bytes. The middle byte has the high bits of both. */
function packedSample(bytes: Buffer, index: number): number {
  const at = 3 * (index >> 1);
  const value =
    index % 2 ? ((bytes[at + 1]! & 0xf0) << 4) | bytes[at + 2]! : ((bytes[at + 1]! & 0x0f) << 8) | bytes[at]!;
  return (value << 20) >> 20;
}

const FORMATS: Record<number, Format> = {
  16: { bits: 16, sample: (bytes, index) => bytes.readInt16LE(2 * index) },
  24: { bits: 24, sample: (bytes, index) => bytes.readIntLE(3 * index, 3) },
  32: { bits: 32, sample: (bytes, index) => bytes.readInt32LE(4 * index) },
  80: { bits: 8, sample: (bytes, index) => bytes[index]! - 128 },
  212: { bits: 12, sample: packedSample },
};
const NOTHING = '~';
const MOST_IN_FRAME = 65_536;

/** The files beside a header. */
export interface Folder {
  header(name: string): WfdbHeader;
  open(name: string): Promise<Bytes & { close(): void }>;
}

export function folderOf(headerPath: string): Folder {
  const pathOf = (name: string): string => {
    const path = join(dirname(headerPath), name);
    if (/[/\\\0]/.test(name)) throw new Problem(`the header names ${quote(name)}, but only files beside it are read`);
    if (!existsSync(path) || !statSync(path).isFile())
      throw new Problem(`the header names ${quote(name)}, which is not beside it`);
    return path;
  };
  return { header: (name) => readWfdbHeader(pathOf(name)), open: (name) => SeekableFile.open(pathOf(name)) };
}

export function readWfdbHeader(path: string): WfdbHeader {
  try {
    return parseWfdbHeader(textOf(readWholeFile(path, 'header')));
  } catch (error) {
    throw located(error, path);
  }
}

interface Reading {
  folder: Folder;
  takesWhatIsWhole: boolean;
  notes: string[];
}

/** A file's signals take turns: each frame holds `perFrame` samples of each. */
function frameOf(header: WfdbHeader, signal: SignalLine): { format: Format; width: number; before: number } {
  const format = FORMATS[signal.format];
  if (!format) {
    const known = Object.keys(FORMATS).join(', ');
    throw new Problem(`${quote(signal.label)} is in WFDB format ${signal.format}. These are read: ${known}`);
  }
  const group = header.signals.filter(({ file }) => file === signal.file);
  if (group.some((other) => other.format !== signal.format))
    throw new Problem(`the signals of ${quote(signal.file)} differ in their formats`);
  const samplesOf = (signals: SignalLine[]): number => signals.reduce((sum, { perFrame }) => sum + perFrame, 0);
  if (samplesOf(group) > MOST_IN_FRAME) throw new Problem(`a frame has over ${MOST_IN_FRAME} samples`);
  return { format, width: samplesOf(group), before: samplesOf(group.slice(0, group.indexOf(signal))) };
}

async function* readSignal(
  header: WfdbHeader,
  signal: SignalLine,
  startMs: number,
  reading: Reading,
): AsyncGenerator<Stretch> {
  const { format, width, before } = frameOf(header, signal);
  const { perFrame, skew, gain, unit } = signal;
  const { byteOffset } = header.signals.find(({ file }) => file === signal.file)!;
  // The lowest count of each format marks an invalid sample.
  const invalid = -(2 ** (format.bits - 1));
  const scale = {
    unit,
    rate: header.rate * perFrame,
    factor: 1 / gain,
    origin: -signal.baseline / gain,
    least: invalid + 1,
    most: -invalid - 1,
  };
  const frameBytes = (width * format.bits) / 8;
  const file = await reading.folder.open(signal.file);
  try {
    const stored = Math.max(0, Math.floor((file.size - byteOffset) / frameBytes));
    if (header.frames > stored) {
      const cause = `${quote(signal.file)} is cut short: it holds ${stored} of its ${header.frames} frames`;
      if (!reading.takesWhatIsWhole) throw new Problem(`${cause}. Copy it again, or add --skip-bad-rows to read those`);
      reading.notes.push(cause);
    }
    const frames = Math.min(stored, header.frames ? header.frames + skew : stored);
    // An even number, so that each piece of format 212 begins on a whole byte.
    const step = 2 * Math.ceil(STRETCH_SAMPLES / width / 2);
    let sum = 0;
    for (let first = 0; first < frames; first += step) {
      const length = Math.min(step, frames - first);
      const bytes = file.read(byteOffset + first * frameBytes, Math.ceil(length * frameBytes));
      const counts: Stretch['counts'] = [];
      for (let frame = Math.max(0, skew - first); frame < length; frame++) {
        for (let at = 0; at < perFrame; at++) {
          const value = format.sample(bytes, frame * width + before + at);
          sum = (sum + value) & 0xffff;
          counts.push(value === invalid ? null : value);
        }
      }
      if (counts.length > 0)
        yield { scale, offsetMs: startMs + (Math.max(0, first - skew) * 1000) / header.rate, counts };
    }
    // The end of a skewed signal may lie past the end of its file.
    const end = Math.min(stored, header.frames || stored);
    for (let first = Math.max(0, frames - skew); first < end; first += step) {
      const counts = Array<null>(Math.min(step, end - first) * perFrame).fill(null);
      yield { scale, offsetMs: startMs + (first * 1000) / header.rate, counts };
    }
    // Writers that compute no checksum put 0.
    if (signal.checksum && skew === 0 && frames === header.frames && sum !== (signal.checksum & 0xffff))
      reading.notes.push(`the checksum of ${quote(signal.label)} is wrong, so ${quote(signal.file)} may be damaged`);
  } finally {
    file.close();
  }
}

function segmentHeader(name: string, folder: Folder): WfdbHeader {
  const header = folder.header(`${name}.hea`);
  if (header.segments.length > 0) throw new Problem(`the segment ${quote(name)} has segments of its own`);
  return header;
}

/** With `takesWhatIsWhole`, a file that was cut short is read as far as it goes. */
export function openWfdb(header: WfdbHeader, folder: Folder, takesWhatIsWhole = false): SignalFile {
  const { midnight, clockMs, segments } = header;
  const reading: Reading = { folder, takesWhatIsWhole, notes: [] };
  const listing = segments.find(({ name }) => name !== NOTHING);
  const labels = (listing ? segmentHeader(listing.name, folder) : header).signals.map(({ label }) => label);
  if (labels.length === 0) throw new Problem('this WFDB record has no signals');

  async function* read(position: number): AsyncGenerator<Stretch> {
    if (!listing) return yield* readSignal(header, header.signals[position]!, 0, reading);
    let first = 0;
    for (const { name, frames } of segments) {
      const startMs = (first * 1000) / header.rate;
      first += frames;
      if (name === NOTHING || frames === 0) continue;
      const segment = { ...segmentHeader(name, folder), frames };
      // A first segment of no length lists the signals, and each of the others may then have any of them.
      const named = segment.signals.filter(({ label }) => label === labels[position]);
      const signal =
        listing.frames === 0
          ? named[labels.slice(0, position).filter((label) => label === labels[position]).length]
          : segment.signals[position];
      if (signal && signal.file !== NOTHING) yield* readSignal(segment, signal, startMs, reading);
    }
  }
  return { format: 'WFDB', labels, midnight, clockMs, notes: reading.notes, read };
}
