// SMART's scopes, versions 1 and 2. Our own tokens are put into the same terms.
import type { ResourceType } from '../../fhir/base.js';
import type { Item } from '../../fhir/item.js';
import { criteriaOf } from '../../fhir/search/criteria.js';

export const ADMIN_SCOPE = 'urn:fhirwick:admin';

/** One scope, such as `patient/Observation.rs?category=alert`. */
export interface Permit {
  forPatient: boolean;
  /** Or `*`. */
  type: string;
  /** Of `cruds`. */
  letters: string;
  query?: string;
}

export interface Need {
  /** `*` is every type at once. Absent, any one will do, and the answer holds those that are permitted. */
  type?: string;
  letters: string;
}

const SCOPE = /^(patient|user|system)\/(\*|[A-Z][A-Za-z]*)\.(?:(read|write|\*)|(?=[cruds])(c?r?u?d?s?)(?:\?(.+))?)$/;
const VERSION_1: Record<string, string> = { read: 'rs', write: 'cud', '*': 'cruds' };

/** What is not understood, or cannot be honoured, permits nothing. */
export function permitsOf(scopes: string[]): Permit[] {
  return scopes.flatMap((scope) => {
    const [, context, type, word, letters = '', query] = SCOPE.exec(scope) ?? [];
    if (!type) return [];
    const permit = { forPatient: context === 'patient', type, letters: word ? VERSION_1[word]! : letters };
    if (query === undefined) return permit;
    // Only the reads and searches of a base's own types can be narrowed.
    const isEmpty = new URLSearchParams(query).size === 0;
    if (type === '*' || type === 'Subscription' || isEmpty) return [];
    return { ...permit, letters: letters.replace(/[cud]/g, ''), query };
  });
}

const serving = (permits: Permit[], type: string | undefined, letter: string): Permit[] =>
  permits.filter((each) => (!type || each.type === '*' || each.type === type) && each.letters.includes(letter));

export function meets(permits: Permit[], { type, letters }: Need): boolean {
  return [...letters].every((letter) => serving(permits, type, letter).length > 0);
}

export type ItemTest = (item: Item) => boolean;

function testOf(type: ResourceType, query: string): ItemTest[] {
  try {
    return [criteriaOf(type, new URLSearchParams(query)).matches];
  } catch {
    return [];
  }
}

/** Which items of a type are permitted: all, none, or those that pass a test. */
export function allowanceOf(permits: Permit[], type: ResourceType, letter: string): boolean | ItemTest {
  const queries = serving(permits, type.type, letter).map(({ query }) => query);
  if (queries.includes(undefined)) return true;
  const tests = queries.flatMap((query) => testOf(type, query!));
  return tests.length > 0 && ((item) => tests.some((test) => test(item)));
}
