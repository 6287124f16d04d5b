// Ten times the recording should take ten times the time and the same memory, in order or not. The rows are synthetic.
import { execFileSync } from 'node:child_process';
import { appendFileSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { loadDescription } from '../../host/description/load.js';
import { packagePath } from '../../host/package-root.js';
import { openRecording } from '../../host/recordings/open.js';
import { edfOf } from '../support/signal-files.js';

const ROWS = [100_000, 1_000_000];
/** Of an ECG at 360 Hz. */
const HOURS = [1, 10];
const PIECE = 10_000;
/** Shares no factor with a count of rows, so stepping by it visits each row once. */
const STRIDE = 61_803;
/** Far less than a million rows would need, and so the proof that they are not held. */
const HEAP_MB = 48;

async function readAll(path: string): Promise<void> {
  const capabilities = await loadDescription(
    packagePath('examples', path.endsWith('.csv') ? 'oximeter.yaml' : 'ecg-patch.yaml'),
  );
  const before = process.cpuUsage();
  let [readings, previous] = [0, 0];
  for (const event of await openRecording(capabilities, { replay: [path], now: Date.now() })) {
    const { time } = event;
    if (time < previous) throw new Error('The readings are out of order.');
    [readings, previous] = [readings + ('counts' in event ? event.counts.length : 1), time];
  }
  const { user, system } = process.cpuUsage(before);
  console.log(JSON.stringify({ readings, seconds: (user + system) / 1e6, mb: process.resourceUsage().maxRSS / 1024 }));
}

function measure(path: string, readings: number): { seconds: number; mb: number } {
  const command = [...process.execArgv, `--max-old-space-size=${HEAP_MB}`, fileURLToPath(import.meta.url), path];
  const result = JSON.parse(execFileSync(process.execPath, command, { encoding: 'utf8' }));
  if (result.readings !== readings) throw new Error(`${readings} readings came back as ${result.readings}.`);
  return result;
}

function edf(path: string, hours: number): ReturnType<typeof measure> {
  const second = Array.from({ length: 360 }, (_, at) => 900 + at);
  const file = edfOf([{ label: 'ECG', unit: 'mV', physical: [-5.12, 5.115], digital: [0, 2047], records: [second] }], {
    stated: hours * 3600,
  });
  writeFileSync(path, Buffer.concat([file, ...Array(hours * 3600 - 1).fill(file.subarray(-720))]));
  return measure(path, hours * 3600 * 360);
}

function report(what: string, [small, large]: ReturnType<typeof measure>[]): void {
  const compared = (of: 'seconds' | 'mb'): string =>
    `${small![of].toFixed(1)} -> ${large![of].toFixed(1)} (× ${(large![of] / small![of]).toFixed(2)})`;
  console.log(`${what}: CPU seconds ${compared('seconds')}, peak MB ${compared('mb')}`);
}

function table(path: string, rows: number, stride: number): ReturnType<typeof measure> {
  const row = (at: number): string =>
    `${new Date(Date.UTC(2024, 0) + ((at * stride) % rows) * 1000).toISOString()},${90 + (at % 9)},${60 + (at % 31)}\n`;
  writeFileSync(path, 'time,spo2,pulse\n');
  for (let first = 0; first < rows; first += PIECE)
    appendFileSync(path, Array.from({ length: PIECE }, (_, at) => row(first + at)).join(''));
  return measure(path, 2 * rows);
}

const [, , file] = process.argv;
if (/\.(csv|edf)$/.test(file ?? '')) await readAll(file!);
else {
  const folder = mkdtempSync(join(tmpdir(), 'fhirwick-'));
  try {
    for (const [order, stride] of Object.entries({ 'in order': 1, shuffled: STRIDE })) {
      report(
        `${order}, ${ROWS.join(' -> ')} rows`,
        ROWS.map((rows) => table(join(folder, 'r.csv'), rows, stride)),
      );
    }
    report(
      `EDF, ${HOURS.join(' -> ')} hours`,
      HOURS.map((hours) => edf(join(folder, 'r.edf'), hours)),
    );
  } finally {
    rmSync(folder, { recursive: true });
  }
}
