// Builds dist/. `--no-types` leaves out the declarations, which take most of the time and which running does not need.
import { execFileSync } from 'node:child_process';
import { chmodSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { bundle, root } from './bundle.js';

const dist = join(root, 'dist');
const bin = join(dist, 'fhirwick.js');

rmSync(dist, { recursive: true, force: true });
await bundle(dist, { fhirwick: 'host/cli/main.ts', index: 'host/index.ts' });
writeFileSync(bin, `#!/usr/bin/env node\n${readFileSync(bin, 'utf8')}`);
chmodSync(bin, 0o755);

if (!process.argv.includes('--no-types')) {
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  execFileSync(process.execPath, [tsc, '--project', join(root, 'tsconfig.types.json')], { stdio: 'inherit' });
}
