// A search's query string, split into criteria and what shapes the result.
import type { ResourceType } from '../../fhir/base.js';
import { criteriaOf, parameterNamed, type Criteria } from '../../fhir/search/criteria.js';
import { FhirwickError } from '../../model/errors.js';
import type { Zone } from '../../model/zone.js';
import { HTTP_LIMITS } from '../limits.js';
import { FORMAT_PARAMETERS } from '../respond.js';

export interface Sort {
  /** The name of a parameter. */
  by: string;
  descending: boolean;
}

export interface Search {
  criteria: Criteria;
  /** 0 asks for the total alone. */
  count: number;
  total: boolean;
  sort?: Sort;
  cursor?: string;
}

export function badParameter(field: string, why: string): FhirwickError {
  return new FhirwickError('input', `${field}: ${why}`, field);
}

/** Removes a parameter that may be given once, and returns its value. */
export function take(query: URLSearchParams, name: string): string | undefined {
  const [value, ...more] = query.getAll(name);
  if (more.some((other) => other !== value)) throw badParameter(name, 'give it once.');
  if (value === '') throw badParameter(name, 'the value is empty.');
  query.delete(name);
  return value;
}

export function takeInteger(query: URLSearchParams, name: string, least: number): number | undefined {
  const text = take(query, name);
  if (text === undefined) return undefined;
  if (/^\d+$/.test(text) && Number(text) >= least) return Number(text);
  throw badParameter(name, `give a whole number, ${least} or more.`);
}

function takeChoice(query: URLSearchParams, name: string, choices: string[]): string | undefined {
  const text = take(query, name);
  if (text === undefined || choices.includes(text)) return text;
  throw badParameter(name, `give ${choices.join(' or ')}.`);
}

export function takeFormat(query: URLSearchParams): void {
  takeChoice(query, '_pretty', ['true', 'false']);
  for (const name of FORMAT_PARAMETERS) take(query, name);
}

export function refuseTheRest(query: URLSearchParams): void {
  for (const [name] of query) throw badParameter(name, 'this parameter is not supported here.');
}

export function takePaging(
  query: URLSearchParams,
  usualCount: number = HTTP_LIMITS.defaultCount,
): Pick<Search, 'count' | 'total' | 'cursor'> {
  const asked = Math.min(takeInteger(query, '_count', 0) ?? usualCount, HTTP_LIMITS.maxCount);
  const count = takeChoice(query, '_summary', ['count', 'false']) === 'count' ? 0 : asked;
  const total = takeChoice(query, '_total', ['none', 'estimate', 'accurate']) ?? 'none';
  return { count, total: count === 0 || total !== 'none', cursor: take(query, '_cursor') };
}

/** The store sorts entries by their indexed dates. The rest are sorted here, by any date or by id. */
function sortsBy(type: ResourceType, name: string): boolean {
  const parameter = parameterNamed(type, name);
  if (type.from === 'entries' || type.from === 'snapshots') return parameter?.type === 'date' && !!parameter.index;
  return name === '_id' || parameter?.type === 'date';
}

function takeSort(query: URLSearchParams, type: ResourceType): Sort | undefined {
  const text = take(query, '_sort');
  if (text === undefined) return undefined;
  const by = text.replace(/^-/, '');
  if (sortsBy(type, by)) return { by, descending: by !== text };
  const names = [...Object.keys(type.parameters), '_lastUpdated', '_id'].filter((name) => sortsBy(type, name));
  throw badParameter('_sort', `${type.type} sorts by one of ${names.join(', ')}, with "-" in front to reverse.`);
}

/** Takes all that is left of `query`. */
export function takeSearch(query: URLSearchParams, type: ResourceType, baseUrl: string, zone?: Zone): Search {
  return { ...takePaging(query), sort: takeSort(query, type), criteria: criteriaOf(type, query, baseUrl, zone) };
}
