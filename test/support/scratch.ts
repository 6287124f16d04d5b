import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { packagePath } from '../../host/package-root.js';

/** Vitest's global setup: makes this run's private folders, and returns the way to remove them. */
export function setup(): () => void {
  // Bundles must lie inside the package to find its dependencies.
  const cache = packagePath('node_modules', '.cache');
  mkdirSync(cache, { recursive: true });
  const bundles = (process.env.TEST_BUNDLES = mkdtempSync(join(cache, 'fhirwick-')));
  const scratch = (process.env.TEST_SCRATCH = mkdtempSync(join(tmpdir(), 'fhirwick-')));
  return () => [bundles, scratch].forEach((folder) => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }));
}

function runFolder(name: 'TEST_BUNDLES' | 'TEST_SCRATCH'): string {
  if (!process.env[name]) process.once('exit', setup());
  return process.env[name]!;
}

export const bundlesFolder = (): string => runFolder('TEST_BUNDLES');

/** A new empty folder that goes when the run ends. */
export const tempFolder = (): string => mkdtempSync(join(runFolder('TEST_SCRATCH'), 't-'));
