// The quantities of an Observation, as `value-quantity` and its kin search them.
import type { Metric } from '../../model/capabilities.js';
import { boundOf } from '../../model/measured.js';
import type { Measured } from '../../model/timeline.js';
import { optional, type Parameters } from '../search/parameter.js';
import type { Amount } from '../search/quantities.js';
import { facetsOf, watchedUnit, type Observed } from './observation.js';

function amountOf(measured: Measured, spec: Metric['spec']): Amount[] {
  return optional<Amount>(measured.value?.type === 'Quantity' ? measured.value : boundOf(measured, spec));
}

function valueAmounts(entry: Observed): Amount[] {
  if (entry.kind === 'reading') return amountOf(entry, entry.metric.spec);
  const isCounted = entry.kind === 'gap' && entry.records === undefined;
  return isCounted ? [{ value: String(entry.readings), unit: '{readings}' }] : [];
}

function componentAmounts(entry: Observed): Amount[] {
  if (entry.kind === 'reading') return facetsOf(entry).flatMap(({ facet, measured }) => amountOf(measured, facet.spec));
  if (entry.kind === 'gap') {
    const { records, events } = entry;
    return [{ value: String(records ?? events), unit: records === undefined ? '{events}' : '{records}' }];
  }
  if (entry.kind !== 'alert') return [];
  const unit = watchedUnit(entry);
  return entry.threshold && unit ? [{ value: entry.threshold, unit }] : [];
}

export const QUANTITY_PARAMETERS = {
  'value-quantity': { type: 'quantity', of: valueAmounts },
  'component-value-quantity': { type: 'quantity', of: componentAmounts },
  'combo-value-quantity': { type: 'quantity', of: (entry) => [...valueAmounts(entry), ...componentAmounts(entry)] },
} satisfies Parameters<Observed>;
