// The capabilities document: docs/protocol.md.
import { createHash } from 'node:crypto';
import type { Capabilities } from '../model/capabilities.js';
import { FhirwickError } from '../model/errors.js';
import { LIMITS } from '../model/limits.js';
import { readCapabilities } from './capabilities-read.js';
import { checkCapabilities } from './capabilities-rules.js';
import { writeCapabilities, type Described } from './capabilities-write.js';
import { decodeCbor, encodeCbor } from './cbor.js';

export type { Described };

export function encodeCapabilities(capabilities: Described): Uint8Array {
  return encodeCbor(writeCapabilities(capabilities));
}

export function capabilitiesHash(bytes: Uint8Array): string {
  return createHash('sha256').update(bytes).digest('hex').slice(0, 16);
}

/** Takes bytes from a device, so it checks everything. The error's `field` is a path such as `alerts/0/key`. */
export function decodeCapabilities(bytes: Uint8Array): Capabilities {
  if (bytes.length > LIMITS.capabilitiesBytes) {
    const cause = `the capabilities take ${bytes.length} B, and at most ${LIMITS.capabilitiesBytes} B are allowed`;
    throw new FhirwickError('too-large', cause);
  }
  const described = readCapabilities(decodeCbor(bytes));
  checkCapabilities(described);
  return { hash: capabilitiesHash(bytes), ...described };
}
