// What a Bulk Data export holds.
import type { ResourceType } from '../fhir/base.js';
import { criteriaOf, type Criteria } from '../fhir/search/criteria.js';
import { unescape } from '../fhir/search/clause.js';
import { parseDate } from '../fhir/search/dates.js';
import { FhirwickError, messageOf } from '../model/errors.js';
import type { PatientRef } from '../model/timeline.js';
import { checkPatient } from '../model/names.js';
import type { Zone } from '../model/zone.js';
import { everyNameOf } from '../registry/look-up.js';
import { HttpError } from './errors.js';
import type { Catalog } from './search/catalog.js';
import { addOtherNames } from './search/other-names.js';
import { stubsOf } from './search/patients.js';
import { badParameter, refuseTheRest, take } from './search/query.js';

export const NDJSON = 'application/fhir+ndjson';

export interface ExportSelection {
  types: string[];
  /** Each `Type?criteria`. Those of one type combine with OR. */
  typeFilters: string[];
  /** Updated after this, */
  since?: number;
  /** and at or before this. */
  until: number;
  /** At the Patient level: these patients, or `all`. */
  patients?: PatientRef[] | 'all';
}

function takeList(query: URLSearchParams, name: string, separator: RegExp): string[] {
  const values = query.getAll(name).flatMap((value) => value.split(separator));
  query.delete(name);
  return values.map((value) => value.trim());
}

export function filtersOf(type: ResourceType, typeFilters: string[], zone?: Zone): Criteria[] {
  const own = typeFilters.filter((filter) => filter.startsWith(`${type.type}?`));
  return own.map((filter) => criteriaOf(type, new URLSearchParams(filter.slice(type.type.length)), undefined, zone));
}

export interface KickOff {
  catalog: Catalog;
  query: URLSearchParams;
  level: 'system' | 'patient';
  zone?: Zone;
  isLenient: boolean;
}

/** A stub of each Patient comes only when asked for, lest a loader write it over the real one. */
function takeTypes({ catalog, query, isLenient }: KickOff): string[] {
  const usual = catalog.base.types.filter(({ from }) => from === 'devices' || from === 'entries');
  const offered = [...new Set([...stubsOf(catalog.base), ...usual].map(({ type }) => type))];
  const asked = takeList(query, '_type', /,/);
  const unknown = asked.filter((type) => !offered.includes(type));
  if (unknown.length > 0 && (!isLenient || unknown.length === asked.length))
    throw badParameter('_type', `"${unknown[0]}" is none of ${offered.join(', ')}.`);
  const wanted = offered.filter((type) => (asked.length === 0 ? type !== 'Patient' : asked.includes(type)));
  const barred = wanted.filter((type) => !catalog.allowance(catalog.typeNamed(type)));
  if (barred.length === wanted.length || (barred.length > 0 && asked.length > 0))
    throw new HttpError(403, `The token's scopes do not cover ${barred.join(', ')}.`, '_type');
  return wanted.filter((type) => !barred.includes(type));
}

export function selectionOf(kickOff: KickOff, settledAt: number): ExportSelection {
  const { catalog, query, level, zone, isLenient } = kickOff;
  const format = take(query, '_outputFormat');
  if (format && !/^(application\/(fhir[+ ])?)?ndjson$/.test(format))
    throw badParameter('_outputFormat', `only ${NDJSON} is offered.`);
  const types = takeTypes(kickOff);
  const typeFilters = takeList(query, '_typeFilter', /,(?=[A-Z]\w+\?)/);
  for (const filter of typeFilters) {
    try {
      if (filtersOf(catalog.typeNamed(filter.split('?')[0] ?? ''), [filter]).length === 0)
        throw new Error('Write it as Type?criteria.');
    } catch (error) {
      throw new FhirwickError('input', `_typeFilter: ${messageOf(error)}`, '_typeFilter');
    }
  }
  const [since, before] = ['_since', '_until'].map((name) => {
    const text = take(query, name);
    return text === undefined ? undefined : parseDate(text, name, zone).from;
  });
  const named = level === 'patient' ? takeList(query, 'patient', /(?<!\\),/).map(unescape) : [];
  for (const patient of named) checkPatient(patient);
  if (isLenient) for (const name of ['_elements', 'includeAssociatedData']) query.delete(name);
  refuseTheRest(query);
  return {
    ...{ types, typeFilters, since, until: Math.min(settledAt, (before ?? Infinity) - 1) },
    patients: level === 'system' ? undefined : named.length > 0 ? named : 'all',
  };
}

/** So that a patient who has been merged is found by either identifier. */
export async function withOtherNames(selection: ExportSelection, catalog: Catalog): Promise<ExportSelection> {
  const { registry } = catalog.timeline;
  const typeFilters = [];
  for (const filter of selection.typeFilters) {
    const type = filter.slice(0, filter.indexOf('?'));
    const query = new URLSearchParams(filter.slice(type.length));
    await addOtherNames(query, catalog.typeNamed(type), registry);
    typeFilters.push(`${type}?${query}`);
  }
  const { patients } = selection;
  return {
    ...selection,
    typeFilters,
    patients: Array.isArray(patients) ? await everyNameOf(registry, patients) : patients,
  };
}
