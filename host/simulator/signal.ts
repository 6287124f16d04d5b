/** One value for one column. `value` is the device's integer or text, and `status` the wire's bits. */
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
