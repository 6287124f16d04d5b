// JSON Schema, in brief, for the routes outside FHIR. It checks requests, and becomes the OpenAPI document.
import { Ajv, type ErrorObject } from 'ajv';
import type { FastifySchema, FastifySchemaCompiler } from 'fastify';
import type { Scope } from '../model/access.js';
import { HttpError } from './errors.js';
import { needs, type RouteTerms } from './routes.js';

export const TEXT = { type: 'string', minLength: 1 };
export const PATIENT = { ...TEXT, description: '`Patient/123`, or an identifier as `system|value`' };
export const UNIX_MS = { type: 'integer', minimum: 0, maximum: 8e15, description: 'Unix milliseconds' };
export const PAGING = {
  after: { ...TEXT, description: "The last page's `next`" },
  limit: { type: 'integer', minimum: 1, maximum: 1000, default: 200 },
};

/** For a route whose service puts it on the audit trail. */
export const RECORDED: RouteTerms = { isRecordedBelow: true };

/** An unknown field is refused: a misspelt `patient` must not pass for none. */
export function object(properties: Record<string, object>, required: string[] = []): object {
  return { type: 'object', properties, required, propertyNames: { enum: Object.keys(properties) } };
}

export function described(
  scope: Scope,
  summary: string,
  schema: FastifySchema = {},
  terms?: RouteTerms,
): ReturnType<typeof needs> & { schema: FastifySchema } {
  return { ...needs(scope, terms), schema: { summary, description: `Needs the scope \`${scope}\`.`, ...schema } };
}

function explain({ keyword, instancePath, propertyName, params, parentSchema, message }: ErrorObject): HttpError {
  const place = instancePath.replace(/\/(\d+)/g, '[$1]').replaceAll('/', '.');
  const at = (name = ''): string => `${place}.${name}`.replace(/^\.|\.$/g, '');
  const refusal = (field: string, fault: string): HttpError =>
    new HttpError(400, `${field || 'The body'} ${fault}.`, field || undefined);
  const allowed = (params.allowedValues as string[] | undefined)?.join(', ');
  if (propertyName !== undefined) return refusal(at(propertyName), `is unknown. The fields are ${allowed}`);
  if (keyword === 'required') return refusal(at(params.missingProperty), 'is missing');
  if (keyword === 'enum') return refusal(at(), `must be one of ${allowed}`);
  if (keyword === 'minLength') return refusal(at(), 'is empty');
  const fault = keyword === 'type' ? `must be of type ${[params.type].flat().join(' or ')}` : message;
  return refusal(at(), [fault, parentSchema?.description].filter(Boolean).join('. '));
}

/** Only a query's text is converted. In a body, `"from": null` would become 1970, and so cover every reading. */
export function requestChecker(): FastifySchemaCompiler<object> {
  const options = { useDefaults: true, verbose: true, allowUnionTypes: true };
  const [exact, converting] = [new Ajv(options), new Ajv({ ...options, coerceTypes: true })];
  return ({ schema, httpPart }) => {
    const check = (httpPart === 'body' ? exact : converting).compile(schema);
    return (data: unknown) => check(data) || { error: explain(check.errors![0]!) };
  };
}
