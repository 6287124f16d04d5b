// Chooses JSON or XML, and writes a body in it.
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Format, Resource } from '../fhir/base.js';
import type { JsonObject } from '../fhir/json.js';
import { etagOf } from '../fhir/shapes.js';
import { inZone } from '../fhir/zoned.js';
import { HttpError, type Refusal } from './errors.js';
import { queryOf } from './routes.js';

/** They shape any response, and select nothing. */
export const FORMAT_PARAMETERS = ['_format', '_pretty'];

/** Every spelling that FHIR's releases have had. In `_format`, a `+` that was not encoded arrives as a space. */
function familyOf(mediaType: string): 'json' | 'xml' | undefined {
  const bare = mediaType.split(';')[0]?.trim().toLowerCase() ?? '';
  const [, family] = /^(?:(?:application|text)\/)?(?:(?:fhir|atom)[+ ])?(json|xml)(?:[+ ]fhir)?$/.exec(bare) ?? [];
  return family === 'json' || family === 'xml' ? family : undefined;
}

/** The client's media ranges, the most wanted first. */
function accepted(header: string): string[] {
  const ranges = header.split(',').map((range) => ({ range, q: Number(/;\s*q=([\d.]+)/i.exec(range)?.[1] ?? 1) }));
  return ranges
    .filter(({ q }) => q > 0)
    .sort((a, b) => b.q - a.q)
    .map(({ range }) => range);
}

function formatFor(request: FastifyRequest): Format | undefined {
  const { formats } = request.base;
  const asked = queryOf(request).get('_format');
  for (const range of asked === null ? accepted(request.headers.accept || '*/*') : [asked]) {
    const family = /^\s*(\*|application)\/\*/.test(range) ? 'json' : familyOf(range);
    if (family && formats[family]) return formats[family];
  }
  return undefined;
}

/** For a route with an effect to call before it has that effect. */
export function requireFormat(request: FastifyRequest): Format {
  const format = formatFor(request);
  if (format) return format;
  const served = Object.keys(request.base.formats).join(' or ');
  throw new HttpError(406, `This base answers in ${served}. Ask for it with Accept or _format.`);
}

function write(reply: FastifyReply, format: Format, body: JsonObject): FastifyReply {
  const text = format.write(inZone(body, reply.request.zone), queryOf(reply.request).get('_pretty') === 'true');
  return reply.type(`${format.mediaType(body)}; charset=utf-8`).send(text);
}

export function sendFhir(reply: FastifyReply, body: JsonObject): FastifyReply {
  return write(reply, requireFormat(reply.request), body);
}

export function sendResource(reply: FastifyReply, { version, lastUpdated, body }: Resource): FastifyReply {
  reply.headers({ etag: etagOf(version), 'last-modified': new Date(lastUpdated).toUTCString() });
  return sendFhir(reply, body);
}

export function sendRefusal(reply: FastifyReply, refusal: Refusal): FastifyReply {
  const { base } = reply.request;
  return write(reply.code(refusal.status), formatFor(reply.request) ?? base.formats.json, base.shapes.outcome(refusal));
}
