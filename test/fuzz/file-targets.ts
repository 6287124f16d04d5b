// Each throws unless its input is either read into entries that a core takes, or refused in one plain line.
import { located, Problem } from '../../host/input/problems.js';
import type { Bytes } from '../../host/input/seekable-file.js';
import { MAX_RUN_SAMPLES } from '../../host/model/signal.js';
import { FhirwickError } from '../../host/model/errors.js';
import { openEdf } from '../../host/recordings/signals/edf.js';
import { signalSource } from '../../host/recordings/signals/replay.js';
import type { SignalFile } from '../../host/recordings/signals/signal-file.js';
import { openWfdb } from '../../host/recordings/signals/wfdb.js';
import { parseWfdbHeader } from '../../host/recordings/signals/wfdb-header.js';
import type { Entry } from '../../host/recordings/source.js';
import { targetsOf } from '../../host/recordings/targets.js';
import { deviceWith } from '../support/replay-on.js';
import { edfOf } from '../support/signal-files.js';
import type { Target } from './gateway-targets.js';

const targets = targetsOf(deviceWith('key: ecg, unit: mV, rate: 4, factor: 0.005', 'key: hr, unit: /min, decimals: 1'));

const inMemory = (bytes: Buffer): Bytes & { close(): void } => ({
  size: bytes.length,
  read: (position, length) => bytes.subarray(position, position + length),
  close() {},
});

function check(entry: Entry): void {
  const values = entry.length === 3 ? entry[2] : [entry[2]];
  const fits = values.every((value) => value === null || value === (Number(value) | 0));
  if (!Number.isFinite(entry[0]) || !fits || values.length > MAX_RUN_SAMPLES)
    throw new Error(`No core takes ${entry}.`);
}

async function outcomeOf(open: (isLenient: boolean) => SignalFile, input: Buffer): Promise<string> {
  const isLenient = input.length % 2 === 1;
  const options = { now: 0, round: isLenient };
  try {
    const request = { options, targets, choices: new Map(), conditions: new Map(), onUnfound() {} };
    await signalSource(open(isLenient), 'f', undefined, request).read(check);
    return 'read';
  } catch (error) {
    const refusal = located(error, 'f');
    if (!(refusal instanceof FhirwickError) || refusal.message.includes('\n')) throw error;
    return 'refused';
  }
}

const edf = (onsets?: number[]): Buffer =>
  edfOf(
    [
      {
        label: 'ECG',
        unit: 'mV',
        physical: [-10.24, 10.235],
        records: [
          [1, 2, 3, 4],
          [5, 6, 7, 9999],
        ],
      },
      { label: 'HR', unit: 'bpm', records: [[60], [61]] },
    ],
    { onsets, recording: 'Startdate 14-MAR-2024' },
  );

/** An input is a header, a segment's header and the samples, parted by zero bytes. */
function wfdbIn(input: Buffer, isLenient: boolean): SignalFile {
  const [header = '', segment = '', ...samples] = input.toString('latin1').split('\0');
  const folder = {
    header: () => parseWfdbHeader(segment),
    async open(name: string) {
      if (name !== 'd') throw new Problem('there is no such file');
      return inMemory(Buffer.from(samples.join('\0'), 'latin1'));
    },
  };
  return openWfdb(parseWfdbHeader(header), folder, isLenient);
}

const SAMPLES = '\x01\0\0\0'.repeat(16);
const headerIn = (format: number): string =>
  `r 2 2 3 8:00:00 14/3/2024\nd ${format}x2+4 200(0)/mV 12 0 1 5 0 ECG\nd ${format}:1 10/bpm 12 0 0 0 0 HR\n`;

export const FILE_TARGETS = {
  edf: {
    seeds: [edf(), edf([0.5, 9])],
    run: (input) => outcomeOf((isLenient) => openEdf(inMemory(input), isLenient), input),
  },
  wfdb: {
    seeds: [
      ...[16, 24, 32, 80, 212].map((format) => `${headerIn(format)}\0\0${SAMPLES}`),
      `r/4 2 2 8\ns 0\ns 3\n~ 2\ns 3\0${headerIn(16)}\0${SAMPLES}`,
    ].map((text) => Buffer.from(text, 'latin1')),
    run: (input) => outcomeOf((isLenient) => wfdbIn(input, isLenient), input),
  },
} satisfies Record<string, Target>;
