// MCUboot's image format, with SHA-256 and P-256: docs/updates.md.
import { createHash, createPublicKey, sign, verify, type KeyObject } from 'node:crypto';

const IMAGE_MAGIC = 0x96f3b83d;
const HEADER_BYTES = 32;
const [PROTECTED_MAGIC, OPEN_MAGIC] = [0x6908, 0x6907];
const TLV = { keyHash: 0x01, sha256: 0x10, signature: 0x22, counter: 0x50, vendor: 0x74, class: 0x75 };
const UUID_BYTES = 16;
const ENCRYPTED_FLAGS = 0x0c;
const DNS_NAMESPACE = Buffer.from('6ba7b8109dad11d180b400c04fd430c8', 'hex');

export type ImageVersion = [major: number, minor: number, revision: number, build: number];
const VERSION_LIMITS: ImageVersion = [0xff, 0xff, 0xffff, 0xffffffff];
export const VERSION_FORM = 'MAJOR.MINOR.REVISION, up to 255.255.65535, with an optional +BUILD';

export function parseVersion(text: string): ImageVersion | undefined {
  const [, ...parts] = /^(\d+)(?:\.(\d+))?(?:\.(\d+))?(?:\+(\d+))?$/.exec(text) ?? [];
  const numbers = parts.map((part) => Number(part ?? 0));
  return numbers.length > 0 && numbers.every((part, at) => part <= VERSION_LIMITS[at]!)
    ? (numbers as ImageVersion)
    : undefined;
}

export function versionText([major, minor, revision, build]: ImageVersion): string {
  return `${major}.${minor}.${revision}${build ? `+${build}` : ''}`;
}

/** All but the build, in one word that sorts as they do. It is also imgtool's `--security-counter auto`. */
export function versionWord([major, minor, revision]: ImageVersion): number {
  return ((major << 24) | (minor << 16) | revision) >>> 0;
}

export function compareVersions(one: ImageVersion, other: ImageVersion): number {
  return versionWord(one) - versionWord(other) || one[3] - other[3];
}

/** Version 5 of RFC 9562. */
function nameUuid(namespace: Uint8Array, name: string): Buffer {
  const uuid = createHash('sha1').update(namespace).update(name).digest().subarray(0, UUID_BYTES);
  uuid[6] = (uuid[6]! & 0x0f) | 0x50;
  uuid[8] = (uuid[8]! & 0x3f) | 0x80;
  return uuid;
}

export const uuidText = (uuid: Buffer): string =>
  uuid.toString('hex').replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');

interface Model {
  manufacturer: string;
  model: string;
}

/** As `imgtool sign --vid MANUFACTURER --cid MODEL` has it. */
export function classOf({ manufacturer, model }: Model): Buffer {
  return nameUuid(nameUuid(DNS_NAMESPACE, manufacturer), model);
}

export const sha256 = (bytes: Uint8Array): Buffer => createHash('sha256').update(bytes).digest();

export interface Image {
  version: ImageVersion;
  flags: number;
  body: Buffer;
  /** The header, the body and the protected TLVs. */
  signed: Buffer;
  /** These two only where the signature covers them. */
  counter?: number;
  class?: Buffer;
  hash?: Buffer;
  signature?: Buffer;
}

/** The first TLV of each type in the area at `at`, and where that ends. */
function readArea(file: Buffer, at: number, magic: number): { values: Map<number, Buffer>; end: number } | undefined {
  if (at + 4 > file.length || file.readUInt16LE(at) !== magic) return undefined;
  const end = at + file.readUInt16LE(at + 2);
  if (end > file.length) return undefined;
  const values = new Map<number, Buffer>();
  for (at += 4; at + 4 <= end;) {
    const [type, length] = [file.readUInt16LE(at), file.readUInt16LE(at + 2)];
    at += 4 + length;
    if (!values.has(type)) values.set(type, file.subarray(at - length, at));
  }
  return at === end ? { values, end } : undefined;
}

/** Undefined for what is truncated or no image. Padding may follow it. */
export function parseImage(file: Buffer): Image | undefined {
  if (file.length < HEADER_BYTES || file.readUInt32LE(0) !== IMAGE_MAGIC) return undefined;
  const [bodyAt, protectedBytes] = [file.readUInt16LE(8), file.readUInt16LE(10)];
  const bodyEnd = bodyAt + file.readUInt32LE(12);
  const signedEnd = bodyEnd + protectedBytes;
  const covered = protectedBytes ? readArea(file, bodyEnd, PROTECTED_MAGIC) : { values: undefined, end: bodyEnd };
  const open = readArea(file, signedEnd, OPEN_MAGIC);
  if (bodyAt < HEADER_BYTES || covered?.end !== signedEnd || !open) return undefined;
  const sized = (value: Buffer | undefined, bytes: number): Buffer | undefined =>
    value?.length === bytes ? value : undefined;
  return {
    version: [file[20]!, file[21]!, file.readUInt16LE(22), file.readUInt32LE(24)],
    flags: file.readUInt32LE(16),
    body: file.subarray(bodyAt, bodyEnd),
    signed: file.subarray(0, signedEnd),
    counter: sized(covered.values?.get(TLV.counter), 4)?.readUInt32LE(),
    class: sized(covered.values?.get(TLV.class), UUID_BYTES),
    hash: open.values.get(TLV.sha256),
    signature: open.values.get(TLV.signature),
  };
}

/** False also where that cannot be told: the hash of an encrypted image is of its plaintext. */
export function isAltered({ flags, hash, signed }: Image): boolean {
  return !(flags & ENCRYPTED_FLAGS) && hash !== undefined && !hash.equals(sha256(signed));
}

export function isSignedBy({ signed, signature }: Image, key: KeyObject): boolean {
  return signature !== undefined && verify('sha256', signed, key, signature);
}

function area(magic: number, values: [type: number, value: Buffer][]): Buffer {
  const head = (type: number, length: number): Buffer => Buffer.from([type, type >> 8, length, length >> 8]);
  const tlvs = Buffer.concat(values.flatMap(([type, value]) => [head(type, value.length), value]));
  return Buffer.concat([head(magic, 4 + tlvs.length), tlvs]);
}

export function signImage(
  body: Uint8Array,
  { version, counter, ...model }: Model & { version: ImageVersion; counter: number },
  key: KeyObject,
): Buffer {
  const counterBytes = Buffer.alloc(4);
  counterBytes.writeUInt32LE(counter);
  const covered = area(PROTECTED_MAGIC, [
    [TLV.counter, counterBytes],
    [TLV.vendor, nameUuid(DNS_NAMESPACE, model.manufacturer)],
    [TLV.class, classOf(model)],
  ]);
  const header = Buffer.alloc(HEADER_BYTES);
  header.writeUInt32LE(IMAGE_MAGIC, 0);
  header.writeUInt16LE(HEADER_BYTES, 8);
  header.writeUInt16LE(covered.length, 10);
  header.writeUInt32LE(body.length, 12);
  header.set(version.slice(0, 2), 20);
  header.writeUInt16LE(version[2], 22);
  header.writeUInt32LE(version[3], 24);
  const signed = Buffer.concat([header, body, covered]);
  const open = area(OPEN_MAGIC, [
    [TLV.sha256, sha256(signed)],
    [TLV.keyHash, sha256(createPublicKey(key).export({ type: 'spki', format: 'der' }))],
    [TLV.signature, sign('sha256', signed, key)],
  ]);
  return Buffer.concat([signed, open]);
}
