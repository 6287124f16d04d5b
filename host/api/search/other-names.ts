// A search by any identifier of a patient finds them, so a client goes on hearing of one who has been merged.
import type { ResourceType } from '../../fhir/base.js';
import { escape } from '../../fhir/search/clause.js';
import { criteriaOf, parameterNamed } from '../../fhir/search/criteria.js';
import type { Registry } from '../../model/services.js';
import { everyNameOf } from '../../registry/look-up.js';

/** Adds the others to each parameter of `query` that names only patients. */
export async function addOtherNames(
  query: URLSearchParams,
  type: ResourceType,
  registry: Registry,
  baseUrl?: string,
): Promise<void> {
  for (const [field, value] of [...query]) {
    const [name = ''] = field.split(/[:.]/);
    const parameter = parameterNamed(type, name);
    if (parameter?.type !== 'reference' || !parameter.targets.includes('Patient')) continue;
    // A bare id may be a Device's too, and then narrows nothing.
    const { patients = [] } = criteriaOf(type, [[field, value]], baseUrl).narrowing;
    const names = await everyNameOf(registry, patients);
    if (names.length === patients.length) continue;
    query.delete(field, value);
    query.append(name, names.map(escape).join(','));
  }
}
