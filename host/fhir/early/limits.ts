// A reading past an alert's limit, as v0.11 and DSTU1 say it.
import type { PastLimit } from '../../model/timeline.js';
import { UCUM_SYSTEM, unitDisplay } from '../../model/units.js';
import { exact, type JsonObject } from '../json.js';
import { ALARM_LIMITS, endOf, limitInterpretation } from '../r4/limits.js';
import { earlyConcept } from './elements.js';

/** These releases take their interpretations from HL7 v2's table of abnormal flags. */
const ABNORMAL_FLAGS = 'http://hl7.org/fhir/v2/0078';

export function earlyLimit(limit: PastLimit, release: 'v0.11' | 'dstu1'): JsonObject {
  const { value, unit } = limit;
  const amount = {
    value: release === 'dstu1' ? exact(value) : value,
    units: unitDisplay(unit),
    system: UCUM_SYSTEM,
    code: unit,
  };
  const range = { [endOf(limit)]: amount };
  return {
    interpretation: earlyConcept({ ...limitInterpretation(limit), system: ABNORMAL_FLAGS }),
    referenceRange: [{ meaning: earlyConcept(ALARM_LIMITS), ...(release === 'dstu1' ? range : { rangeRange: range }) }],
  };
}
