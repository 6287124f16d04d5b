// `npm start`: installs, builds and runs the demo. The demo runs in this process, so that signals reach it.
import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import './install.js';

const build = fileURLToPath(new URL('build.js', import.meta.url));
if (spawnSync(process.execPath, [build, '--no-types'], { stdio: 'inherit' }).status !== 0) process.exit(1);

process.argv.splice(2, 0, 'demo');
await import('../dist/fhirwick.js');
