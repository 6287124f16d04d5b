import { existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { describe, expect, it } from 'vitest';
import { boardNamed } from '../../../host/firmware/boards.js';
import { Emulator } from '../../../host/firmware/emulator.js';
import { packagePath } from '../../../host/package-root.js';
import { runCli } from '../../support/cli.js';
import { start, succeeded } from '../../support/process.js';
import { tempFolder } from '../../support/scratch.js';
import { hasTool } from '../../support/tools.js';
import { build, example, hasArmTools } from './support.js';

const KEY = packagePath('test', 'golden', 'key-image', 'unit.key');
const OXIMETER = example('oximeter');
const inBoards = (path: string) => packagePath('boards', path);

describe.runIf(hasArmTools() && hasTool('cc', 'c++', 'cargo'))('fhirwick build', () => {
  it('makes one image for a production run, to which --key adds only the key', async () => {
    const [plain, keyed] = await Promise.all([build(OXIMETER, 'microbit'), build(OXIMETER, 'microbit', '--key', KEY)]);
    const data = (folder: string, name: string) => readFileSync(join(folder, name), 'latin1').match(/^:.{6}00.*/gm)!;
    const key = data(keyed.folder, 'key.hex');
    expect(data(keyed.folder, 'firmware.hex')).toEqual([...data(plain.folder, 'firmware.hex'), ...key]);
    for (const name of ['firmware.elf', 'firmware.hex', 'key.hex']) {
      expect(statSync(join(keyed.folder, name)).mode & 0o077, name).toBe(0);
    }

    const symbols = await succeeded(start('arm-none-eabi-nm', [join(plain.folder, 'firmware.elf')]));
    expect(symbols).toContain('w2c_core_');
    expect(symbols).not.toMatch(/alloc|sbrk/);
    const unkeyed = Emulator.start({ board: boardNamed('microbit'), folder: plain.folder, cable: new PassThrough() });
    await expect(unkeyed).rejects.toThrow('The board halted: no key.');
  });

  it.each([
    [[], 'm3_ParseModule'],
    [['--engine', 'wamr'], 'wasm_runtime_load_ex'],
  ])('puts core.wasm itself into the interpreted image, given %j', async (flags, loader) => {
    const { folder } = await build(OXIMETER, 'mps2-an386', ...flags);
    const image = readFileSync(join(folder, 'firmware.elf'));
    expect(image.includes(readFileSync(join(folder, 'core.wasm')))).toBe(true);
    expect(image.includes(loader)).toBe(true);
  });

  it('writes C that compiles without a warning, and a header that C++ takes', async () => {
    const { folder } = await build(OXIMETER, 'microbit');
    const flags = ['-Wall', '-Wextra', '-Werror', '-fsyntax-only', `-I${folder}`, `-I${inBoards('example')}`];
    const example = ['example/main.c', 'example/feed.c', 'project/main.c'].map(inBoards);
    const ports = [
      'cortex-m/startup.c',
      'bare-metal/board.c',
      'bare-metal/ram-flash.c',
      'microbit/nrf51.c',
      'mps2-an386/an386.c',
    ].map(inBoards);
    const api = ['fhirwick.c', 'fhirwick_wasm2c.c', 'fhirwick_slipmux.c'].map((name) => join(folder, name));
    const arm = [
      ...flags,
      '-mcpu=cortex-m0',
      `-I${inBoards('cortex-m')}`,
      `-I${inBoards('bare-metal')}`,
      ...example,
      ...ports,
      ...api,
    ];
    await succeeded(start('arm-none-eabi-gcc', arm));
    await succeeded(start('cc', [...flags, inBoards('linux/linux.c')]));
    await succeeded(start('c++', [...flags, '-xc++', join(folder, 'fhirwick_slipmux.h')]));
  });

  it('refuses a device that does not fit, says what to shrink, and writes nothing', async () => {
    const folder = tempFolder();
    const lead = /^.*key: ecg.*\n/m;
    // Each at a rate of its own, as leads that are sampled together share a buffer.
    const twelveLeads = readFileSync(example('ecg-patch'), 'utf8').replace(lead, (line) =>
      Array.from({ length: 12 }, (_, at) =>
        line.replace('key: ecg', `key: lead${at}`).replace('360', `${300 + at}`),
      ).join(''),
    );
    writeFileSync(join(folder, 'device.yaml'), twelveLeads);
    const flags = ['--board', 'microbit', '--mtu', '1280', '--out', join(folder, 'out')];
    const { code, stderr } = await runCli(['build', join(folder, 'device.yaml'), ...flags]);
    expect(stderr).toMatch(/does not fit the microbit: it needs \d+ B of RAM, and there are 16384 B/);
    expect(stderr).toMatch(/smaller --mtu \(now 1280\), or fewer waveforms \(12/);
    expect(code).toBe(2);
    expect(existsSync(join(folder, 'out'))).toBe(false);
  });
});
