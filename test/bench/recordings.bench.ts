// Ten times the recording should take ten times the time and the same memory, in order or not. The rows are synthetic.
import { execFileSync } from 'node:child_process';
import { appendFileSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { loadDescription } from '../../host/description/load.js';
import { packagePath } from '../../host/package-root.js';
import { openRecording } from '../../host/recordings/open.js';

const ROWS = [100_000, 1_000_000];
const PIECE = 10_000;
/** Shares no factor with a count of rows, so stepping by it visits each row once. */
const STRIDE = 61_803;
/** Far less than a million rows would need, and so the proof that they are not held. */
const HEAP_MB = 48;

async function readAll(path: string): Promise<void> {
  const capabilities = await loadDescription(packagePath('examples', 'oximeter.yaml'));
  const before = process.cpuUsage();
  let [readings, previous] = [0, 0];
  for (const { time } of await openRecording(capabilities, { replay: [path], now: Date.now() })) {
    if (time < previous) throw new Error('The readings are out of order.');
    [readings, previous] = [readings + 1, time];
  }
  const { user, system } = process.cpuUsage(before);
  console.log(JSON.stringify({ readings, seconds: (user + system) / 1e6, mb: process.resourceUsage().maxRSS / 1024 }));
}

function measure(path: string, rows: number, stride: number): { seconds: number; mb: number } {
  const row = (at: number): string =>
    `${new Date(Date.UTC(2024, 0) + ((at * stride) % rows) * 1000).toISOString()},${90 + (at % 9)},${60 + (at % 31)}\n`;
  writeFileSync(path, 'time,spo2,pulse\n');
  for (let first = 0; first < rows; first += PIECE)
    appendFileSync(path, Array.from({ length: PIECE }, (_, at) => row(first + at)).join(''));
  const command = [...process.execArgv, `--max-old-space-size=${HEAP_MB}`, fileURLToPath(import.meta.url), path];
  const result = JSON.parse(execFileSync(process.execPath, command, { encoding: 'utf8' }));
  if (result.readings !== 2 * rows) throw new Error(`${rows} rows gave ${result.readings} readings.`);
  return result;
}

const [, , file] = process.argv;
if (file?.endsWith('.csv')) await readAll(file);
else {
  const folder = mkdtempSync(join(tmpdir(), 'fhirwick-'));
  try {
    for (const [order, stride] of Object.entries({ 'in order': 1, shuffled: STRIDE })) {
      const [small, large] = ROWS.map((rows) => measure(join(folder, 'r.csv'), rows, stride));
      const compared = (what: 'seconds' | 'mb'): string =>
        `${small![what].toFixed(1)} -> ${large![what].toFixed(1)} (× ${(large![what] / small![what]).toFixed(2)})`;
      console.log(`${order}, ${ROWS.join(' -> ')} rows: CPU seconds ${compared('seconds')}, peak MB ${compared('mb')}`);
    }
  } finally {
    rmSync(folder, { recursive: true });
  }
}
