import { readFileSync } from 'node:fs';
import { Command, CommanderError } from 'commander';
import { FhirwickError, messageOf } from '../model/errors.js';
import { packagePath } from '../package-root.js';

/** In the order of `--help`. Each file is named after its command, and only the one that runs is loaded. */
const COMMANDS: Record<string, () => Promise<{ register(program: Command): void }>> = {
  demo: () => import('./demo.js'),
  check: () => import('./check.js'),
  provision: () => import('./provision.js'),
  assign: () => import('./assign.js'),
  revoke: () => import('./revoke.js'),
  rekey: () => import('./rekey.js'),
  devices: () => import('./devices.js'),
  token: () => import('./token.js'),
  gateway: () => import('./gateway.js'),
  relay: () => import('./relay.js'),
  status: () => import('./status.js'),
  simulate: () => import('./simulate.js'),
  new: () => import('./new.js'),
  build: () => import('./build.js'),
  emulate: () => import('./emulate.js'),
  'key-image': () => import('./key-image.js'),
  release: () => import('./release.js'),
  rollout: () => import('./rollout.js'),
  export: () => import('./export.js'),
  import: () => import('./import.js'),
  expand: () => import('./expand.js'),
  decode: () => import('./decode.js'),
  'set-aside': () => import('./set-aside.js'),
  'refused-messages': () => import('./refused-messages.js'),
  backup: () => import('./backup.js'),
  copy: () => import('./copy.js'),
  erase: () => import('./erase.js'),
};

const FAILED = 1;
const WRONG_USAGE = 2;

async function run(args: string[]): Promise<void> {
  const { version, description } = JSON.parse(readFileSync(packagePath('package.json'), 'utf8'));
  const program = new Command('fhirwick').description(description).version(version).exitOverride();
  const named = Object.entries(COMMANDS).filter(([name]) => name === args[0]);
  for (const [, load] of named.length > 0 ? named : Object.entries(COMMANDS)) (await load()).register(program);
  await program.parseAsync(args, { from: 'user' });
}

function report(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : WRONG_USAGE;
  const detail = process.env.FHIRWICK_DEBUG && error instanceof Error ? error.stack : messageOf(error);
  process.stderr.write(`fhirwick: ${detail}\n`);
  const usersInput = error instanceof FhirwickError && error.fault !== 'unavailable' && error.fault !== 'failed';
  return usersInput ? WRONG_USAGE : FAILED;
}

// A reader such as `head` may stop early, which is no failure.
process.stdout.on('error', (error: NodeJS.ErrnoException) => process.exit(error.code === 'EPIPE' ? 0 : report(error)));
process.on('uncaughtException', (error) => process.exit(report(error)));

run(process.argv.slice(2)).catch((error: unknown) => {
  const code = report(error);
  // A failed command may have left a socket or a timer behind.
  process.stdout.write('', () => process.stderr.write('', () => process.exit(code)));
});
