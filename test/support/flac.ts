// Debian's flac, as the yardstick for waveforms.
import { execFileSync } from 'node:child_process';
import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { tempFolder } from './scratch.js';

/** Encodes the counts with `flac -8` and no padding or seek table, and returns the file's path. */
function encode(counts: number[], rate: number, blockSize: number): string {
  const width = counts.every((count) => count >= -32_768 && count < 32_768) ? 2 : 3;
  const raw = Buffer.alloc(counts.length * width);
  counts.forEach((count, at) => raw.writeIntLE(count, at * width, width));
  const folder = tempFolder();
  const [input, output] = [join(folder, 'in.raw'), join(folder, 'out.flac')];
  writeFileSync(input, raw);
  const format = `--force-raw-format --endian=little --sign=signed --channels=1 --bps=${width * 8} --sample-rate=${rate}`;
  const flags = `--silent -8 -b ${blockSize} --no-padding --no-seektable ${format}`;
  execFileSync('flac', [...flags.split(' '), '-o', output, input]);
  return output;
}

/** The size of the whole file from `flac -8 -b 256`, which the waveform budget is a ratio to. */
export const flacFileBytes = (counts: number[], rate: number): number => statSync(encode(counts, rate, 256)).size;

/** The size of each frame, with the file's own header left out. */
export function flacFrameBytes(counts: number[], rate: number, blockSize: number): number[] {
  const file = encode(counts, rate, blockSize);
  execFileSync('flac', ['--silent', '--analyze', '-o', `${file}.txt`, file]);
  const frames = readFileSync(`${file}.txt`, 'utf8').matchAll(/^frame=\d+\s+offset=\d+\s+bits=(\d+)/gm);
  return [...frames].map(([, bits]) => Number(bits) / 8);
}
