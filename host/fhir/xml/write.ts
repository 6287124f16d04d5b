// Writes a resource as FHIR XML, whatever the order of its members.
import type { Format } from '../base.js';
import { Exact, isList, isObject, isPresent, type Json, type JsonObject } from '../json.js';
import { DECLARATION, tag } from './markup.js';
import type { XmlDialect } from './order.js';

const FHIR_NAMESPACE = 'http://hl7.org/fhir';
const CHOICE = /^([a-z]+)([A-Z]\w+)$/;
const LAST = Number.MAX_SAFE_INTEGER;

export function xmlFormat(dialect: XmlDialect): Format {
  return {
    mediaType: () => 'application/fhir+xml',
    write: (body, pretty) => DECLARATION + resourceXml(body, dialect, pretty ? '\n' : ''),
  };
}

/** `margin` is empty, or the line break and indentation that go before the element. */
export function resourceXml(resource: JsonObject, dialect: XmlDialect, margin: string): string {
  const { resourceType, id, ...members } = resource;
  const type = String(resourceType);
  const { idIsAttribute } = dialect;
  const attributes = { xmlns: FHIR_NAMESPACE, id: idIsAttribute ? textOf(id) : undefined };
  return tag(type, attributes, margin, (inner) =>
    membersXml(idIsAttribute ? members : { id, ...members }, type, dialect, inner),
  );
}

function textOf(value: Json | undefined): string | undefined {
  if (value instanceof Exact) return value.text;
  return typeof value === 'object' || value === undefined ? undefined : String(value);
}

function placeOf(name: string, owner: string | undefined, { types }: XmlDialect): { rank: number; type?: string } {
  const elements = owner === undefined ? undefined : types.get(owner);
  const listed = elements?.get(name);
  if (listed) return listed;
  if (name === 'extension') return { rank: -1, type: 'Extension' };
  const [, stem, type] = CHOICE.exec(name) ?? [];
  const choice = elements?.get(`${stem}[x]`);
  return choice ? { rank: choice.rank, type } : { rank: LAST };
}

function membersXml(members: JsonObject, owner: string | undefined, dialect: XmlDialect, margin: string): string {
  // JSON keeps a primitive's extensions beside it, under `_name`.
  const names = Object.keys(members).flatMap((name) => (isPresent(members[name]) ? name.replace(/^_/, '') : []));
  const placed = [...new Set(names)].map((name) => ({ name, ...placeOf(name, owner, dialect) }));
  let xml = '';
  for (const { name, type } of placed.sort((a, b) => a.rank - b.rank)) {
    const member = members[name];
    const beside = members[`_${name}`];
    for (const item of isList(member) ? member : [member]) {
      if (isObject(item)) xml += complexXml(name, item, type, dialect, margin);
      else if (dialect.textElements?.includes(`${owner}.${name}`)) xml += tag(name, {}, margin, textOf(item));
      else {
        const extensions = (inner: string): string =>
          isObject(beside) ? membersXml(beside, undefined, dialect, inner) : '';
        xml += tag(name, { value: textOf(item) }, margin, extensions);
      }
    }
  }
  return xml;
}

function complexXml(
  name: string,
  element: JsonObject,
  type: string | undefined,
  dialect: XmlDialect,
  margin: string,
): string {
  if (element.resourceType !== undefined) return tag(name, {}, margin, (inner) => resourceXml(element, dialect, inner));
  const url = type === 'Extension' && !dialect.extensionUrlIsElement ? textOf(element.url) : undefined;
  const members = { ...element, id: undefined, ...(url !== undefined && { url: undefined }) };
  return tag(name, { id: textOf(element.id), url }, margin, (inner) => membersXml(members, type, dialect, inner));
}
