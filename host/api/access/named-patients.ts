import { FHIR_ID } from '../../fhir/ids.js';
import { unescape } from '../../fhir/search/clause.js';
import { isPatientRef } from '../../model/names.js';
import type { PatientRef } from '../../model/timeline.js';

const REFERENCE = /Patient\/[A-Za-z0-9.-]{1,64}/g;
const MOST_NAMED = 1000;

const ABOUT_PATIENT = /^(patient|subject(?!:Device))/;

function collect(named: Set<string>, pairs: Iterable<[string, string]>, type?: string): void {
  for (const [name, value] of pairs) {
    if (value.includes('Patient/')) for (const reference of value.match(REFERENCE) ?? []) named.add(reference);
    if (name === '_typeFilter') {
      for (const filter of value.split(/,(?=[A-Z]\w+\?)/)) {
        const [filtered, query] = filter.split('?');
        collect(named, new URLSearchParams(query), filtered);
      }
    } else if (ABOUT_PATIENT.test(name) || (type === 'Patient' && /^_?id/.test(name))) {
      if (name.endsWith(':missing')) continue;
      for (const choice of value.split(/(?<!\\),/))
        named.add(FHIR_ID.test(choice) ? `Patient/${choice}` : unescape(choice));
    }
  }
}

/** Whom these parameters may mean, so that an erasure finds the record of a search that found nothing. */
export function patientsNamed(pairs: Iterable<[string, string]>, type?: string): PatientRef[] {
  const named = new Set<string>();
  collect(named, pairs, type);
  return [...named].filter(isPatientRef).slice(0, MOST_NAMED);
}
