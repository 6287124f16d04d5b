import { existsSync, mkdtempSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Plugin } from 'esbuild';
import { packagePath } from '../../host/package-root.js';
import { bundle } from '../../scripts/bundle.js';
import { type Outcome, type ProcessOptions, type Running, start, succeeded } from './process.js';
import { bundlesFolder } from './scratch.js';

/** Leaves the other commands out, so that a fault in one fails only its own tests. */
const only = (command: string): Plugin => ({
  name: 'one-command',
  setup: (build) =>
    build.onResolve({ filter: /^\.\// }, ({ importer, kind, path }) =>
      importer === packagePath('host', 'cli', 'main.ts') && kind === 'dynamic-import' && path !== `./${command}.js`
        ? { external: true }
        : undefined,
    ),
});

/** The script that runs `command`, bundled once for each test run. */
export async function cliScript(command = ''): Promise<string> {
  const known = /^[a-z-]+$/.test(command) && existsSync(packagePath('host', 'cli', `${command}.ts`));
  const folder = join(bundlesFolder(), known ? command : 'all');
  if (!existsSync(folder)) {
    const draft = mkdtempSync(`${folder}-`);
    await bundle(draft, { fhirwick: 'host/cli/main.ts' }, known ? [only(command)] : []);
    writeFileSync(join(draft, 'package.json'), '{"type":"module"}');
    try {
      renameSync(draft, folder);
    } catch (error) {
      // Another test file may have finished the same bundle first.
      if (!existsSync(folder)) throw error;
    }
  }
  return join(folder, 'fhirwick.js');
}

export async function spawnCli(args: string[], options?: ProcessOptions): Promise<Running> {
  return start(process.execPath, [await cliScript(args[0]), ...args], options);
}

/** Runs `fhirwick` to its end, whatever its exit code. */
export async function runCli(args: string[], options?: ProcessOptions): Promise<Outcome> {
  return (await spawnCli(args, { input: '', ...options })).done;
}

/** The trimmed stdout of a command that has to succeed. */
export async function cli(args: string[], options?: ProcessOptions): Promise<string> {
  return (await succeeded(await spawnCli(args, { input: '', ...options }))).trim();
}
