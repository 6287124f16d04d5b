import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { packagePath } from '../../host/package-root.js';
import { available } from './skip.js';

/** A path in ../shared, which holds the recordings, profiles and vectors. */
export function sharedPath(...parts: string[]): string {
  return join(packagePath('..', 'shared'), ...parts);
}

/** For `describe.runIf(hasShared())`. A skipped suite's body still runs, so read the files inside its tests. */
export function hasShared(): boolean {
  return available(existsSync(sharedPath('vectors')), 'the folder ../shared');
}
