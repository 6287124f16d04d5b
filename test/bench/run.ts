// `npm run bench [NAME...]` runs each *.bench.ts here, or those named, in a process of its own and one at a time.
import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const SUFFIX = '.bench.ts';
const folder = dirname(fileURLToPath(import.meta.url));
const known = readdirSync(folder)
  .filter((file) => file.endsWith(SUFFIX))
  .map((file) => basename(file, SUFFIX))
  .sort();

const flags = process.argv.slice(2).filter((argument) => argument.startsWith('-'));
const named = process.argv
  .slice(2)
  .filter((argument) => !flags.includes(argument))
  .map((argument) => basename(argument, SUFFIX));
const unknown = named.filter((name) => !known.includes(name));
if (unknown.length > 0) {
  console.error(`No benchmark is named ${unknown.join(' or ')}. Choose from: ${known.join(', ')}.`);
  process.exit(2);
}

const failed = (named.length > 0 ? named : known).filter((name) => {
  console.log(`\n# ${name}\n`);
  const command = [...process.execArgv, join(folder, name + SUFFIX), ...flags];
  return spawnSync(process.execPath, command, { stdio: 'inherit' }).status !== 0;
});
if (failed.length > 0) {
  console.error(`\nFailed: ${failed.join(', ')}.`);
  process.exitCode = 1;
}
