// What the first release built and left behind: test/golden/release-1/README.md.
import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { packagePath } from '../../host/package-root.js';
import { decodeCapabilities } from '../../host/wire/capabilities.js';
import type { Firmware } from './rig.js';

export type OldCore = 'oximeter' | 'ecg-patch' | 'three-delays' | 'updated';

export const RELEASES = [1, 2];

export const releasePath = (release: number, ...path: string[]): string =>
  packagePath('test', 'golden', `release-${release}`, ...path);
export const oldPath = (...path: string[]): string => releasePath(1, ...path);

export function oldJson(...path: string[]): any {
  const bytes = readFileSync(oldPath(...path));
  return JSON.parse((path.at(-1)!.endsWith('.gz') ? gunzipSync(bytes) : bytes).toString());
}

/** A core as a release built it, in the shape that `firmwareOf` gives today's. */
export async function releasedFirmware(release: number, name: string): Promise<Firmware> {
  const read = (file: string) => readFileSync(releasePath(release, 'cores', file));
  return {
    capabilities: decodeCapabilities(read(`${name}.cbor`)),
    module: await WebAssembly.compile(read(`${name}.wasm`)),
    mtu: JSON.parse(read('mtu.json').toString())[name],
  };
}

export const oldFirmware = (name: OldCore): Promise<Firmware> => releasedFirmware(1, name);
