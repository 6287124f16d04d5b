import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, isAbsolute, join } from 'node:path';
import { packagePath } from '../../host/package-root.js';
import { available } from './skip.js';

/** A path in .tools, where .ci/run puts what it fetches or builds. */
export function toolsPath(...parts: string[]): string {
  return packagePath('.tools', ...parts);
}

export const python = toolsPath('venv', 'bin', 'python');

/** For `describe.runIf(hasTool('flac'))`. Takes names on the PATH, or absolute paths. */
export function hasTool(...tools: string[]): boolean {
  const folders = (process.env.PATH ?? '').split(delimiter);
  const found = (tool: string) =>
    isAbsolute(tool) ? existsSync(tool) : folders.some((folder) => existsSync(join(folder, tool)));
  return tools.every((tool) => available(found(tool), `${tool} (.ci/run installs it)`));
}

/** Whether `python` has these modules of test/interop/requirements.txt. */
export function hasPython(...modules: string[]): boolean {
  const probe = 'import sys, importlib.util as u; sys.exit(not all(map(u.find_spec, sys.argv[1:])))';
  const present = spawnSync(python, ['-c', probe, ...modules]).status === 0;
  return available(present, `Python's ${modules.join(' and ')} in .tools/venv (.ci/run installs it)`);
}
