// Where each file's times go on the board's clock.
import { FhirwickError } from '../model/errors.js';
import type { TimeBase } from './clock.js';
import { DAY_MS, isModern } from './dates.js';
import type { Totals } from './source.js';
import type { RecordingOptions } from './types.js';
import { offsetsIn } from './zone.js';

export interface Span extends Pick<Totals, 'first' | 'last'> {
  path: string;
  base: TimeBase;
}

/** What to add to the times of each base. Files with no date begin with the others. */
export function shiftsOf(spans: Span[], { start, now, zone }: RecordingOptions): Record<TimeBase, number> {
  const of = (base: TimeBase): Span[] => spans.filter((span) => span.base === base);
  const first = (base: TimeBase): number => Math.min(...of(base).map((span) => span.first.time));
  const last = (base: TimeBase): number => Math.max(...of(base).map((span) => span.last.time));
  const length = (base: TimeBase): number => (of(base).length > 0 ? last(base) - first(base) : 0);
  const undatedLength = Math.max(length('elapsed'), length('counted'));

  const dated = start === undefined || of('dated').length === 0 ? 0 : start - first('dated');
  const offsetAt = offsetsIn(zone);
  const dailyEnd = Math.max(last('daily'), first('daily') + undatedLength);
  const midnight = Math.floor((now + offsetAt(now) - dailyEnd) / DAY_MS) * DAY_MS;
  const daily = of('daily').length > 0 ? Math.min(midnight - offsetAt(midnight + first('daily')), now - dailyEnd) : 0;
  const known = Math.min(first('dated') + dated, first('placed'), first('daily') + daily);
  const origin = Number.isFinite(known) ? known : (start ?? Math.floor((now - undatedLength) / 1000) * 1000);
  const shifts = { dated, placed: 0, daily, elapsed: origin - first('elapsed'), counted: origin - first('counted') };

  for (const { path, base, first: earliest, last: latest } of spans) {
    const outside = [earliest, latest].find(({ time }) => !isModern(time + shifts[base]));
    if (!outside) continue;
    const cause = "falls outside the years 2000 to 2099, which a board's clock holds";
    throw new FhirwickError(
      'input',
      outside.line === undefined
        ? `${path}: the recording ${cause}. Move it with --start`
        : `${path}:${outside.line}: this row ${cause}. Check its time, --time-unit and --start`,
    );
  }
  return shifts;
}
