// A C library for a chip, from the sources that a published crate holds. cargo only fetches them.
import { createHash, randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { cp, mkdir, readdir, readFile, rename, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { cachePath } from '../cache-path.js';
import { packagePath } from '../package-root.js';
import type { Chip } from './boards.js';
import { runTool } from './toolchain.js';

export interface CLibrary {
  /** Its folder under boards/, which has a Cargo.toml and whatever fits it to a board. */
  name: string;
  crate: string;
  /** The paths below are from this folder of the crate. */
  root: string;
  sources: string[];
  includes: string[];
  publicHeaders: string;
  flags: string[];
  /** In its folder under boards/. The C files among them are compiled too. */
  ownFiles: string[];
}

async function fetchSources({ name, crate, root }: CLibrary): Promise<string> {
  const manifest = packagePath('boards', name, 'Cargo.toml');
  const args = ['metadata', '--locked', '--format-version=1', '--manifest-path', manifest];
  const { packages } = JSON.parse(await runTool('cargo', args)) as { packages: Record<string, string>[] };
  return join(dirname(packages.find((found) => found.name === crate)!.manifest_path!), root);
}

/** Leaves library.a and the public headers in `folder`. */
async function compile(library: CLibrary, { prefix, flags }: Chip, folder: string): Promise<void> {
  const root = await fetchSources(library);
  const own = packagePath('boards', library.name);
  const args = [
    ...['-c', ...flags, '-Os', '-ffunction-sections', '-fdata-sections', ...library.flags],
    ...[`-I${own}`, ...library.includes.map((path) => `-I${join(root, path)}`)],
    ...library.sources.map((path) => join(root, path)),
    ...library.ownFiles.filter((name) => name.endsWith('.c')).map((name) => join(own, name)),
  ];
  await runTool(`${prefix}gcc`, args, { cwd: folder });
  const objects = await readdir(folder);
  await runTool(`${prefix}ar`, ['rcs', 'library.a', ...objects], { cwd: folder });
  for (const name of objects) await rm(join(folder, name));
  await cp(join(root, library.publicHeaders), join(folder, 'include'), { recursive: true });
}

/** The compiler's arguments for its headers and its archive, which is built once and kept. */
export async function buildLibrary(library: CLibrary, chip: Chip): Promise<string[]> {
  const compiler = await runTool(`${chip.prefix}gcc`, ['--version']);
  const hash = createHash('sha256').update(JSON.stringify([compiler, chip.flags, library]));
  for (const name of ['Cargo.lock', ...library.ownFiles])
    hash.update(await readFile(packagePath('boards', library.name, name)));
  const folder = cachePath(`${library.name}-${hash.digest('hex').slice(0, 32)}`);
  if (!existsSync(folder)) {
    const draft = `${folder}.${randomUUID()}`;
    await mkdir(draft, { recursive: true, mode: 0o700 });
    try {
      await compile(library, chip, draft);
      await rename(draft, folder);
    } catch (error) {
      // Another build may have finished first.
      if (!existsSync(folder)) throw error;
    } finally {
      await rm(draft, { recursive: true, force: true });
    }
  }
  return ['-isystem', join(folder, 'include'), join(folder, 'library.a')];
}
