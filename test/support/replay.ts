// Recordings written to files, and read through the flags of `simulate`.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Command } from 'commander';
import { addRecordingOptions } from '../../host/cli/recording-options.js';
import { parseDescription } from '../../host/description/load.js';
import { columnsOf } from '../../host/model/capabilities.js';
import { statusFlags } from '../../host/model/status.js';
import { openRecording } from '../../host/recordings/open.js';
import { tempFolder } from './scratch.js';

export const NOW = Date.parse('2025-06-01T12:00:00.700Z');

const DEVICE = parseDescription(
  `
name: Recorder
manufacturer: Example Medical
model: R
type: MDC_DEV_MON_PHYSIO_MULTI_PARAM_MDS
virtualDevices:
  - id: vd1
    channels:
      - id: ch1
        metrics:
          - { key: spo2, code: MDC_PULS_OXIM_SAT_O2, unit: "%", period: 1s }
          - { key: pulse, code: MDC_PULS_OXIM_PULS_RATE, unit: /min, period: 1s }
          - { key: temp, code: MDC_TEMP_BODY, unit: Cel, decimals: 2 }
          - { key: glucose, code: MDC_CONC_GLU_ISF, unit: mg/dL }
          - { key: load, code: 1, unit: "1", decimals: 3 }
          - { key: bp, code: 150020, unit: "mm[Hg]", facets: [{ key: sys, code: 150021 }, { key: dia, code: 150022, scale: 0.5 }] }
          - { key: posture, code: 2, system: "urn:x", codes: [{ code: L, display: Lying }, none] }
          - { key: note, code: 3, type: string, maxBytes: 12 }
          - { key: ecg, code: MDC_ECG_ELEC_POTL_II, type: Array, unit: mV, rate: 360, factor: 0.005 }
          - { key: ppg, code: MDC_PULS_OXIM_PLETH, type: Array, unit: "1", rate: 100 }
`,
  'recorder.yaml',
);

export function fileWith(contents: string | Buffer, name = 'r.csv'): string {
  const path = join(tempFolder(), name);
  writeFileSync(path, contents);
  return path;
}

export async function replayFlags(...flags: string[]) {
  const options = addRecordingOptions(new Command().exitOverride()).parse(flags, { from: 'user' }).opts();
  const recording = await openRecording(DEVICE, { ...options, now: NOW });
  const events = [...recording];
  recording.close();
  const columns = columnsOf(DEVICE);
  const readings = events.filter((event) => 'column' in event);
  return {
    ...recording,
    events,
    runs: events.filter((event) => 'counts' in event),
    /** Each as `milliseconds from the first row, key, value or status`. */
    readings: readings.map(
      ({ time, column, value, status }) =>
        `${time - recording.first} ${columns[column]!.key} ${status ? statusFlags(status) : value}`,
    ),
    times: readings.map(({ time }) => new Date(time).toISOString().replace('.000', '')),
    notes: recording.summary.lines.join('\n'),
  };
}

export const replay = (contents: string | Buffer, ...flags: string[]) =>
  replayFlags('--replay', fileWith(contents), ...flags);
