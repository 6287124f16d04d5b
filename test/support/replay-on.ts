// Recordings replayed for a device of the test's own, with the results in physical units.
import { Command } from 'commander';
import { addRecordingOptions } from '../../host/cli/recording-options.js';
import { parseDescription } from '../../host/description/load.js';
import { columnsOf, waveformsOf, type Capabilities } from '../../host/model/capabilities.js';
import { fromUnits } from '../../host/model/decimal.js';
import { statusFlags } from '../../host/model/status.js';
import { openRecording } from '../../host/recordings/open.js';
import { NOW } from './replay.js';

/** Each metric is the inside of its YAML braces, and its `code` may be left out. */
export function descriptionWith(...metrics: string[]): string {
  const lines = metrics.map((metric, at) => `{ ${metric}${/^[^[{]*code:/.test(metric) ? '' : `, code: ${at + 1}`} }`);
  const identity = 'name: R\nmanufacturer: Example Medical\nmodel: R\ntype: MDC_DEV_MON_PHYSIO_MULTI_PARAM_MDS';
  return `${identity}\nvirtualDevices: [{ id: vd1, channels: [{ id: ch1, metrics: [${lines.join(', ')}] }] }]`;
}

export const deviceWith = (...metrics: string[]): Capabilities =>
  parseDescription(descriptionWith(...metrics), 'r.yaml');

export const iso = (time: number): string => new Date(time).toISOString().replace('.000', '');

export async function replayOn(device: Capabilities, path: string, ...flags: string[]) {
  const command = addRecordingOptions(new Command().exitOverride());
  const options = command.parse(['--replay', path, ...flags], { from: 'user' }).opts();
  const recording = await openRecording(device, { ...options, now: NOW });
  const events = [...recording];
  recording.close();
  const columns = columnsOf(device);
  const runsOf = (key: string) =>
    events.filter((event) => 'counts' in event).filter(({ waveform }) => waveformsOf(device)[waveform]!.key === key);
  return {
    ...recording,
    /** Each as `time key value status`. */
    readings: events
      .filter((event) => 'column' in event)
      .map(({ time, column, value, status }) => {
        const { key, spec } = columns[column]!;
        const shown = spec.type === 'Quantity' ? fromUnits(Number(value), spec) : value;
        return [iso(time), key, ...(status & 0b11111 ? [] : [shown]), ...statusFlags(status)].join(' ');
      }),
    runsOf,
    countsOf: (key: string) => runsOf(key).flatMap(({ counts }) => counts),
    notes: recording.summary.lines.join('\n'),
  };
}
