import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

function findRoot(folder: string): string {
  if (existsSync(join(folder, 'assembly', 'index.ts'))) return folder;
  if (dirname(folder) === folder) throw new Error('The fhirwick package is incomplete: assembly/ is missing.');
  return findRoot(dirname(folder));
}

/** A path inside the package, the same from source, from a bundle and once installed. */
export function packagePath(...parts: string[]): string {
  return join(findRoot(dirname(fileURLToPath(import.meta.url))), ...parts);
}
