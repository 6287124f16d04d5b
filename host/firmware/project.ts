// A firmware project of the user's own: a folder with a device.yaml, and C files in place of the example's.
import { mkdir, readdir, readFile, writeFile } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { FhirwickError, messageOf } from '../model/errors.js';
import { packagePath } from '../package-root.js';
import type { Board } from './boards.js';
import { shellLine } from './shell-text.js';

export interface Project {
  /** Absolute, so that none is taken for an option. */
  sources: string[];
}

const DESCRIPTION = 'device.yaml';

/** Takes a description's path, or a project's. */
export async function openDevice(
  path: string,
  note: (text: string) => void,
): Promise<{ description: string; project?: Project }> {
  const names = await readdir(path).catch(() => undefined);
  if (!names) {
    const beside = basename(path) === DESCRIPTION ? await readdir(dirname(path)).catch((): string[] => []) : [];
    if (beside.includes('main.c'))
      note(`The main.c beside ${path} is not used. To use it, give the folder: ${shellLine([dirname(path)])}`);
    return { description: path };
  }
  // Editors and macOS leave hidden files beside the real ones.
  const sources = names.filter((name) => name.endsWith('.c') && !name.startsWith('.')).sort();
  if (!names.includes(DESCRIPTION) || sources.length === 0) {
    const lack = names.includes(DESCRIPTION) ? '.c file' : DESCRIPTION;
    throw new FhirwickError('input', `${path} is a folder with no ${lack}. Give a description, or a project's folder.`);
  }
  return { description: join(path, DESCRIPTION), project: { sources: sources.map((name) => resolve(path, name)) } };
}

const makeText = (text: string): string => text.replaceAll('$', '$$$$').replaceAll('#', '\\#');

/** `command` is how this fhirwick is run. Gives the names of the files written. */
export async function createProject(folder: string, board: Board, command: string[]): Promise<string[]> {
  const blanks: Record<string, string> = { BOARD: board.name, COMMAND: makeText(shellLine(command)) };
  const written: string[] = [];
  try {
    await mkdir(folder, { recursive: true });
    if ((await readdir(folder)).some((name) => name !== '.git')) throw new Error('it is not empty');
    for (const template of (await readdir(packagePath('boards', 'project'))).sort()) {
      const text = await readFile(packagePath('boards', 'project', template), 'utf8');
      // npm leaves a .gitignore out of a package.
      const name = template === 'gitignore' ? '.gitignore' : template;
      const filled = text.replace(/@(BOARD|COMMAND)@/g, (_, blank: string) => blanks[blank]!);
      await writeFile(join(folder, name), filled, { flag: 'wx' });
      written.push(name);
    }
  } catch (error) {
    throw new FhirwickError('input', `Cannot make a project in ${folder}: ${messageOf(error)}.`);
  }
  return written;
}
