import { escape } from '../fhir/search/clause.js';
import { HttpError } from './errors.js';

/** A posted Parameters resource, as a query. */
export function queryOfParameters(body: unknown): URLSearchParams {
  const { resourceType, parameter = [] } = (body ?? {}) as { resourceType?: unknown; parameter?: unknown };
  if (resourceType !== 'Parameters' || !Array.isArray(parameter))
    throw new HttpError(400, 'The body must be a Parameters resource.');
  const query = new URLSearchParams();
  for (const each of parameter) query.append(String(each?.name), textOf(each ?? {}));
  return query;
}

function textOf(parameter: object): string {
  const values = Object.entries(parameter).filter(([name]) => /^value[A-Z]/.test(name));
  const value: unknown = values.length === 1 ? values[0]![1] : undefined;
  if (['string', 'number', 'boolean'].includes(typeof value)) return String(value);
  const { reference, identifier, ...own } = (value ?? {}) as Record<string, unknown>;
  if (typeof reference === 'string') return reference;
  const { system, code, value: text = code } = (identifier ?? own) as Record<string, unknown>;
  if (typeof system === 'string' && typeof text === 'string') return `${escape(system)}|${escape(text)}`;
  throw new HttpError(400, 'Each parameter needs one value: a primitive, a Reference, an Identifier or a Coding.');
}
