// The file that `--secrets-key` names: 32 or more random bytes, as they are or in hex or base64.
import { isUtf8 } from 'node:buffer';
import { existsSync, realpathSync, statSync } from 'node:fs';
import { sep } from 'node:path';
import { textOf } from '../input/encoding.js';
import { readWholeFile } from '../input/whole-file.js';
import { FhirwickError } from '../model/errors.js';
import { secretsKeyFrom, type SecretsKey } from '../store/secret-envelope.js';

const LEAST_BYTES = 32;

export interface SecretsOptions {
  /** The path of the key that the devices' secrets are encrypted with. A store with plain secrets takes it up. */
  secretsKey?: string;
  /** The path of the store's present key, where `secretsKey` is to replace it. */
  oldSecretsKey?: string;
}

/** Undefined for other text, such as a passphrase, which whoever has a backup could guess at leisure. */
function materialOf(bytes: Buffer): Buffer | undefined {
  const text = textOf(bytes)
    .trim()
    .split(/[\r\n]+/)
    .map((line) => line.trim())
    .join('');
  // Random bytes are as good as never valid UTF-8.
  if (!/^[ -~]*$/.test(text)) return isUtf8(bytes) ? undefined : bytes;
  if (/^[\da-f]*$/i.test(text)) return text.length % 2 === 0 ? Buffer.from(text, 'hex') : undefined;
  return /^[\w+/-]+={0,2}$/.test(text) ? Buffer.from(text, 'base64') : undefined;
}

function readSecretsKey(path: string, data: string): SecretsKey {
  const material = materialOf(readWholeFile(path, 'key'));
  if (!material || material.length < LEAST_BYTES) {
    const rule = `${LEAST_BYTES} random bytes, as they are or in hex or base64. "openssl rand -hex ${LEAST_BYTES}" makes one`;
    throw new FhirwickError('input', `${path} is no secrets key. That is ${rule}.`);
  }
  const placeOf = (name: string): string => (existsSync(name) ? realpathSync(name) : name);
  if (statSync(path).isFile() && placeOf(path).startsWith(placeOf(data) + sep)) {
    throw new FhirwickError(
      'input',
      `${path} is in the data folder, so a copy of that would hold it. Keep it elsewhere.`,
    );
  }
  return secretsKeyFrom(material);
}

export function secretsKeysOf(options: SecretsOptions & { data: string }): {
  [Name in keyof SecretsOptions]: SecretsKey;
} {
  const { secretsKey, oldSecretsKey, data } = options;
  if (oldSecretsKey !== undefined && secretsKey === undefined) {
    throw new FhirwickError('input', '--old-secrets-key needs the new one, as --secrets-key.');
  }
  const read = (path?: string): SecretsKey | undefined => (path === undefined ? undefined : readSecretsKey(path, data));
  return { secretsKey: read(secretsKey), oldSecretsKey: read(oldSecretsKey) };
}
