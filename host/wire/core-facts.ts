// What an updatable core.wasm says of itself in a custom section, for firmware to tell whether it fits: docs/updates.md.
import type { UpdateFailure } from '../model/updates.js';

const SECTION_NAME = Buffer.from('\x08fhirwick');
const WASM_HEADER = Buffer.from('\0asm\x01\0\0\0', 'latin1');
const [CUSTOM_SECTION, MEMORY_SECTION] = [0, 5];
const BACKED_BYTES = 65_536;

/** Firmware takes only a core that has the same of each. */
const FIXED_FACTS = ['abi', 'journalFormat', 'mtu', 'writeUnit', 'hardwareAes'] as const;
/** Firmware names each of these by its position. A later core may only add to the end of a list. */
const NUMBERED_LISTS = ['metrics', 'waveforms', 'settings', 'alerts', 'components'] as const;

export type NumberedList = (typeof NUMBERED_LISTS)[number];
/** A list holds a tag for the meaning of each item. */
export type CoreFacts = Record<(typeof FIXED_FACTS)[number] | 'memoryTop', number> & Record<NumberedList, number[]>;

/** Little-endian words: the fixed facts, the memory, and each list after its length. */
export function encodeFacts(facts: CoreFacts): Buffer {
  const lists = NUMBERED_LISTS.flatMap((name) => [facts[name].length, ...facts[name]]);
  const words = [...FIXED_FACTS.map((name) => facts[name]), facts.memoryTop, ...lists];
  const bytes = Buffer.alloc(4 * words.length);
  words.forEach((word, at) => bytes.writeUInt32LE(word, 4 * at));
  return bytes;
}

function decodeFacts(bytes: Buffer): CoreFacts | undefined {
  const words = Array.from({ length: bytes.length >> 2 }, (_, at) => bytes.readUInt32LE(4 * at));
  const facts: Record<string, number | number[] | undefined> = {};
  for (const name of [...FIXED_FACTS, 'memoryTop']) facts[name] = words.shift();
  for (const name of NUMBERED_LISTS) {
    const count = words.shift() ?? Infinity;
    if (count > words.length) return undefined;
    facts[name] = words.splice(0, count);
  }
  return facts as CoreFacts;
}

export function withFacts(wasm: Uint8Array, facts: CoreFacts): Uint8Array<ArrayBuffer> {
  const content = Buffer.concat([SECTION_NAME, encodeFacts(facts)]);
  const length = [0x80 | (content.length & 0x7f), content.length >> 7];
  return Uint8Array.from([...wasm, CUSTOM_SECTION, ...length, ...content]);
}

/** Nothing, unless the module is whole. */
function sectionsOf(wasm: Buffer): { id: number; content: Buffer }[] {
  const sections = [];
  if (!wasm.subarray(0, WASM_HEADER.length).equals(WASM_HEADER)) return [];
  for (let at = WASM_HEADER.length; at < wasm.length;) {
    const id = wasm[at++]!;
    let length = 0;
    for (let scale = 1, byte = 0x80; byte & 0x80; scale *= 128) {
      if (at === wasm.length || scale > 2 ** 28) return [];
      length += ((byte = wasm[at++]!) & 0x7f) * scale;
    }
    if (length > wasm.length - at) return [];
    sections.push({ id, content: wasm.subarray(at, (at += length)) });
  }
  return sections;
}

/** Undefined for anything but an updatable core. A module that asks for more than one page uses all that it asks for. */
export function factsOf(module: Uint8Array): CoreFacts | undefined {
  const sections = sectionsOf(Buffer.from(module.buffer, module.byteOffset, module.length));
  const named = sections.find(
    ({ id, content }) => id === CUSTOM_SECTION && content.subarray(0, SECTION_NAME.length).equals(SECTION_NAME),
  );
  const facts = named && decodeFacts(named.content.subarray(SECTION_NAME.length));
  // After the count of memories and the limits' flags.
  const pages = sections.find(({ id }) => id === MEMORY_SECTION)?.content[2];
  if (!facts || !pages) return undefined;
  return pages > 1 ? { ...facts, memoryTop: pages * BACKED_BYTES } : facts;
}

export type Misfit =
  | { failure: Extract<UpdateFailure, 'abi'>; fact?: (typeof FIXED_FACTS)[number] }
  | { failure: Extract<UpdateFailure, 'memory'> }
  | { failure: Extract<UpdateFailure, 'numbering'>; list: NumberedList; position: number };

export function misfitOf(core: CoreFacts | undefined, firmware: CoreFacts): Misfit | undefined {
  if (!core) return { failure: 'abi' };
  const fact = FIXED_FACTS.find((name) => core[name] !== firmware[name]);
  if (fact) return { failure: 'abi', fact };
  if (core.memoryTop > BACKED_BYTES) return { failure: 'memory' };
  for (const list of NUMBERED_LISTS) {
    const position = firmware[list].findIndex((tag, at) => core[list][at] !== tag);
    if (position >= 0) return { failure: 'numbering', list, position };
  }
  return undefined;
}
