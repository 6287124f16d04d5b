import type { Base, ResourceType } from '../../fhir/base.js';
import type { Item } from '../../fhir/item.js';
import { parametersOf } from '../../fhir/search/criteria.js';
import { optional, type ReferenceParameter } from '../../fhir/search/parameter.js';
import { show, type Catalog, type Shown } from './catalog.js';
import { badParameter } from './query.js';

export interface Include {
  source: string;
  parameter: ReferenceParameter<Item>;
  target?: string;
  /** Also follows references from what was included. */
  iterate: boolean;
  isWildcard: boolean;
}

/** By their names in `_include`, such as `Observation:device`. */
export function includesOf(type: ResourceType): Map<string, ReferenceParameter<Item>> {
  return new Map(
    Object.entries(parametersOf(type)).flatMap(([name, parameter]) =>
      parameter.type === 'reference' ? [[`${type.type}:${name}`, parameter]] : [],
    ),
  );
}

/** STU3 says `recurse` where later releases say `iterate`. DSTU1 writes `Type.element`. */
export function takeIncludes(query: URLSearchParams, base: Base, searched: ResourceType): Include[] {
  return ['_include', '_include:iterate', '_include:recurse'].flatMap((field) => {
    const iterate = field !== '_include';
    const known = new Map((iterate ? base.types.toReversed() : [searched]).flatMap((type) => [...includesOf(type)]));
    const texts = [...new Set(query.getAll(field))];
    query.delete(field);
    return texts.flatMap((text): Include[] => {
      const [source = '', name, target, more] = text === '*' ? [searched.type, '*'] : text.split(/[:.]/);
      const named = [...known].filter(([key]) =>
        name === '*' ? key.startsWith(`${source}:`) : key === `${source}:${name}`,
      );
      const parameters = named
        .map(([, parameter]) => parameter)
        .filter(({ targets }) => !target || targets.includes(target));
      if (parameters.length > 0 && more === undefined)
        return parameters.map((parameter) => ({ source, parameter, target, iterate, isWildcard: name === '*' }));
      throw badParameter(field, `"${text}" cannot be included. These can: ${[...known.keys()].join(', ') || 'none'}.`);
    });
  });
}

/** What the gateway does not hold, such as a Location, is left out, as FHIR has it. `*` brings no stub of a Patient. */
export async function resolveIncludes(
  catalog: Catalog,
  includes: Include[],
  type: ResourceType,
  matches: Item[],
): Promise<Shown[]> {
  const seen = new Set(matches.map(({ id }) => `${type.type}/${id}`));
  const queue = matches.map((item) => ({ type, item }));
  for (const [at, holder] of queue.entries()) {
    for (const { source, parameter, target, iterate, isWildcard } of includes) {
      if (source !== holder.type.type || (at >= matches.length && !iterate)) continue;
      for (const reference of parameter.of(holder.item)) {
        const [name = '', id = ''] = reference.split('/');
        if (seen.has(reference) || (target && target !== name)) continue;
        if (isWildcard && !catalog.base.types.some((each) => each.type === name)) continue;
        seen.add(reference);
        queue.push(...optional(await catalog.read(name, id)));
      }
    }
  }
  return queue.slice(matches.length).map((included) => show(included.type, included.item));
}
