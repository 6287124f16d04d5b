// The package as a user gets it. These need the npm registry, for its dependencies.
import { cpSync, existsSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { packagePath } from '../../host/package-root.js';
import { launchGateway } from '../support/gateway.js';
import { start, succeeded } from '../support/process.js';
import { tempFolder } from '../support/scratch.js';
import { hasTool } from '../support/tools.js';
import { expectOwnSensor } from './boards/project.js';

const run = (cwd: string, command: string, ...args: string[]) => succeeded(start(command, args, { cwd }));

/** A repository of the files that git knows here, as they are now. */
const repository = tempFolder();

beforeAll(async () => {
  const paths = (await run(packagePath(), 'git', 'ls-files', '-z')).split('\0');
  for (const path of paths.filter((path) => path && existsSync(packagePath(path))))
    cpSync(packagePath(path), join(repository, path));
  await run(repository, 'git', 'init', '--quiet');
  await run(repository, 'git', 'add', '--all');
  const identity = ['-c', 'user.name=test', '-c', 'user.email=test@example.org', '-c', 'commit.gpgsign=false'];
  await run(repository, 'git', ...identity, 'commit', '--quiet', '--message=Snapshot');
});

async function projectWith(dependency: string): Promise<string> {
  const project = tempFolder();
  writeFileSync(join(project, 'package.json'), '{ "type": "module" }');
  await run(project, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', dependency);
  return project;
}

async function expectDemo(project: string): Promise<void> {
  const demo = start(join(project, 'node_modules/.bin/fhirwick'), ['demo', '--coap-port', '0', '--http-port', '0'], {
    cwd: project,
  });
  const [line] = await demo.printed(/curl .*\n/);
  expect(await run(project, 'sh', '-c', line)).toMatch(/"resourceType": ?"Observation"/);
  expect((await demo.kill()).code).toBe(0);
}

test("from npm pack, the demo runs, and the library's example type-checks and runs", async () => {
  symlinkSync(packagePath('node_modules'), join(repository, 'node_modules'));
  const packed = tempFolder();
  await run(repository, 'npm', 'pack', '--pack-destination', packed);
  const project = await projectWith(join(packed, readdirSync(packed)[0]!));
  await expectDemo(project);

  const [, example] = /```ts\n(.*?)```/s.exec(readFileSync(packagePath('docs', 'library.md'), 'utf8'))!;
  const misuse =
    '// @ts-expect-error: were the types missing, this would pass\nexport const wrong = () => startGateway({ data: 1 });\n';
  writeFileSync(join(project, 'example.ts'), example + misuse);
  const types = ['--typeRoots', packagePath('node_modules', '@types'), '--types', 'node'];
  await run(
    project,
    packagePath('node_modules/.bin/tsc'),
    '--strict',
    '--module',
    'nodenext',
    '--target',
    'es2022',
    ...types,
    'example.ts',
  );
  const output = await run(project, process.execPath, 'example.js');
  expect(output).toContain('ciphertext');
  expect(output).toContain('"total":120');
});

test("from a git URL, the demo runs and a firmware image builds, and so does a project of one's own", async () => {
  const project = await projectWith(`git+file://${repository}`);
  await expectDemo(project);
  expect(existsSync(join(project, 'node_modules/fhirwick/boards/wasm3/Cargo.lock'))).toBe(true);
  if (!hasTool('arm-none-eabi-gcc')) return;
  const description = 'node_modules/fhirwick/examples/oximeter.yaml';
  await run(project, 'node_modules/.bin/fhirwick', 'build', description, '--board', 'microbit', '--out', 'out');
  expect(readFileSync(join(project, 'out', 'firmware.hex'), 'utf8')).toMatch(/^:00000001FF/m);

  if (!hasTool('qemu-system-arm', 'make')) return;
  const own = tempFolder();
  await run(project, 'node_modules/.bin/fhirwick', 'new', own, '--board', 'microbit');
  expect(readdirSync(own).sort()).toEqual(['.gitignore', 'Makefile', 'device.yaml', 'main.c']);
  await expectOwnSensor(own, await launchGateway(), 'own');
});
