// A user's install resolves versions afresh, so the lock file says nothing of it. This needs the npm registry.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import semver from 'semver';
import { expect, test } from 'vitest';
import { packagePath } from '../../host/package-root.js';
import { start, succeeded } from '../support/process.js';
import { tempFolder } from '../support/scratch.js';

const npm = (cwd: string, ...args: string[]) => succeeded(start('npm', args, { cwd }));

test('an install of the packed tarball takes nothing that warns on Node 20', async () => {
  const [source, packed, project] = [tempFolder(), tempFolder(), tempFolder()];
  // The manifest alone decides what is installed, and without its scripts nothing is built.
  const { scripts, ...manifest } = JSON.parse(readFileSync(packagePath('package.json'), 'utf8'));
  writeFileSync(join(source, 'package.json'), JSON.stringify(manifest));
  await npm(source, 'pack', '--pack-destination', packed);
  writeFileSync(join(project, 'package.json'), '{}');
  await npm(project, 'install', '--package-lock-only', '--no-audit', join(packed, readdirSync(packed)[0]!));

  const packages = Object.entries<any>(JSON.parse(readFileSync(join(project, 'package-lock.json'), 'utf8')).packages);
  expect(packages.map(([path]) => path)).toContain('node_modules/fastify');
  const refusing = packages.filter(([, { engines }]) => !semver.satisfies('20.19.0', engines?.node ?? '*'));
  expect(refusing.map(([path]) => path)).toEqual([]);
});
