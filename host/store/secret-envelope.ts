// A device's secret, encrypted to the store's secrets key as a JWE: docs/security.md. These bytes are stored.
// The key is a pair, so whoever provisions needs only the public half, which the store keeps.
import { createPrivateKey, createPublicKey, hkdfSync, type KeyObject } from 'node:crypto';

const FORMAT = 1;
const [ALGORITHM, CIPHER] = ['ECDH-ES', 'A256GCM'];
const PLAIN_BYTES = 16;
/** PKCS #8, up to the 32 bytes of an X25519 key. */
const PKCS8_START = Buffer.from('302e020100300506032b656e04220420', 'hex');

export interface SecretsKey {
  privateKey: KeyObject;
  /** In base64url. */
  publicKey: string;
}

/** What an envelope says in the clear. The cipher's tag covers it. */
export interface Label {
  /** The key's, so that one device's envelope is of no use in another's row. */
  number: number;
  /** As a boot record gives it. */
  print: string;
}

export function secretsKeyFrom(material: Uint8Array): SecretsKey {
  const scalar = Buffer.from(hkdfSync('sha256', material, '', `fhirwick secrets key ${FORMAT}`, 32));
  const privateKey = createPrivateKey({ key: Buffer.concat([PKCS8_START, scalar]), format: 'der', type: 'pkcs8' });
  return { privateKey, publicKey: createPublicKey(privateKey).export({ format: 'jwk' }).x! };
}

export const isEnvelope = (stored: Uint8Array): boolean => stored.length !== PLAIN_BYTES;

export function labelOf(envelope: Uint8Array): Label {
  const [header = ''] = Buffer.from(envelope).toString().split('.');
  return JSON.parse(Buffer.from(header, 'base64url').toString());
}

export async function encrypterFor(publicKey: string): Promise<(secret: Uint8Array, label: Label) => Promise<Buffer>> {
  const { CompactEncrypt, importJWK } = await import('jose');
  const key = await importJWK({ kty: 'OKP', crv: 'X25519', x: publicKey }, ALGORITHM);
  return async (secret, label) => {
    const header = { alg: ALGORITHM, enc: CIPHER, format: FORMAT, ...label };
    return Buffer.from(await new CompactEncrypt(secret).setProtectedHeader(header).encrypt(key));
  };
}

/** Undefined unless it was made for this key and this number, and is whole. */
export async function decrypt(envelope: Uint8Array, number: number, key: SecretsKey): Promise<Uint8Array | undefined> {
  const { compactDecrypt } = await import('jose');
  const allowed = { keyManagementAlgorithms: [ALGORITHM], contentEncryptionAlgorithms: [CIPHER] };
  const opened = await compactDecrypt(envelope, key.privateKey, allowed).catch(() => undefined);
  return opened?.protectedHeader.number === number ? opened.plaintext : undefined;
}
