// What each release built and left behind, in test/golden/release-N.
import { readFileSync } from 'node:fs';
import { packagePath } from '../../host/package-root.js';
import { decodeCapabilities } from '../../host/wire/capabilities.js';
import type { Firmware } from './rig.js';

export const RELEASES = [1, 2];

export const releasePath = (release: number, ...path: string[]): string =>
  packagePath('test', 'golden', `release-${release}`, ...path);

/** A core as a release built it, in the shape that `firmwareOf` gives today's. */
export async function releasedFirmware(release: number, name: string): Promise<Firmware> {
  const read = (file: string) => readFileSync(releasePath(release, 'cores', file));
  return {
    capabilities: decodeCapabilities(read(`${name}.cbor`)),
    module: await WebAssembly.compile(read(`${name}.wasm`)),
    mtu: JSON.parse(read('mtu.json').toString())[name],
  };
}
