// The printed commands go through a shell to the real tools. There is no probe, so what would reach it is listed.
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { boardNamed, regionOf } from '../../../host/firmware/boards.js';
import { packagePath } from '../../../host/package-root.js';
import { cli } from '../../support/cli.js';
import { start, succeeded } from '../../support/process.js';
import { tempFolder } from '../../support/scratch.js';
import { hasPython, hasTool, python } from '../../support/tools.js';
import { example, hasArmTools } from './support.js';

const KEY = packagePath('test', 'golden', 'key-image', 'unit.key');
const PAGE_BYTES = 1024;

describe.runIf(hasArmTools())('the flashing commands that `build` prints', () => {
  const out = join(tempFolder(), `it's a "$folder" [x]`);
  let printed: string;

  beforeAll(async () => {
    printed = await cli(['build', example('oximeter'), '--board', 'microbit', '--key', KEY, '--out', out]);
  });

  async function argumentsFor(tool: string): Promise<string[]> {
    const [, line] = new RegExp(`^ {2}${tool} (.*)`, 'm').exec(printed)!;
    return (await succeeded(start('sh', ['-c', `printf '%s\\n' ${line}`]))).trimEnd().split('\n');
  }

  it.runIf(hasPython('pyocd'))("have pyOCD erase the image's pages and the key's, and no other", async () => {
    const script = packagePath('test', 'interop', 'boards', 'flashing.py');
    const erased = await succeeded(start(python, [script, ...(await argumentsFor('pyocd'))]));
    const flashBytes = Number(/^flash +([\d,]+)/m.exec(printed)![1]!.replace(',', ''));
    const imagePages = Array.from({ length: Math.ceil(flashBytes / PAGE_BYTES) }, (_, page) => page * PAGE_BYTES);
    const keyPage = regionOf(boardNamed('microbit'), 'KEY').origin;
    expect(erased.trim().split('\n').map(Number)).toEqual([...imagePages, keyPage]);
  });

  it.runIf(hasTool('openocd'))('have OpenOCD write and verify the file, with no mass erase', async () => {
    const args = await argumentsFor('openocd');
    const listed = ['init', 'reset', 'flash', 'verify_image', 'poll'].map(
      (name) => `proc ${name} args { echo "> ${name} [join $args |]" }`,
    );
    const { stderr, code } = await start('openocd', args.toSpliced(args.indexOf('-c'), 0, '-c', listed.join('\n')))
      .done;
    const hex = join(out, 'firmware.hex');
    expect(stderr.match(/^> (flash|verify).*/gm)).toEqual([
      `> flash write_image|erase|${hex}`,
      `> verify_image ${hex}`,
    ]);
    expect(code).toBe(0);
  });
});
