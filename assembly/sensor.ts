// What a sensor gives in place of a reading, and what lies past its range, becomes a status.
import { SENSOR_BYTES, SENSORS } from './config';

const UNAVAILABLE: u32 = 1 << 1;
export const UNDER: u32 = 1 << 3;
export const OVER: u32 = 1 << 4;

/** Followed in memory by its values for "no reading". */
@unmanaged
class Sensor {
  lowest: i32;
  highest: i32;
  missingCount: u32;
}

/** 0 for a value that is a reading. */
export function statusOf(column: u32, value: i32): u32 {
  const at = SENSORS + column * SENSOR_BYTES;
  const sensor = changetype<Sensor>(at);
  for (let left = sensor.missingCount; left; left--) {
    if (load<i32>(at + (left << 2), offsetof<Sensor>() - 4) == value) return UNAVAILABLE;
  }
  return value < sensor.lowest ? UNDER : value > sensor.highest ? OVER : 0;
}
