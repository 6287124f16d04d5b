import { createPrivateKey, createPublicKey, type KeyObject } from 'node:crypto';
import { textOf } from '../input/encoding.js';
import { readWholeFile } from '../input/whole-file.js';
import { FhirwickError } from '../model/errors.js';

const MAKE_PRIVATE = 'openssl genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-256 -out maker.pem';
const MAKE_PUBLIC = 'openssl pkey -in maker.pem -pubout -out maker.pub.pem';

function readKey(path: string, kind: 'private' | 'public', remedy: string): KeyObject {
  const pem = textOf(readWholeFile(path, 'key'));
  const refusal = (fault: string): FhirwickError =>
    new FhirwickError('input', `${path} ${fault}. Make one with:\n  ${remedy}`);
  if (/ENCRYPTED/.test(pem) && kind === 'private') {
    const advice = `Pass it decrypted, as in --sign <(openssl pkey -in ${path}).`;
    throw new FhirwickError('input', `${path} needs a passphrase. ${advice}`);
  }
  // Node would take the public half of it, but a private key has no place in a build.
  if (kind === 'public' && /PRIVATE KEY-----/.test(pem))
    throw refusal('is a private key, and the public one is needed');
  let key: KeyObject;
  try {
    key = kind === 'private' ? createPrivateKey(pem) : createPublicKey(pem);
  } catch {
    throw refusal(`is no ${kind} key in PEM`);
  }
  if (key.asymmetricKeyDetails?.namedCurve !== 'prime256v1') throw refusal('is no P-256 key');
  return key;
}

export const readSigningKey = (path: string): KeyObject => readKey(path, 'private', MAKE_PRIVATE);
export const readTrustedKey = (path: string): KeyObject => readKey(path, 'public', MAKE_PUBLIC);

/** Uncompressed, as SEC 1 has it: 65 bytes. */
export function pointOf(key: KeyObject): Buffer {
  const { x, y } = key.export({ format: 'jwk' });
  return Buffer.concat([Buffer.of(4), Buffer.from(x!, 'base64url'), Buffer.from(y!, 'base64url')]);
}
