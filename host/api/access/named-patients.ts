import { FHIR_ID } from '../../fhir/ids.js';
import { unescape } from '../../fhir/search/clause.js';
import { isPatientRef } from '../../model/names.js';
import type { PatientRef } from '../../model/timeline.js';

const REFERENCE = /Patient\/[A-Za-z0-9.-]{1,64}/g;
const MOST_NAMED = 1000;

/** Whom these parameters may mean, so that an erasure finds the record of a search that found nothing. */
export function patientsNamed(pairs: Iterable<[string, string]>, type?: string): PatientRef[] {
  const named = [...pairs].flatMap(([name, value]): string[] => {
    if (name === '_typeFilter') {
      return value.split(/,(?=[A-Z]\w+\?)/).flatMap((filter) => {
        const [filtered, query] = filter.split('?');
        return patientsNamed(new URLSearchParams(query?.replaceAll('_typeFilter', '')), filtered);
      });
    }
    const references = value.match(REFERENCE) ?? [];
    const isAboutPatient = /^(patient|subject(?!:Device))/.test(name) || (type === 'Patient' && /^_?id/.test(name));
    if (!isAboutPatient) return references;
    const choices = value.split(/(?<!\\),/).map(unescape);
    return [...references, ...choices.map((choice) => (FHIR_ID.test(choice) ? `Patient/${choice}` : choice))];
  });
  return [...new Set(named)].filter(isPatientRef).slice(0, MOST_NAMED);
}
