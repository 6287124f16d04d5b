// Which alert limit a reading is past. Pure.
import type { Capabilities, Limit, Metric, Setting } from '../model/capabilities.js';
import { fromUnits, type Decimal } from '../model/decimal.js';
import { boundOf } from '../model/measured.js';
import type { Measured, Reading, SettingCause, SettingValue, When } from '../model/timeline.js';

/** A setting's value when a reading of one log was taken, or undefined if that is not known. */
export type SettingAt = (setting: Setting, tick: number, when: When) => SettingValue | undefined;

/** What a device said of a setting, and where in its life. */
export interface Statement {
  boot: number;
  tick: number;
  value: SettingValue;
  cause: SettingCause;
}

export const isSameValue = (a: SettingValue, b: SettingValue): boolean => JSON.stringify(a) === JSON.stringify(b);

/**
 * The statement that held at a tick, from one setting's in the device's order. It is `unstated` before the first, and
 * `doubtful` where the value may have changed on either side of the reading.
 */
export function statementAt<Of extends Statement>(
  statements: Of[],
  boot: number,
  tick: number,
): Of | 'unstated' | 'doubtful' {
  const at = statements.findLastIndex((each) => each.boot < boot || (each.boot === boot && each.tick <= tick));
  const [before, last, next] = [statements[at - 1], statements[at], statements[at + 1]];
  // A value that is only restated was chosen at some time since the one before.
  if (last && next?.cause === 'initial' && next.boot === boot && !isSameValue(next.value, last.value))
    return 'doubtful';
  if (!last) return 'unstated';
  const isTied = last.boot === boot && last.tick === tick && last.cause !== 'initial';
  return isTied && !(before && isSameValue(before.value, last.value)) ? 'doubtful' : last;
}

const limitLists = new WeakMap<Capabilities, Limit[][]>();

/** By the position of the metric that they watch. */
export function limitsByMetric(capabilities: Capabilities): Limit[][] {
  let lists = limitLists.get(capabilities);
  if (!lists) {
    const limits = capabilities.alerts.flatMap(({ limit }) => limit ?? []);
    lists = capabilities.metrics.map(({ index }) => limits.filter(({ metric }) => metric === index));
    limitLists.set(capabilities, lists);
  }
  return lists;
}

function isPast(measured: Measured, spec: Metric['spec'], direction: Limit['direction'], level: Decimal): boolean {
  const sign = direction === 'below' ? -1 : 1;
  if (measured.value?.type === 'Quantity') return sign * (Number(measured.value.value) - Number(level)) > 0;
  const bound = boundOf(measured, spec);
  return bound?.comparator === (sign < 0 ? '<' : '>') && sign * (Number(bound.value) - Number(level)) >= 0;
}

/** Marks a reading, or each of its facets, with the furthest limit that it is known to be past. */
export function markPastLimits(reading: Reading, limits: Limit[], tick: number, settingAt?: SettingAt): void {
  const { metric, source, when } = reading;
  for (const { facet = 0, direction, threshold } of limits) {
    const spec = metric.spec.type === 'compound' ? metric.spec.facets[facet]!.spec : metric.spec;
    if (spec.type !== 'Quantity') continue;
    const set = 'setting' in threshold && settingAt?.(source.capabilities.settings[threshold.setting]!, tick, when);
    const setLevel = set && set.type === 'Quantity' && set.unit === spec.unit ? set.value : undefined;
    const level = 'constant' in threshold ? fromUnits(threshold.constant, spec) : setLevel;
    const measured = reading.facets?.[facet] ?? reading;
    if (level === undefined || !isPast(measured, spec, direction, level)) continue;
    const other = measured.pastLimit;
    if (other && Number(level) < Number(other.value) !== (direction === 'below')) continue;
    measured.pastLimit = { direction, value: level, unit: spec.unit };
  }
}
