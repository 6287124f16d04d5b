// What firmware that is built with --trust holds, outside the core, to judge an image by.
import type { KeyObject } from 'node:crypto';
import type { Capabilities } from '../model/capabilities.js';
import { FhirwickError } from '../model/errors.js';
import { firmwareVersionOf } from '../model/updates.js';
import { factsOf, type CoreFacts } from '../wire/core-facts.js';
import { classOf, parseVersion, sha256, VERSION_FORM, type ImageVersion } from '../wire/mcuboot.js';
import { pointOf } from '../wire/signing-key.js';

export interface Trust {
  key: KeyObject;
  class: Buffer;
  /** These two are the built-in core's. */
  version: ImageVersion;
  facts: CoreFacts;
  /** Tells this firmware from another that a probe has written over the same slots. */
  firmware: number;
}

/** Undefined where the description states none. */
export function imageVersionOf(capabilities: Capabilities): ImageVersion | undefined {
  const text = firmwareVersionOf(capabilities);
  const version = text === undefined ? undefined : parseVersion(text);
  if (text === undefined || version) return version;
  throw new FhirwickError(
    'input',
    `For updates, versions.firmware must be ${VERSION_FORM}, not ${JSON.stringify(text)}.`,
  );
}

/** `wasm` is the built-in core, compiled with `updates`. */
export function trustOf(capabilities: Capabilities, wasm: Uint8Array, key: KeyObject): Trust {
  return {
    key,
    class: classOf(capabilities),
    version: imageVersionOf(capabilities) ?? [0, 0, 0, 0],
    facts: factsOf(wasm)!,
    firmware: sha256(Buffer.concat([wasm, pointOf(key)])).readUInt32LE(),
  };
}
