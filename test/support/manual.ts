// Runs the commands of a page of the manual, as someone who pastes them into a shell would.
import { readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { packagePath } from '../../host/package-root.js';
import { cliScript } from './cli.js';
import { freePort } from './postgres.js';
import { start } from './process.js';
import { tempFolder } from './scratch.js';
import { waitFor } from './wait.js';

const DONE = 'The last command has run.';

/** The page's `sh` blocks, or those under one heading. */
export function commandsOf(page: string, heading?: string): string {
  const text = readFileSync(packagePath(page), 'utf8');
  const part = heading ? text.split(/^## /m).find((section) => section.startsWith(heading))! : text;
  return [...part.matchAll(/^```sh\n(.*?)^```/gms)].map(([, block]) => block).join('\n');
}

/** The ports are free ones, and `fhirwick` is installed already: package.test.ts installs it. Any command that fails ends it. */
export async function follow(commands: string) {
  const [folder, bin] = [tempFolder(), tempFolder()];
  symlinkSync(packagePath('examples'), join(folder, 'examples'));
  writeFileSync(join(bin, 'fhirwick'), `#!/bin/sh\nexec '${process.execPath}' '${await cliScript()}' "$@"\n`, {
    mode: 0o755,
  });
  const [coap, http] = [await freePort(), await freePort()];
  const script = commands
    .replace(/^npm ci && npm link.*/m, '')
    .replaceAll(':5683', `:${coap}`)
    .replaceAll(':8080', `:${http}`);
  const shell = start('bash', ['-ec', `trap 'kill $(jobs -p); wait' EXIT\n${script}\necho '${DONE}'\nread || true`], {
    cwd: folder,
    env: { PATH: `${bin}:${process.env.PATH}`, FHIRWICK_COAP_PORT: `${coap}`, FHIRWICK_HTTP_PORT: `${http}` },
  });
  await waitFor('the commands', () => shell.output.stdout.includes(DONE) || shell.child.exitCode !== null, 240_000);
  await shell.printed(new RegExp(DONE));
  return { folder, printed: shell.output.stdout, close: () => (shell.child.stdin.end(), shell.done) };
}
