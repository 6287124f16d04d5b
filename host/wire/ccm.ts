// AES-CCM-16-64-128 (RFC 3610), by node:crypto.
import { createCipheriv, createDecipheriv } from 'node:crypto';

export const KEY_BYTES = 16;
export const NONCE_BYTES = 13;
export const TAG_BYTES = 8;

/** A nonce of 13 bytes leaves 2 for the length. */
const MAX_BYTES = 0xffff;
const OPTIONS = { authTagLength: TAG_BYTES };

export interface CcmInputs {
  /** The key is the 16 bytes of `keys` from `keyAt`. */
  keys: Uint8Array;
  keyAt: number;
  nonce: Uint8Array;
  additionalData: Uint8Array;
}

/** The ciphertext, with its tag at the end. */
export function seal({ keys, keyAt, nonce, additionalData }: CcmInputs, plaintext: Uint8Array): Buffer {
  if (plaintext.length > MAX_BYTES) throw new RangeError(`${plaintext.length} bytes are too many for one message.`);
  const cipher = createCipheriv('aes-128-ccm', keys.subarray(keyAt, keyAt + KEY_BYTES), nonce, OPTIONS);
  cipher.setAAD(additionalData, { plaintextLength: plaintext.length });
  return Buffer.concat([cipher.update(plaintext), cipher.final(), cipher.getAuthTag()]);
}

/** The plaintext, or undefined when it is empty or not authentic. */
export function open({ keys, keyAt, nonce, additionalData }: CcmInputs, sealed: Uint8Array): Buffer | undefined {
  const length = sealed.length - TAG_BYTES;
  if (length < 1 || length > MAX_BYTES) return undefined;
  const decipher = createDecipheriv('aes-128-ccm', keys.subarray(keyAt, keyAt + KEY_BYTES), nonce, OPTIONS);
  decipher.setAuthTag(sealed.subarray(length));
  decipher.setAAD(additionalData, { plaintextLength: length });
  const plaintext = decipher.update(sealed.subarray(0, length));
  try {
    decipher.final();
    return plaintext;
  } catch {
    // The only way in which node:crypto says that the tag is wrong.
    return undefined;
  }
}
