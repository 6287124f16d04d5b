// The file that `provision` writes, and that `build`, `simulate` and `decode` read.
import type { DeviceKey } from '../model/access.js';
import { FhirwickError } from '../model/errors.js';

const FORMAT = 'fhirwick-key';
const VERSION = 1;

export function encodeKeyFile({ deviceId, keyId, secret }: DeviceKey): string {
  const hex = (bytes: Uint8Array): string => Buffer.from(bytes).toString('hex');
  const file = { format: FORMAT, version: VERSION, deviceId, keyId: hex(keyId), secret: hex(secret) };
  return `${JSON.stringify(file, null, 2)}\n`;
}

/** An error names `fileName` and never quotes the text, which holds a secret. */
export function parseKeyFile(text: string, fileName = 'The key file'): DeviceKey {
  const refuse = (cause: string): never => {
    throw new FhirwickError('input', `${fileName} ${cause}.`);
  };
  let file: Record<string, unknown> | null = null;
  try {
    file = JSON.parse(text.trim());
  } catch {
    // The parser's own message would quote the secret.
  }
  if (file?.format !== FORMAT) return refuse('is not a key file written by "fhirwick provision"');
  const { version, deviceId, keyId, secret } = file;
  if (version !== VERSION) return refuse(`is not of version ${VERSION}, the one that this release reads`);
  if (typeof deviceId !== 'string' || deviceId === '') return refuse('has no "deviceId"');
  if (typeof keyId !== 'string' || !/^([0-9a-f]{2}){1,7}$/i.test(keyId)) {
    return refuse('needs a "keyId" of 1 to 7 bytes in hex');
  }
  if (typeof secret !== 'string' || !/^[0-9a-f]{32}$/i.test(secret))
    return refuse('needs a "secret" of 16 bytes in hex');
  return { deviceId, keyId: Buffer.from(keyId, 'hex'), secret: Buffer.from(secret, 'hex') };
}
