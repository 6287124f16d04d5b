import { appendFileSync, readdirSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

export const root = fileURLToPath(new URL('..', import.meta.url));

/** A comment with the whole licence of the package in `folder`. */
function noticeOf(folder) {
  const { name, version } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  const files = readdirSync(folder).filter((file) => /^(licen[cs]e|copying|notice)/i.test(file));
  if (files.length === 0) throw new Error(`${name} is bundled into the page, but has no licence file to go with it.`);
  const text = files.map((file) => readFileSync(join(folder, file), 'utf8').trim()).join('\n\n');
  return `/*! ${name} ${version}\n\n${text.replaceAll('*/', '* /')}\n*/\n`;
}

/** Each file carries the notices of the packages in it, as a browser is sent the file and nothing beside it. */
function appendNotices(workingDir, outputs) {
  for (const [file, { inputs }] of Object.entries(outputs)) {
    const folders = Object.keys(inputs).flatMap((path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? []);
    for (const folder of [...new Set(folders)].sort())
      appendFileSync(resolve(workingDir, file), noticeOf(resolve(workingDir, folder)));
  }
}

/** A page, with its libraries inside it, for the browser. */
async function bundlePage(outdir, name, folder, script, icon) {
  const workingDir = join(root, 'host', folder);
  const files = { [name]: script, index: 'index.html', icon };
  const { metafile } = await build({
    absWorkingDir: workingDir,
    entryPoints: [...Object.entries(files), [name, 'style.css']].map(([out, file]) => ({ in: file, out })),
    outdir: join(outdir, name),
    loader: { '.html': 'copy', '.svg': 'copy' },
    bundle: true,
    minify: true,
    format: 'esm',
    target: 'es2022',
    metafile: true,
    logLevel: 'silent',
  });
  appendNotices(workingDir, metafile.outputs);
}

/** Bundles host/ into one flat folder. */
export async function bundle(outdir, entryPoints, plugins = []) {
  await bundlePage(outdir, 'console', 'console', 'main.tsx', 'icon.svg');
  await bundlePage(outdir, 'relay', 'relay/page', 'main.ts', '../../console/icon.svg');
  await build({
    absWorkingDir: root,
    entryPoints: { ...entryPoints, 'export-process': 'host/gateway/export-process.ts' },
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
