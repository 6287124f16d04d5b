// Puts the times of a rendered resource, or of a whole Bundle, into a zone.
import { localInstant, type Zone } from '../model/zone.js';
import { isList, isObject, type Json, type JsonObject } from './json.js';

const UTC_INSTANT = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/;
/** By name, since a device's text may look like a time and must stay as it is. */
const TIME_ELEMENT =
  /^(?:start|end|date|instant|issued|recorded|since|time|timestamp|updated|last(?:Modified|SystemChange|Updated))$|[a-z](?:At|Instant|Time)$/;

function zoned(value: Json | undefined, name: string, zone: Zone): Json | undefined {
  if (typeof value === 'string')
    return UTC_INSTANT.test(value) && TIME_ELEMENT.test(name) ? localInstant(Date.parse(value), zone) : value;
  if (isList(value)) return value.map((item) => zoned(item, name, zone) as Json);
  return isObject(value) ? inZone(value, zone) : value;
}

/** With no zone, `body` itself. */
export function inZone(body: JsonObject, zone: Zone | undefined): JsonObject {
  if (!zone) return body;
  const copy: Record<string, Json | undefined> = {};
  for (const name in body) copy[name] = zoned(body[name], name, zone);
  return copy;
}
