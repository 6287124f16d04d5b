// A device's latest readings, in words.
import type { Facet, Metric, ScalarSpec } from '../../model/capabilities.js';
import { boundOf } from '../../model/measured.js';
import type { StatusFlag } from '../../model/status.js';
import type { Measured, Reading } from '../../model/timeline.js';
import type { Shown, ValueCard } from '../../model/ward-views.js';
import { labelOf, metricLabel, referenceIdOf, unitWords } from './labels.js';
import { latestValue } from './summaries.js';

const PRESSURES = ['SYS', 'DIA', 'MEAN'].map((name) => `MDC_PRESS_BLD_NONINV_${name}`);
const NOT_MEASURED: StatusFlag[] = ['invalid', 'unavailable', 'ongoing'];
const NOTES: Partial<Record<StatusFlag, string>> = {
  invalid: 'invalid',
  unavailable: 'no reading',
  ongoing: 'measuring',
  questionable: 'questionable',
  calibrating: 'calibrating',
  early: 'early estimate',
  test: 'test data',
  demo: 'demo data',
  'alarm-off': 'alarm off',
};

export function shownOf(measured: Measured, spec: ScalarSpec): Shown {
  const { value, flags } = measured;
  const notes = flags.flatMap((flag) => NOTES[flag] ?? []);
  const noted = notes.length > 0 ? { notes } : {};
  if (value?.type === 'Quantity') return { number: value.value, ...noted };
  if (value) return { text: value.type === 'Coding' ? (value.code.display ?? value.code.code) : value.text, ...noted };
  const isUnder = flags.includes('under');
  if (isUnder === flags.includes('over') || flags.some((flag) => NOT_MEASURED.includes(flag))) return noted;
  return { beyond: isUnder ? 'below' : 'above', number: boundOf(measured, spec)?.value, ...noted };
}

export const unitWordsOf = (spec: ScalarSpec): string => (spec.type === 'Quantity' ? unitWords(spec.unit) : '');

function facetParts(reading: Reading, facets: Facet[]): Pick<ValueCard, 'parts' | 'unit' | 'isPressure'> {
  const units = facets.map(({ spec }) => unitWordsOf(spec));
  const isOneUnit = new Set(units).size === 1;
  const parts = facets.map((facet, at) => ({
    label: isOneUnit || !units[at] ? labelOf(facet) : `${labelOf(facet)} (${units[at]})`,
    ...shownOf(reading.facets?.[at] ?? reading, facet.spec),
  }));
  const names = facets.map(({ code }) => referenceIdOf(code));
  const order = PRESSURES.slice(0, Math.max(2, facets.length)).map((name) => names.indexOf(name));
  const unit = isOneUnit ? units[0]! : '';
  return isOneUnit && order.length === facets.length && !order.includes(-1)
    ? { parts: order.map((at) => parts[at]!), unit, isPressure: true }
    : { parts, unit };
}

function partsOf(reading: Reading, { spec }: Metric): Pick<ValueCard, 'parts' | 'unit' | 'isPressure'> {
  if (spec.type === 'compound') return facetParts(reading, spec.facets);
  return { parts: [shownOf(reading, spec as ScalarSpec)], unit: unitWordsOf(spec as ScalarSpec) };
}

/** `readings` are of one metric, oldest first. `reportMs` is the report interval, where a setting gives it. */
export function valueCard(readings: Reading[], reportMs?: number): ValueCard {
  const last = readings.at(-1)!;
  const { metric, when } = last;
  const { key, at, staleAt, isBattery, trend } = latestValue(readings, reportMs);
  return {
    ...{ key, label: metricLabel(metric, last.source.capabilities), ...partsOf(last, metric), at, staleAt, trend },
    isEpisodic: metric.periodMs ? undefined : true,
    isBattery: isBattery || undefined,
    time: staleAt === 0 ? 'doubtful' : when.boardTime === undefined ? undefined : 'corrected',
  };
}
