// Search criteria, as a test of items and as a filter for the timeline. Searches and subscriptions share them.
import { FhirwickError } from '../../model/errors.js';
import type { EntryFilter, Span } from '../../model/query.js';
import type { Zone } from '../../model/zone.js';
import type { Base, EntryType, ResourceType } from '../base.js';
import type { Item } from '../item.js';
import { clauseOf, type Clause, type Narrowing } from './clause.js';
import { EVERY_TYPE, type Parameter, type Parameters } from './parameter.js';

export type Criteria = Clause<Item>;

type Searched = Pick<ResourceType, 'type'> & { parameters: Parameters<Item> };

export function parametersOf(type: Searched): Parameters<Item> {
  return { ...EVERY_TYPE, ...type.parameters };
}

export function parameterNamed(type: Searched, name: string): Parameter<Item> | undefined {
  const parameters = parametersOf(type);
  return Object.hasOwn(parameters, name) ? parameters[name] : undefined;
}

export function typeNamed(base: Base, name: string): ResourceType {
  const type = base.types.find((candidate) => candidate.type === name);
  if (type) return type;
  const served = [...new Set(base.types.map((candidate) => candidate.type))].join(', ');
  throw new FhirwickError('not-found', `/fhir/${base.name} has no type "${name}". It serves ${served}.`);
}

function bothLists<Name>(a: Name[] | undefined, b: Name[] | undefined): Name[] | undefined {
  return a && b ? a.filter((item) => b.includes(item)) : (a ?? b);
}

function bothTests(a: Narrowing['metric'], b: Narrowing['metric']): Narrowing['metric'] {
  return a && b ? (metric) => a(metric) && b(metric) : (a ?? b);
}

export function bothSpans(a: Span | undefined, b: Span | undefined): Span | undefined {
  if (!a || !b) return a ?? b;
  const pick = (choose: typeof Math.max, x?: number, y?: number): number | undefined =>
    x === undefined || y === undefined ? (x ?? y) : choose(x, y);
  const [from, to] = [pick(Math.max, a.from, b.from), pick(Math.min, a.to, b.to)];
  // What overlaps two spans that lie apart covers the time between them.
  return from !== undefined && to !== undefined && from >= to ? { from: to - 1, to } : { from, to };
}

function both(a: Narrowing, b: Narrowing): Narrowing {
  return {
    // Two ids can name items of one entry, so the lists need not meet.
    ids: a.ids ?? b.ids,
    kinds: bothLists(a.kinds, b.kinds),
    metric: bothTests(a.metric, b.metric),
    devices: bothLists(a.devices, b.devices),
    patients: bothLists(a.patients, b.patients),
    time: bothSpans(a.time, b.time),
    updated: bothSpans(a.updated, b.updated),
  };
}

/** Every pair must hold. One that cannot be honoured is an error: a dropped filter returns another patient's data. */
export function criteriaOf(type: Searched, pairs: Iterable<[string, string]>, baseUrl?: string, zone?: Zone): Criteria {
  const clauses = [...pairs].map(([field, value]) => {
    // The gateway knows nothing of a patient but the identifier, so that one chain means the same as the modifier.
    const [name = '', ...modifiers] = field
      .replace(/^(patient|subject)(:Patient)?\.identifier$/, '$1:identifier')
      .split(':');
    const parameter = parameterNamed(type, name);
    if (!parameter) {
      const known = Object.keys(parametersOf(type)).join(', ');
      throw new FhirwickError('input', `${type.type} has no search parameter "${field}". It has ${known}.`, field);
    }
    return clauseOf(parameter, {
      field,
      value,
      baseUrl,
      zone,
      modifier: modifiers.length ? modifiers.join(':') : undefined,
    });
  });
  return {
    matches: (item) => clauses.every((clause) => clause.matches(item)),
    narrowing: clauses.map((clause) => clause.narrowing).reduce(both, {}),
  };
}

/** Keeps each entry of which at least one item matches. */
export function entryFilterOf(type: EntryType, { matches, narrowing }: Criteria): EntryFilter {
  const ids = narrowing.ids?.map((id) => type.entryId?.(id) ?? id);
  return {
    ...narrowing,
    ids,
    kinds: bothLists(type.kinds, narrowing.kinds),
    where: (entry) => type.items(entry).some(matches),
  };
}

/** Reads a subscription's criteria, such as `Observation?patient=Patient/123&code=150456`. */
export function parseEntryCriteria(base: Base, text: string): { type: EntryType; filter: EntryFilter } {
  const [name = '', ...query] = text.split('?');
  const types = base.types.filter((type) => type.from === 'entries');
  const type = types.find((candidate) => candidate.type === name);
  if (!type) {
    const names = types.map((candidate) => candidate.type).join(' or ');
    throw new FhirwickError('input', `The criteria must begin with ${names}, not "${name}".`, 'criteria');
  }
  return { type, filter: entryFilterOf(type, criteriaOf(type, new URLSearchParams(query.join('?')))) };
}
