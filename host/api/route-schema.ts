// JSON Schema, in brief, for the routes outside FHIR. It checks requests, and becomes the OpenAPI document.
import type { FastifySchema } from 'fastify';
import type { Scope } from '../model/access.js';
import { needs } from './routes.js';

export const TEXT = { type: 'string', minLength: 1 };
export const PATIENT = { ...TEXT, description: '`Patient/123`, or an identifier as `system|value`' };
export const UNIX_MS = { type: 'integer', minimum: 0, maximum: 8e15, description: 'Unix milliseconds' };
export const PAGING = {
  after: { ...TEXT, description: "The last page's `next`" },
  limit: { type: 'integer', minimum: 1, maximum: 1000, default: 200 },
};

/** An unknown field is refused: a misspelt `patient` must not pass for none. */
export function object(properties: Record<string, object>, required: string[] = []): object {
  return { type: 'object', properties, required, propertyNames: { enum: Object.keys(properties) } };
}

export function described(
  scope: Scope,
  summary: string,
  schema: FastifySchema = {},
): ReturnType<typeof needs> & { schema: FastifySchema } {
  return { ...needs(scope), schema: { summary, description: `Needs the scope \`${scope}\`.`, ...schema } };
}
