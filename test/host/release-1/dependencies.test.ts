import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import semver from 'semver';
import { describe, expect, it } from 'vitest';
import { packagePath } from '../../../host/package-root.js';
import { bundle } from '../../../scripts/bundle.js';
import { tempFolder } from '../../support/scratch.js';

const read = (...path: string[]) => readFileSync(packagePath(...path), 'utf8');

describe("the page's bundle", () => {
  it('carries the whole licence of each library in it', async () => {
    const folder = tempFolder();
    await bundle(folder, {});
    const built = (file: string) => readFileSync(join(folder, 'console', file), 'utf8');
    const licence = (name: string) => read('node_modules', name, 'LICENSE').trim();
    expect(built('console.js')).toContain(licence('preact'));
    expect(built('console.js')).toContain(licence('uplot'));
    expect(built('console.css')).toContain(licence('uplot'));
  });
});

describe('the lock file', () => {
  const packages = Object.entries<any>(JSON.parse(read('package-lock.json')).packages);
  const refusing = (node: string, list: typeof packages) =>
    list.filter(([, { engines }]) => !semver.satisfies(node, engines?.node ?? '*')).map(([path]) => path);

  it('has nothing for a user that warns on any Node 20', () => {
    const forUsers = packages.filter(([, { dev }]) => !dev);
    expect(refusing('20.0.0', forUsers)).toEqual([]);
  });

  it('has no tool for development that warns on Node 20.19', () => {
    expect(refusing('20.19.0', packages)).toEqual([]);
  });

  // A user's install ignores the lock file and `overrides`. From 6.8, this part of Fastify needs cookie 2, and Node 22.
  it('gives Fastify the light-my-request that package.json pins', () => {
    const copies = packages.filter(([path]) => path.endsWith('/light-my-request')).map(([, { version }]) => version);
    expect(copies).toEqual([JSON.parse(read('package.json')).dependencies['light-my-request']]);
  });

  it('names no registry', () => {
    expect(packages.filter(([, { resolved }]) => resolved).map(([path]) => path)).toEqual([]);
  });
});
