// v0.11's JSON mirrors its XML: a resource is wrapped in its type, and each primitive is `{ "value": "text" }`.
import type { Format } from '../base.js';
import { isFeed } from '../early/feed.js';
import { Exact, isList, isObject, isPresent, type Json, type JsonObject } from '../json.js';
import { FHIR_JSON } from '../shapes.js';

function wrap(value: Json): Json {
  if (isList(value)) return value.map(wrap);
  return isObject(value) ? wrapObject(value) : { value: value instanceof Exact ? value.text : String(value) };
}

function wrapObject({ resourceType, id, ...members }: JsonObject): JsonObject {
  const wrapped = Object.entries(members).flatMap(([name, member]) =>
    isPresent(member) ? [[name, wrap(member)]] : [],
  );
  const element = { _id: id, ...Object.fromEntries(wrapped) };
  return resourceType === undefined ? element : { [String(resourceType)]: element };
}

function documentOf(body: JsonObject): JsonObject {
  if (!isFeed(body)) return wrapObject(body);
  const { title, id, link, updated, totalResults, author, entry } = body;
  const entries = entry.map(({ link: links, content, ...heading }) => ({
    ...heading,
    links,
    content: wrapObject(content),
  }));
  return { title, id, links: link, updated, totalResults, authors: author, entries };
}

export const V011_JSON: Format = { ...FHIR_JSON, write: (body, pretty) => FHIR_JSON.write(documentOf(body), pretty) };
