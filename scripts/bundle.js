import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

export const root = fileURLToPath(new URL('..', import.meta.url));

/** The page, with its libraries inside it, for the browser. */
function bundleConsole(outdir) {
  const files = { console: 'main.tsx', index: 'index.html', icon: 'icon.svg' };
  return build({
    absWorkingDir: join(root, 'host', 'console'),
    entryPoints: [...Object.entries(files), ['console', 'style.css']].map(([out, file]) => ({ in: file, out })),
    outdir: join(outdir, 'console'),
    loader: { '.html': 'copy', '.svg': 'copy' },
    bundle: true,
    minify: true,
    format: 'esm',
    target: 'es2022',
    logLevel: 'silent',
  });
}

/** Bundles host/ into one flat folder. */
export async function bundle(outdir, entryPoints, plugins = []) {
  await bundleConsole(outdir);
  await build({
    absWorkingDir: root,
    entryPoints,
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
