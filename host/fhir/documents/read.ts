// Reads FHIR that others wrote: XML, today's JSON, and the JSON of v0.11, which wraps every primitive.
import { parseXml, XmlDocumentType, XmlElement } from '@rgrove/parse-xml';
import { isLosslessNumber, parse as parseJson } from 'lossless-json';
import { markedEncoding, textOf } from '../../input/encoding.js';
import { FhirwickError, messageOf } from '../../model/errors.js';
import { FhirNode } from './node.js';

const MAX_DEPTH = 64;
const OPENS_AS_TEXT = /^\s*[<{]/;

/** Whether the bytes are meant as XML or JSON. Our own CBOR never opens like either. */
export function isTextDocument(bytes: Uint8Array): boolean {
  return OPENS_AS_TEXT.test(textOf(bytes.subarray(0, 4096)));
}

/** The resources in a document: itself, or the entries of its Bundle or feed. */
export function readResources(bytes: Uint8Array): FhirNode[] {
  const text = decode(bytes).trim();
  if (text === '') throw new FhirwickError('input', 'the file is empty');
  if (!OPENS_AS_TEXT.test(text)) throw new FhirwickError('input', 'the file is neither FHIR XML nor FHIR JSON');
  const root = text.startsWith('<') ? fromXml(text) : fromJson(text);
  if (root.name !== 'Bundle' && root.name !== 'feed') return [root];
  return [...root.all('entry'), ...root.all('entries')].flatMap(
    (entry) => (entry.one('resource') ?? entry.one('content'))?.children.filter(({ name }) => isResource(name)) ?? [],
  );
}

const isResource = (name: string): boolean => /^[A-Z]/.test(name);

function decode(bytes: Uint8Array): string {
  const opening = Buffer.from(bytes.subarray(0, 200)).toString('latin1');
  const declared = /^\s*<\?xml[^>]*encoding\s*=\s*["']([\w-]+)/.exec(opening)?.[1];
  // A declaration that can be read as ASCII is not in UTF-16, whatever it says.
  const encoding = declared && !/^utf-?16/i.test(declared) ? declared : (markedEncoding(bytes) ?? 'utf-8');
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw new FhirwickError('input', `the file is not valid ${encoding.toUpperCase()}: save it as UTF-8`);
  }
}

function parsed<Result>(format: string, parse: () => Result): Result {
  try {
    return parse();
  } catch (error) {
    if (error instanceof RangeError) throw tooDeep();
    throw new FhirwickError('input', `the file is not well-formed ${format}: ${messageOf(error).split('\n')[0]}`);
  }
}

const tooDeep = (): FhirwickError => new FhirwickError('input', `the file nests more than ${MAX_DEPTH} levels deep`);

const localName = (element: XmlElement): string => element.name.slice(element.name.indexOf(':') + 1);

function fromXml(text: string): FhirNode {
  // The parser reads no DTD and defines no entity. Left as they are here, they reach the clearer refusal below.
  const options = { preserveDocumentType: true, ignoreUndefinedEntities: text.includes('<!ENTITY') };
  const document = parsed('XML', () => parseXml(text, options));
  if (document.children.some((child) => child instanceof XmlDocumentType)) {
    throw new FhirwickError('input', 'FHIR XML may not have a DOCTYPE, and entities are never expanded');
  }
  if (!document.root) throw new FhirwickError('input', 'the file has no root element');
  const root = new FhirNode(localName(document.root));
  fillFromXml(root, document.root, 0);
  return root;
}

function fillFromXml(node: FhirNode, element: XmlElement, depth: number): void {
  if (depth > MAX_DEPTH) throw tooDeep();
  node.value = element.attributes.value;
  for (const name of ['id', 'url']) {
    if (element.attributes[name] !== undefined) node.add(name).value = element.attributes[name];
  }
  for (const child of element.children) {
    if (child instanceof XmlElement) fillFromXml(node.add(localName(child)), child, depth + 1);
  }
}

const isObject = (json: unknown): json is Record<string, unknown> =>
  typeof json === 'object' && json !== null && !isLosslessNumber(json);

function fromJson(text: string): FhirNode {
  const json = parsed('JSON', () => parseJson(text));
  const holder = new FhirNode('feed');
  if (isObject(json)) fillFromJson(holder, json, !('resourceType' in json), 0);
  if (holder.all('entries').length > 0) return holder;
  const resource = holder.children.find(({ name }) => isResource(name));
  if (!resource) throw new FhirwickError('input', 'the JSON is no FHIR resource: it has no "resourceType"');
  resource.parent = undefined;
  return resource;
}

function fillFromJson(target: FhirNode, json: Record<string, unknown>, wrapped: boolean, depth: number): void {
  if (depth > MAX_DEPTH) throw tooDeep();
  const { resourceType, ...members } = json;
  const node = typeof resourceType === 'string' ? target.add(resourceType) : target;
  for (const [name, member] of Object.entries(members)) {
    for (const item of [member].flat()) {
      if (item === null) continue;
      if (isObject(item)) fillFromJson(node.add(name), item, wrapped, depth + 1);
      else if (wrapped && name === 'value') node.value = String(item);
      else node.add(name === '_id' ? 'id' : name).value = String(item);
    }
  }
}
