// The references in a rendered resource.
import type { Resource } from '../../fhir/base.js';
import { isList, isObject, type Json, type JsonObject } from '../../fhir/json.js';

export const pathOf = ({ type, id }: Pick<Resource, 'type' | 'id'>): string => `${type}/${id}`;

export function referencesIn(value: Json | undefined, found: string[] = []): string[] {
  if (isList(value)) for (const item of value) referencesIn(item, found);
  else if (isObject(value)) {
    if (typeof value.reference === 'string') found.push(value.reference);
    else for (const name in value) referencesIn(value[name], found);
  }
  return found;
}

/** `relink` gives the members that take the place of each `reference`. */
export function relinked(body: JsonObject, relink: (reference: string) => JsonObject): JsonObject {
  if (typeof body.reference === 'string') return { ...body, ...relink(body.reference) };
  const within = (value: Json | undefined): Json | undefined =>
    isList(value) ? value.map((item) => within(item) as Json) : isObject(value) ? relinked(value, relink) : value;
  return Object.fromEntries(Object.entries(body).map(([name, member]) => [name, within(member)]));
}

/** Parts resources, each after what it refers to, into groups within which none refers to another. */
export function layersOf<Some extends Resource>(resources: Some[]): Some[][] {
  const depths = new Map<string, number>();
  const layers: Some[][] = [];
  for (const resource of resources) {
    const depth = Math.max(-1, ...referencesIn(resource.body).map((reference) => depths.get(reference) ?? -1)) + 1;
    depths.set(pathOf(resource), depth);
    (layers[depth] ??= []).push(resource);
  }
  return layers;
}

const NO_MATCH = /not found|unknown|not exist|non-?existent|resolve|missing|deleted|match/i;

/** Those that hold the reference which a server says it cannot follow. An unknown patient is the usual one. */
export function blamedBy<Some extends Resource>(
  reason: string,
  resources: Some[],
): { reference: string; holders: Some[] } | undefined {
  if (!NO_MATCH.test(reason)) return undefined;
  const named = new Set(
    reason.match(/[A-Z][A-Za-z]+(?:\/[A-Za-z0-9.-]*[A-Za-z0-9-]|\?identifier=[^\s"']*[^\s"'.,;])/g),
  );
  const own = new Set(resources.map(pathOf));
  const isNamed = (reference: string): boolean =>
    !own.has(reference) && (named.has(reference) || named.has(decodeURIComponent(reference)));
  const reference = resources.flatMap(({ body }) => referencesIn(body)).find(isNamed);
  if (reference === undefined) return undefined;
  return { reference, holders: resources.filter(({ body }) => referencesIn(body).includes(reference)) };
}
