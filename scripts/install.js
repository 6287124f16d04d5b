// Installs the dependencies if they are missing or out of date. It runs before any are there, so it imports none.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';

const at = (path) => new URL(`../${path}`, import.meta.url);
const manifest = (path) => (existsSync(at(path)) ? JSON.parse(readFileSync(at(path), 'utf8')) : {});

if (parseInt(process.versions.node) < 20) {
  console.error(`fhirwick needs Node 20 or later, and this is ${process.version}.`);
  process.exit(1);
}

const { dependencies, devDependencies } = manifest('package.json');
const current = Object.entries({ ...dependencies, ...devDependencies }).every(
  ([name, version]) => manifest(`node_modules/${name}/package.json`).version === version,
);

if (!current) {
  console.error('Installing the dependencies...');
  const verb = existsSync(at('node_modules')) ? 'install --no-save' : 'ci';
  const command = `npm ${verb} --include=dev --ignore-scripts --no-audit --no-fund --loglevel=error`;
  // Through a shell, as npm is a batch file on Windows.
  const { status } = spawnSync(command, { cwd: at(''), shell: true, stdio: ['ignore', 2, 2] });
  if (status !== 0) process.exit(1);
}
