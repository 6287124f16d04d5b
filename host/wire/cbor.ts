// cbor-x behind a screen: alone, it follows tags, recurses without limit and lets duplicate keys and bad text pass.
import { isUtf8 } from 'node:buffer';
import { Encoder } from 'cbor-x/index-no-eval';
import { FhirwickError } from '../model/errors.js';
import { LIMITS } from '../model/limits.js';

/** The part of CBOR that the protocol uses. Integers are safe ones. */
export type Cbor = number | string | boolean | null | Uint8Array | Cbor[] | Map<number | string, Cbor>;

const [UNSIGNED, NEGATIVE, BYTES, TEXT, ARRAY, MAP] = [0, 1, 2, 3, 4, 5];
const [FALSE, NULL] = [0xf4, 0xf6];

const codec = new Encoder({ useRecords: false, mapsAsObjects: false, tagUint8Array: false, variableMapSize: true });

function refuse(cause: string): never {
  throw new FhirwickError('input', `CBOR ${cause}`);
}

class Screen {
  at = 0;
  /** cbor-x gives a BigInt for any 8-byte integer. */
  sawWideInteger = false;
  private items = 0;

  constructor(private readonly bytes: Uint8Array) {}

  private take(count: number): number {
    if (count > this.bytes.length - this.at) refuse('ends early');
    return (this.at += count) - count;
  }

  private argument(info: number): number {
    if (info < 24) return info;
    if (info > 27) refuse('has an indefinite or reserved length');
    let value = 0;
    for (let at = this.take(1 << (info - 24)); at < this.at; at++) value = value * 256 + this.bytes[at]!;
    if (value >= Number.MAX_SAFE_INTEGER) refuse('has a number past 2^53');
    this.sawWideInteger ||= info === 27;
    return value;
  }

  private key(depth: number): string {
    const major = (this.bytes[this.at] ?? 0) >> 5;
    if (major !== UNSIGNED && major !== NEGATIVE && major !== TEXT) refuse('has a key that is no integer or text');
    const argument = this.item(depth);
    return `${major}:${major === TEXT ? this.bytes.subarray(this.at - argument, this.at).join() : argument}`;
  }

  /** Steps over one item, and returns the argument of its head. */
  item(depth: number): number {
    if (depth > LIMITS.cborDepth) refuse(`is nested deeper than ${LIMITS.cborDepth}`);
    if (++this.items > LIMITS.cborItems) refuse(`has more than ${LIMITS.cborItems} items`);
    const head = this.bytes[this.take(1)]!;
    const major = head >> 5;
    if (head >= FALSE && head <= NULL) return 0;
    if (major > MAP) refuse('has a tag, a float or an unknown simple value');
    const argument = this.argument(head & 31);
    if (major === BYTES) this.take(argument);
    if (major === TEXT && !isUtf8(this.bytes.subarray(this.take(argument), this.at)))
      refuse('has text that is not UTF-8');
    if (major === ARRAY) for (let left = argument; left > 0; left--) this.item(depth + 1);
    if (major === MAP) {
      const keys = new Set<string>();
      while (keys.size < argument) {
        const key = this.key(depth + 1);
        if (keys.has(key)) refuse('has a duplicate key');
        keys.add(key);
        this.item(depth + 1);
      }
    }
    return argument;
  }
}

function mapLeaves(value: unknown, change: (leaf: unknown) => unknown): unknown {
  if (Array.isArray(value)) return value.map((item) => mapLeaves(item, change));
  if (value instanceof Map) return new Map([...value].map(([key, item]) => [change(key), mapLeaves(item, change)]));
  return change(value);
}

/** Decodes exactly one item. Byte strings in the result share memory with `bytes`. */
export function decodeCbor(bytes: Uint8Array): Cbor {
  const screen = new Screen(bytes);
  screen.item(0);
  if (screen.at < bytes.length) refuse('has bytes after its end');
  // A view of its own, as cbor-x hangs a property on what it is given.
  const value: unknown = codec.decode(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length));
  if (!screen.sawWideInteger) return value as Cbor;
  return mapLeaves(value, (leaf) => (typeof leaf === 'bigint' ? Number(leaf) : leaf)) as Cbor;
}

export function encodeCbor(value: Cbor): Uint8Array {
  // cbor-x would write a float for an integer past 32 bits.
  const widened = mapLeaves(value, (leaf) =>
    typeof leaf === 'number' && (leaf >= 2 ** 32 || leaf < -(2 ** 31)) ? BigInt(leaf) : leaf,
  );
  return Buffer.from(codec.encode(widened));
}

/** Cuts a CBOR sequence into items. From the first malformed one, the rest is one last piece, which will not decode. */
export function splitCborSequence(bytes: Uint8Array): Uint8Array[] {
  const pieces: Uint8Array[] = [];
  const screen = new Screen(bytes);
  while (screen.at < bytes.length) {
    const start = screen.at;
    try {
      screen.item(0);
    } catch {
      screen.at = bytes.length;
    }
    pieces.push(bytes.subarray(start, screen.at));
  }
  return pieces;
}
