import { readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

export const root = fileURLToPath(new URL('..', import.meta.url));

/** Bundles host/ into one flat folder. Each `NAME.worker.ts` becomes `NAME.worker.js` there, for a worker thread. */
export async function bundle(outdir, entryPoints, plugins = []) {
  const workers = readdirSync(join(root, 'host'), { recursive: true })
    .filter((path) => path.endsWith('.worker.ts'))
    .map((path) => [basename(path, '.ts'), join('host', path)]);
  await build({
    absWorkingDir: root,
    entryPoints: { ...entryPoints, ...Object.fromEntries(workers) },
    outdir,
    plugins,
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    target: 'node20',
    packages: 'external',
    logLevel: 'silent',
  });
}
