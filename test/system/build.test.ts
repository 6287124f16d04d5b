import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { packagePath } from '../../host/package-root.js';
import { cli, runCli } from '../support/cli.js';
import { tempFolder } from '../support/scratch.js';

const OXIMETER = packagePath('examples', 'oximeter.yaml');
const golden = (name: string) => packagePath('test', 'golden', 'key-image', name);
const noTools = { env: { PATH: '' } };

describe('fhirwick build', () => {
  it('writes the module and its C with Node alone', async () => {
    const out = join(tempFolder(), 'a folder');
    const printed = await cli(['build', OXIMETER, '--board', 'wasm', '--out', out], noTools);
    const wasm = readFileSync(join(out, 'core.wasm'));
    expect(WebAssembly.validate(wasm)).toBe(true);
    expect(printed).toContain(`core.wasm  ${wasm.length.toLocaleString('en-US')} B`);
    expect(readFileSync(join(out, 'fhirwick_device.h'), 'utf8')).toContain('#define FHIRWICK_METRIC_PULSE 1');
  });

  it("leaves one engine's C in the folder, and the build files name it", async () => {
    const out = tempFolder();
    const engines = () => readdirSync(out).filter((name) => /_(wasm2c|wamr)\.c$/.test(name));
    for (const [flags, engine] of [
      [['--engine', 'wamr'], 'fhirwick_wamr.c'],
      [[], 'fhirwick_wasm2c.c'],
    ] as const) {
      await cli(['build', OXIMETER, '--board', 'wasm', '--out', out, ...flags], noTools);
      expect(engines()).toEqual([engine]);
      for (const name of ['fhirwick.mk', 'fhirwick.cmake'])
        expect(readFileSync(join(out, name), 'utf8')).toContain(engine);
    }
  });

  it('gives the install line for a missing toolchain', async () => {
    const flags = ['--board', 'microbit', '--mtu', '1024', '--out', tempFolder()];
    expect(await runCli(['build', OXIMETER, ...flags], noTools)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('sudo apt-get install gcc-arm-none-eabi libnewlib-arm-none-eabi'),
    });
  });

  it.each([
    [['--board', 'esp32'], 'wasm, microbit, mps2-an386, linux'],
    [['--board', 'wasm', '--mtu', '64'], 'from 128 to 1280'],
    [['--board', 'wasm', '--write-unit', '12'], 'one of 4, 8, 16, 32'],
    [['--board', 'microbit', '--engine', 'wamr'], 'for --board wasm or mps2-an386, not microbit'],
    [['--board', 'linux', '--hardware-aes'], 'no hardware AES'],
    [['--board', 'wasm', '--key', OXIMETER], 'not a key file'],
  ])('refuses %j', async (flags, cause) => {
    const outcome = await runCli(['build', OXIMETER, '--out', tempFolder(), ...flags]);
    expect(outcome).toMatchObject({ code: 2, stderr: expect.stringContaining(cause) });
  });
});

describe('fhirwick new', () => {
  it('writes a project whose description is good, and never into a folder that holds something', async () => {
    const project = join(tempFolder(), 'a', 'project');
    await cli(['new', project, '--board', 'microbit'], noTools);
    expect(await cli(['check', join(project, 'device.yaml')])).toContain('spo2');
    expect(readFileSync(join(project, 'Makefile'), 'utf8')).toContain('BOARD = microbit\n');

    const used = tempFolder();
    writeFileSync(join(used, 'notes.txt'), 'mine');
    const outcome = await runCli(['new', used, '--board', 'microbit']);
    expect(outcome).toMatchObject({ code: 2, stderr: expect.stringContaining('not empty') });
    expect(readdirSync(used)).toEqual(['notes.txt']);
    const build = await runCli(['build', used, '--board', 'microbit', '--out', tempFolder()]);
    expect(build).toMatchObject({ code: 2, stderr: expect.stringContaining('a folder with no device.yaml') });
  });
});

describe('fhirwick key-image', () => {
  it("writes version 1's bytes, privately, and never over another file", async () => {
    const out = join(tempFolder(), 'unit.hex');
    const args = ['key-image', golden('unit.key'), '--board', 'microbit', '--out', out];
    await cli(args);
    expect(readFileSync(out)).toEqual(readFileSync(golden('microbit.hex')));
    expect(statSync(out).mode & 0o077).toBe(0);
    expect(await runCli(args)).toMatchObject({ code: 2, stderr: expect.stringContaining('it exists') });
  });
});
