// What the first release built and left behind: test/golden/release-1/README.md.
import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { releasedFirmware, releasePath } from './releases.js';
import type { Firmware } from './rig.js';

export type OldCore = 'oximeter' | 'ecg-patch' | 'three-delays' | 'updated';

export const oldPath = (...path: string[]): string => releasePath(1, ...path);

export function oldJson(...path: string[]): any {
  const bytes = readFileSync(oldPath(...path));
  return JSON.parse((path.at(-1)!.endsWith('.gz') ? gunzipSync(bytes) : bytes).toString());
}

export const oldFirmware = (name: OldCore): Promise<Firmware> => releasedFirmware(1, name);
