import { truncateSync } from 'node:fs';
import { Readable } from 'node:stream';
import { expect, it } from 'vitest';
import { readWholeFile, readWholeStream } from '../../../host/input/whole-file.js';
import { runCli } from '../../support/cli.js';
import { fileWith } from '../../support/replay.js';

function fileOfSize(size: number): string {
  const path = fileWith('{', 'big.json');
  truncateSync(path, size);
  return path;
}

it('reads a file up to its limit, and not a byte more', () => {
  expect(readWholeFile(fileOfSize(256 * 1024), 'yaml')).toHaveLength(256 * 1024);
  expect(() => readWholeFile(fileOfSize(256 * 1024 + 1), 'yaml')).toThrow(/big\.json is over 256 KiB/);
});

it('refuses a stream that never ends', async () => {
  const endless = new Readable({ read: () => endless.push(Buffer.alloc(65_536)) });
  await expect(readWholeStream(endless, 'stdin', 'capture')).rejects.toThrow('stdin is over 16 MiB');
});

it.each([
  [['import'], '4 MiB'],
  [['gateway', '--config'], '256 KiB'],
])('refuses 200 MB for %j', async (args, limit) => {
  expect(await runCli([...args, fileOfSize(200e6)])).toMatchObject({ code: 2, stderr: expect.stringContaining(limit) });
});
