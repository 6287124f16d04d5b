// One `name:modifier=a,b` of a search, as a test of an item and as what the store's indexes can do for it.
import { FhirwickError } from '../../model/errors.js';
import type { EntryFilter, Span } from '../../model/query.js';
import type { Zone } from '../../model/zone.js';
import { FHIR_ID, ownersOf } from '../ids.js';
import { dateTest } from './dates.js';
import type {
  DateParameter,
  Parameter,
  QuantityParameter,
  ReferenceParameter,
  StringParameter,
  Token,
  TokenParameter,
} from './parameter.js';
import { quantityTest } from './quantities.js';

/** Whatever matches lies within all of these. */
export interface Narrowing extends Pick<EntryFilter, 'kinds' | 'metric'> {
  ids?: string[];
  devices?: string[];
  patients?: string[];
  time?: Span;
  updated?: Span;
}

export interface Clause<Of> {
  matches(item: Of): boolean;
  narrowing: Narrowing;
}

export interface Term {
  /** As written, for messages. */
  field: string;
  modifier?: string;
  value: string;
  /** References under this URL count as relative ones. */
  baseUrl?: string;
  /** Of a date that names none. */
  zone?: Zone;
}

function refuse({ field }: Term, why: string): never {
  throw new FhirwickError('input', `${field}: ${why}`, field);
}

function refuseModifier(term: Term, supported: string[]): never {
  const list = [...supported, 'missing'].map((name) => `:${name}`).join(', ');
  return refuse(term, `this modifier is not supported. The parameter takes ${list}.`);
}

/** Splits at each separator that no backslash escapes. The pieces keep their escapes. */
function split(text: string, separator: string): string[] {
  const pieces: string[] = [];
  let start = 0;
  for (let at = 0; at < text.length; at++) {
    if (text[at] === '\\') at++;
    else if (text[at] === separator) {
      pieces.push(text.slice(start, at));
      start = at + 1;
    }
  }
  return [...pieces, text.slice(start)];
}

export const escape = (text: string): string => text.replace(/[\\,|$]/g, '\\$&');
export const unescape = (text: string): string => text.replace(/\\([\\,|$])/g, '$1');

function tokenClause<Of>(parameter: TokenParameter<Of>, term: Term, choices: string[]): Clause<Of> {
  if (term.modifier !== undefined && term.modifier !== 'not') refuseModifier(term, ['not']);
  const wanted = choices.map((choice) => {
    const [first = '', second, third] = split(choice, '|').map(unescape);
    if (third !== undefined || choice === '|') refuse(term, `"${choice}" is neither a code nor system|code.`);
    return second === undefined ? { code: first } : { system: first, code: second };
  });
  const isWanted = (token: Token): boolean =>
    wanted.some(
      ({ system, code }) =>
        (code === '' || code === token.code) && (system === undefined || system === (token.system ?? '')),
    );
  if (term.modifier === 'not') return { matches: (item) => !parameter.of(item).some(isWanted), narrowing: {} };
  const codes = wanted.map(({ code }) => code);
  const indexed = parameter.index && !codes.includes('');
  return {
    matches: (item) => parameter.of(item).some(isWanted),
    narrowing: indexed
      ? { [parameter.index === 'id' ? 'ids' : 'devices']: codes }
      : (parameter.confine?.(isWanted) ?? {}),
  };
}

const fold = (text: string): string => text.normalize('NFD').replace(/\p{M}/gu, '').toLowerCase();

function stringClause<Of>(parameter: StringParameter<Of>, term: Term, choices: string[]): Clause<Of> {
  const { modifier } = term;
  if (modifier !== undefined && modifier !== 'exact' && modifier !== 'contains')
    refuseModifier(term, ['exact', 'contains']);
  const tests = choices.map(unescape).map((choice) => {
    const folded = fold(choice);
    if (modifier === 'exact') return (text: string) => text === choice;
    return (text: string) => (modifier ? fold(text).includes(folded) : fold(text).startsWith(folded));
  });
  return { matches: (item) => parameter.of(item).some((text) => tests.some((test) => test(text))), narrowing: {} };
}

const isIdentifier = (reference: string): boolean => reference.includes('|');
const isPatient = (reference: string): boolean => isIdentifier(reference) || reference.startsWith('Patient/');

/** Every way in which an item may spell the reference that `choice` means. */
function spellings(targets: string[], term: Term, choice: string): string[] {
  const { modifier, baseUrl } = term;
  const modifiers = targets.includes('Patient') ? [...targets, 'identifier'] : targets;
  if (modifier !== undefined && !modifiers.includes(modifier)) refuseModifier(term, modifiers);
  const types = modifier === undefined || modifier === 'identifier' ? targets : [modifier];
  if (modifier === 'identifier' || isIdentifier(choice)) {
    if (!types.includes('Patient')) refuse(term, 'give a reference, not an identifier.');
    return /^[^|]+\|./.test(choice) ? [choice] : refuse(term, 'give an identifier as system|value.');
  }
  const relative = baseUrl && choice.startsWith(`${baseUrl}/`) ? choice.slice(baseUrl.length + 1) : choice;
  if (FHIR_ID.test(relative)) return types.map((type) => `${type}/${relative}`);
  const [type = '', id = '', more] = relative.split('/');
  if (types.includes(type) && FHIR_ID.test(id) && more === undefined) return [relative];
  return refuse(term, `"${choice}" is not a reference to ${types.join(' or ')}, such as ${types[0]}/123.`);
}

function narrowingOf(index: ReferenceParameter<unknown>['index'], references: string[]): Narrowing {
  const ids = references.map((reference) => reference.slice(reference.indexOf('/') + 1));
  if (index === undefined) return {};
  if (index === 'entry') return { ids };
  if (references.every(isPatient)) return { patients: references };
  return references.some(isPatient) ? {} : { devices: ownersOf(ids) };
}

function referenceClause<Of>(parameter: ReferenceParameter<Of>, term: Term, choices: string[]): Clause<Of> {
  const wanted = new Set(choices.flatMap((choice) => spellings(parameter.targets, term, unescape(choice))));
  const isWanted = (reference: string): boolean => wanted.has(reference);
  return {
    matches: (item) => parameter.of(item).some(isWanted) || (parameter.also?.(item).some(isWanted) ?? false),
    narrowing: { ...narrowingOf(parameter.index, [...wanted]), ...parameter.confine?.([...wanted]) },
  };
}

function dateClause<Of>(parameter: DateParameter<Of>, term: Term, choices: string[]): Clause<Of> {
  if (term.modifier !== undefined) refuseModifier(term, []);
  const tests = choices.map((choice) => dateTest(choice, term.field, term.zone));
  const finite = (time: number): number | undefined => (Number.isFinite(time) ? time : undefined);
  const from = finite(Math.min(...tests.map(({ span }) => span.from ?? -Infinity)));
  const to = finite(Math.max(...tests.map(({ span }) => span.to ?? Infinity)));
  return {
    matches(item) {
      const target = parameter.of(item);
      return target !== undefined && tests.some((test) => test.matches(target));
    },
    narrowing: parameter.index ? { [parameter.index]: { from, to } } : {},
  };
}

function quantityClause<Of>(parameter: QuantityParameter<Of>, term: Term, choices: string[]): Clause<Of> {
  if (term.modifier !== undefined) refuseModifier(term, []);
  const tests = choices.map((choice) => quantityTest(split(choice, '|').map(unescape), term.field));
  return { matches: (item) => parameter.of(item).some((amount) => tests.some((test) => test(amount))), narrowing: {} };
}

function missingClause<Of>(parameter: Parameter<Of>, term: Term): Clause<Of> {
  if (term.value !== 'true' && term.value !== 'false') refuse(term, 'give true or false.');
  const isMissing = (item: Of): boolean =>
    parameter.type === 'date' ? parameter.of(item) === undefined : parameter.of(item).length === 0;
  return { matches: (item) => isMissing(item) === (term.value === 'true'), narrowing: {} };
}

export function clauseOf<Of>(parameter: Parameter<Of>, term: Term): Clause<Of> {
  const choices = split(term.value, ',');
  // A client whose variable was empty must not get everybody's readings.
  if (choices.includes('')) refuse(term, 'a value is empty.');
  if (term.modifier === 'missing') return missingClause(parameter, term);
  switch (parameter.type) {
    case 'token':
      return tokenClause(parameter, term, choices);
    case 'string':
      return stringClause(parameter, term, choices);
    case 'reference':
      return referenceClause(parameter, term, choices);
    case 'quantity':
      return quantityClause(parameter, term, choices);
    case 'date':
      return dateClause(parameter, term, choices);
  }
}
