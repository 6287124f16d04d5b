// CoAP messages (RFC 7252). coap-packet's parser lets truncated and malformed ones pass, and its writer showed in the
// gateway's profile, so this is ours. The tests hold the two side by side.

export const MESSAGE_TYPES = ['CON', 'NON', 'ACK', 'RST'] as const;

export const CODE = {
  empty: '0.00',
  post: '0.02',
  iPatch: '0.07',
  changed: '2.04',
  badRequest: '4.00',
  unauthorized: '4.01',
  badOption: '4.02',
  notFound: '4.04',
  methodNotAllowed: '4.05',
  tooLarge: '4.13',
  unsupportedFormat: '4.15',
  internalError: '5.00',
  unavailable: '5.03',
  noProxying: '5.05',
} as const;

export const OPTION = {
  ifMatch: 1,
  uriHost: 3,
  ifNoneMatch: 5,
  uriPort: 7,
  oscore: 9,
  uriPath: 11,
  contentFormat: 12,
  maxAge: 14,
  uriQuery: 15,
  accept: 17,
  block1: 27,
  proxyUri: 35,
  proxyScheme: 39,
  size1: 60,
  echo: 252,
} as const;

export interface CoapOption {
  number: number;
  value: Buffer;
}

/** The part of a message that OSCORE can encrypt. */
export interface CoapBody {
  /** Such as `2.04`. */
  code: string;
  options: CoapOption[];
  payload: Buffer;
}

export interface CoapHeader {
  type: (typeof MESSAGE_TYPES)[number];
  messageId: number;
  token: Buffer;
}

export type CoapMessage = CoapHeader & CoapBody;

export const NO_BYTES: Buffer = Buffer.alloc(0);

const HEADER_BYTES = 4;
const MAX_TOKEN_BYTES = 8;
const PAYLOAD_MARKER = 0xff;
const CODES = Array.from({ length: 256 }, (_, byte) => `${byte >> 5}.${String(byte & 31).padStart(2, '0')}`);
const CODE_BYTES = new Map(CODES.map((code, byte) => [code, byte]));

export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** Big-endian in the fewest bytes, so 0 has none. */
export function encodeUint(value: number): Buffer {
  let length = 0;
  for (let limit = 1; value >= limit; limit *= 256) length++;
  const bytes = Buffer.allocUnsafe(length);
  if (length > 0) bytes.writeUIntBE(value, 0, length);
  return bytes;
}

export function uintOption(number: number, value: number): CoapOption {
  return { number, value: encodeUint(value) };
}

export function isCritical({ number }: CoapOption): boolean {
  return number % 2 === 1;
}

export function isRequest({ code }: CoapBody): boolean {
  return code[0] === '0' && code !== CODE.empty;
}

/** The options and payload that start at `at`. Undefined on a format error. */
function parseBody(code: number, bytes: Buffer, at: number): CoapBody | undefined {
  const extended = (nibble: number): number => {
    if (nibble === 13) return (bytes[at++] ?? NaN) + 13;
    if (nibble === 14) return (bytes[at++] ?? NaN) * 256 + (bytes[at++] ?? NaN) + 269;
    return nibble === 15 ? NaN : nibble;
  };
  const options: CoapOption[] = [];
  for (let number = 0; at < bytes.length && bytes[at] !== PAYLOAD_MARKER;) {
    const head = bytes[at++]!;
    number += extended(head >> 4);
    const length = extended(head & 15);
    if (!(number <= 0xffff && at + length <= bytes.length)) return undefined;
    options.push({ number, value: bytes.subarray(at, (at += length)) });
  }
  if (at === bytes.length) return { code: CODES[code]!, options, payload: NO_BYTES };
  return at + 1 < bytes.length ? { code: CODES[code]!, options, payload: bytes.subarray(at + 1) } : undefined;
}

/** Enough to reject a malformed message. Undefined for what is not CoAP version 1 at all. */
export function peekHeader(datagram: Buffer): Omit<CoapHeader, 'token'> | undefined {
  if (datagram.length < HEADER_BYTES || datagram[0]! >> 6 !== 1) return undefined;
  return { type: MESSAGE_TYPES[(datagram[0]! >> 4) & 3]!, messageId: datagram.readUInt16BE(2) };
}

/** Undefined on a format error. The result shares memory with `datagram`. */
export function parseMessage(datagram: Buffer): CoapMessage | undefined {
  const header = peekHeader(datagram);
  if (!header) return undefined;
  const tokenBytes = datagram[0]! & 15;
  const bodyAt = HEADER_BYTES + tokenBytes;
  if (tokenBytes > MAX_TOKEN_BYTES || bodyAt > datagram.length) return undefined;
  if (datagram[1] === 0 && datagram.length > HEADER_BYTES) return undefined;
  const body = parseBody(datagram[1]!, datagram, bodyAt);
  if (!body) return undefined;
  const token = tokenBytes === 0 ? NO_BYTES : datagram.subarray(HEADER_BYTES, bodyAt);
  const { code, options, payload } = body;
  return { type: header.type, messageId: header.messageId, token, code, options, payload };
}

/** How many bytes an option's delta or length needs after its nibble. */
const extensionOf = (value: number): number => (value < 13 ? 0 : value < 269 ? 1 : 2);

/** Leaves `at` bytes free before the options. */
function encodeBody({ options: given, payload }: CoapBody, at: number): Buffer {
  const options = given.length > 1 ? given.toSorted((one, other) => one.number - other.number) : given;
  let [size, last] = [at + (payload.length && 1 + payload.length), 0];
  for (const { number, value } of options) {
    size += 1 + extensionOf(number - last) + extensionOf(value.length) + value.length;
    last = number;
  }
  const bytes = Buffer.allocUnsafe(size);
  const nibbleOf = (value: number): number => {
    const extension = extensionOf(value);
    if (extension === 0) return value;
    at = bytes.writeUIntBE(value - (extension === 1 ? 13 : 269), at, extension);
    return 12 + extension;
  };
  last = 0;
  for (const { number, value } of options) {
    const head = at++;
    bytes[head] = (nibbleOf(number - last) << 4) | nibbleOf(value.length);
    bytes.set(value, at);
    at += value.length;
    last = number;
  }
  if (payload.length > 0) bytes[at++] = PAYLOAD_MARKER;
  bytes.set(payload, at);
  return bytes;
}

export function encodeMessage({ type, messageId, token }: CoapHeader, body: CoapBody): Buffer {
  const bytes = encodeBody(body, HEADER_BYTES + token.length);
  bytes[0] = 0x40 | (MESSAGE_TYPES.indexOf(type) << 4) | token.length;
  bytes[1] = CODE_BYTES.get(body.code)!;
  bytes.writeUInt16BE(messageId, 2);
  bytes.set(token, HEADER_BYTES);
  return bytes;
}

/** OSCORE's plaintext: the code, then options and payload as in a message. Undefined on a format error. */
export function parsePlaintext(plaintext: Buffer): CoapBody | undefined {
  return plaintext.length === 0 ? undefined : parseBody(plaintext[0]!, plaintext, 1);
}

export function encodePlaintext(body: CoapBody): Buffer {
  const bytes = encodeBody(body, 1);
  bytes[0] = CODE_BYTES.get(body.code)!;
  return bytes;
}
