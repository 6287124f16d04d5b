// What the first release built and left behind: test/golden/release-1/README.md.
import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { packagePath } from '../../host/package-root.js';
import { decodeCapabilities } from '../../host/wire/capabilities.js';
import type { Firmware } from './rig.js';

export type OldCore = 'oximeter' | 'ecg-patch' | 'three-delays' | 'updated';

export const oldPath = (...path: string[]): string => packagePath('test', 'golden', 'release-1', ...path);

export function oldJson(...path: string[]): any {
  const bytes = readFileSync(oldPath(...path));
  return JSON.parse((path.at(-1)!.endsWith('.gz') ? gunzipSync(bytes) : bytes).toString());
}

/** A core as the first release built it, in the shape that `firmwareOf` gives today's. */
export async function oldFirmware(name: OldCore): Promise<Firmware> {
  return {
    capabilities: decodeCapabilities(readFileSync(oldPath('cores', `${name}.cbor`))),
    module: await WebAssembly.compile(readFileSync(oldPath('cores', `${name}.wasm`))),
    mtu: oldJson('cores', 'mtu.json')[name],
  };
}
