// What a simulated or emulated board measures: a recording, or else a synthetic signal.
import type { Capabilities } from '../model/capabilities.js';
import { FhirwickError } from '../model/errors.js';
import type { RecordingFlags } from '../recordings/types.js';
import type { SensorEvent } from '../model/signal.js';

const FAST_SYNTHETIC_MS = 3_600_000;

export interface SourceFlags extends RecordingFlags {
  speed: number;
  duration?: number;
  seed?: number;
}

export interface Source {
  signal: Iterable<SensorEvent>;
  start: number;
  end: number;
  notes: string[];
}

export async function openSource(capabilities: Capabilities, flags: SourceFlags): Promise<Source> {
  const now = Date.now();
  if (flags.replay) {
    const { openRecording } = await import('../recordings/open.js');
    const recording = await openRecording(capabilities, { ...flags, now });
    return { signal: recording, start: recording.first, end: recording.last, notes: recording.summary.lines };
  }
  if (flags.column || flags.missing) throw new FhirwickError('input', '--column and --missing need --replay.');
  if (flags.where) throw new FhirwickError('input', '--where needs --replay.');
  const { syntheticSignal } = await import('../simulator/synthetic.js');
  // A fast board starts in the past, so that it does not run into the future.
  const length = flags.duration ?? (flags.speed > 1 ? FAST_SYNTHETIC_MS : Infinity);
  const start = flags.start ?? (flags.speed > 1 ? now - length : now);
  const span = { start, end: start + length };
  return {
    ...span,
    signal: syntheticSignal(capabilities, { ...span, seed: flags.seed }),
    notes: ['The signal was synthetic.'],
  };
}
