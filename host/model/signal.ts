import { columnsOf, type Capabilities } from './capabilities.js';
import { FhirwickError } from './errors.js';
import { NO_VALUE_BITS } from './status.js';

/** What the core takes in one call. */
export const MAX_RUN_SAMPLES = 32;

/**
 * One value for one column: the metrics and facets that are no waveform, counted from 0 in the description's order.
 * `value` is the device's integer or text, and `status` the wire's bits.
 */
export interface SensorReading {
  time: number;
  column: number;
  value: number | string;
  status: number;
}

/** At most 32 samples, the first taken at `time`. A null is one that the sensor could not take. */
export interface SensorSamples {
  time: number;
  waveform: number;
  counts: (number | null)[];
}

export type SensorEvent = SensorReading | SensorSamples;

/** In order of time, in Unix milliseconds. */
export type Signal = Iterable<SensorEvent> | AsyncIterable<SensorEvent>;

const isInt32 = (value: unknown): boolean => typeof value === 'number' && (value | 0) === value;

/** WebAssembly would cut 36.5 to 36 without a word, and take a text's length for a number. */
export async function* checkedSignal(signal: Signal, capabilities: Capabilities): AsyncGenerator<SensorEvent> {
  const columns = columnsOf(capabilities);
  const faultOf = (event: SensorEvent): string | undefined => {
    if (!Number.isFinite(event.time)) return 'an event with no time';
    if ('counts' in event) {
      const fits =
        event.counts.length <= MAX_RUN_SAMPLES && event.counts.every((count) => count === null || isInt32(count));
      return fits ? undefined : `a run that is not up to ${MAX_RUN_SAMPLES} whole counts`;
    }
    const column = columns[event.column];
    if (!column) return `the column ${event.column}, which the device lacks`;
    if (event.status & NO_VALUE_BITS) return undefined;
    if (column.spec.type === 'string')
      return typeof event.value === 'string' ? undefined : `no text for "${column.key}"`;
    return isInt32(event.value) ? undefined : `a value for "${column.key}" that is not the device's 32-bit integer`;
  };
  for await (const event of signal) {
    const fault = faultOf(event);
    if (fault) throw new FhirwickError('input', `The signal has ${fault}.`);
    yield event;
  }
}
