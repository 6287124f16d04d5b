// JSON whose numbers keep their digits. `JSON.stringify` would turn 36.50 into 36.5, which is another measurement.
import type { Decimal } from '../model/decimal.js';

export class Exact {
  constructor(readonly text: Decimal) {}
}

export type Json = string | number | boolean | Exact | readonly Json[] | JsonObject;
export interface JsonObject {
  readonly [name: string]: Json | undefined;
}

export function exact(value: Decimal): Exact {
  return new Exact(value);
}

export function isList(value: Json | undefined): value is readonly Json[] {
  return Array.isArray(value);
}

export function isObject(value: Json | undefined): value is JsonObject {
  return typeof value === 'object' && value !== null && !isList(value) && !(value instanceof Exact);
}

/** FHIR has no null and no empty list, so such a member is left out of every format. */
export function isPresent(value: Json | undefined): value is Json {
  return value !== undefined && !(isList(value) && value.length === 0);
}

const NEEDS_ESCAPE = /[^\x20\x21\x23-\x5b\x5d-\ud7ff]/;

function quote(text: string): string {
  return NEEDS_ESCAPE.test(text) ? JSON.stringify(text) : `"${text}"`;
}

/** One line, or with `margin` (start with `'\n'`) one member a line. */
export function stringify(value: Json, margin = ''): string {
  if (typeof value === 'string') return quote(value);
  if (typeof value !== 'object') return String(value);
  if (value instanceof Exact) return value.text;
  const inner = margin && `${margin}  `;
  let members = '';
  if (isList(value)) {
    for (const item of value) members += (members && ',') + inner + stringify(item, inner);
    return `[${members}${members && margin}]`;
  }
  for (const name in value) {
    const member = value[name];
    if (!isPresent(member)) continue;
    members += (members && ',') + inner + quote(name) + (margin ? ': ' : ':') + stringify(member, inner);
  }
  return `{${members}${members && margin}}`;
}

/** The objects in a member that may be one, a list of them, or absent. */
export function objectsOf(value: Json | undefined): JsonObject[] {
  return (isList(value) ? value : [value]).filter(isObject);
}
