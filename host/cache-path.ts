import { homedir } from 'node:os';
import { join } from 'node:path';

/** Where a slow build's result is kept. The package's own folder may be read-only. */
export function cachePath(name: string): string {
  return join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'fhirwick', name);
}
