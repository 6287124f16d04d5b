// `npm run fuzz -- [SECONDS] [TARGET...]`: coverage-guided fuzzing. Corpora and findings stay in .tools/fuzz.
import { spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { build, transformSync, type Plugin } from 'esbuild';
import { createInstrumenter } from 'istanbul-lib-instrument';
import { packagePath } from '../../host/package-root.js';
import { DOCUMENT_TARGETS } from './document-targets.js';
import { FILE_TARGETS } from './file-targets.js';
import { GATEWAY_TARGETS } from './gateway-targets.js';

const countBranches: Plugin = {
  name: 'count-branches',
  setup: (bundler) =>
    bundler.onLoad(
      {
        filter:
          /host[\\/](wire|link|intake|timeline|recordings|admissions|hl7v2|input|description|fhir[\\/](documents|v011))[\\/].*\.ts$/,
      },
      ({ path }) => {
        const { code } = transformSync(readFileSync(path, 'utf8'), { loader: 'ts' });
        return { contents: createInstrumenter({ esModules: true }).instrumentSync(code, path) };
      },
    ),
};

const [seconds = '60', ...named] = process.argv.slice(2);
const folder = packagePath('.tools', 'fuzz');
const outfile = join(folder, 'entry.mjs');
const entryPoints = [packagePath('test', 'fuzz', 'entry.ts')];
const plugins = [countBranches];
await build({ entryPoints, outfile, plugins, bundle: true, format: 'esm', platform: 'node', packages: 'external' });

for (const name of named.length > 0
  ? named
  : ['core', ...Object.keys({ ...GATEWAY_TARGETS, ...FILE_TARGETS, ...DOCUMENT_TARGETS })]) {
  const corpus = join(folder, name);
  mkdirSync(corpus, { recursive: true });
  console.log(`Fuzzing ${name} for ${seconds} s`);
  const { status } = spawnSync(process.execPath, [outfile, name, seconds, corpus], { stdio: 'inherit' });
  if (status !== 0) process.exitCode = 1;
}
