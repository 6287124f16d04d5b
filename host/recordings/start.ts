// The instant at which a file says that it starts.
import { Problem } from '../input/problems.js';
import type { FileContext } from './clock.js';
import { isModern, readMoment } from './dates.js';
import { isNumber, readNumber } from './numbers.js';
import { WallTimes } from './stated-zone.js';

/** Unix milliseconds, or undefined if the text is no date. */
export function readStart(text: string, context: FileContext): number | undefined {
  if (isNumber(text)) {
    const number = Number(readNumber(text, 'point'));
    return [number * 1000, number].find(isModern);
  }
  const { dateOrder } = context.options;
  const moment = readMoment(text) ?? {};
  const { midnights, clockMs = 0 } = moment;
  const days = new Set(dateOrder ? [midnights?.[dateOrder]] : Object.values(midnights ?? {}));
  days.delete(undefined);
  if (days.size > 1)
    throw new Problem('day and month are ambiguous in the start. Add --date-order dmy or --date-order mdy');
  const [midnight] = days;
  if (midnight === undefined) return undefined;
  const times = new WallTimes(context, [], 1);
  const start = times.instantOf(midnight + clockMs, moment, context.layout.sample[0]?.cells ?? []);
  times.finish();
  return start;
}
