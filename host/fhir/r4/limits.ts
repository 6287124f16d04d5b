// What is said of a reading that is past an alert's limit.
import type { Code } from '../../model/capabilities.js';
import type { PastLimit } from '../../model/timeline.js';
import { concept, hl7System, quantity } from '../elements.js';
import type { JsonObject } from '../json.js';

export const ALARM_LIMITS: Code = {
  system: 'http://hl7.org/fhir/uv/pocd/CodeSystem/reference-range-type',
  code: 'alarm-limits',
  display: 'Alarm limits',
};

export function limitInterpretation({ direction }: PastLimit): Code {
  const [code, display] = direction === 'below' ? ['L', 'Low'] : ['H', 'High'];
  return { system: hl7System('v3-ObservationInterpretation'), code, display };
}

/** The end of a range that the limit is. */
export const endOf = ({ direction }: PastLimit): 'low' | 'high' => (direction === 'below' ? 'low' : 'high');

export function referenceRange(limit: PastLimit): JsonObject {
  return { [endOf(limit)]: quantity(limit.value, limit.unit), type: concept(ALARM_LIMITS) };
}
