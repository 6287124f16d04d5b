import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { cBytes } from '../../../host/firmware/c-text.js';
import { cli } from '../../support/cli.js';
import { launchGateway } from '../../support/gateway.js';
import { start, succeeded } from '../../support/process.js';
import { tempFolder } from '../../support/scratch.js';
import { hasTool } from '../../support/tools.js';
import { edit } from './project.js';
import { DROP_IN } from './script.js';
import { build, example, hasArmTools } from './support.js';

describe.runIf(hasTool('cc', 'make'))('the C API, over a port with 16-byte units', () => {
  let folder: string;
  let lines: string[];

  beforeAll(async () => {
    ({ folder } = await build(example('oximeter'), 'wasm', '--write-unit', '16'));
    await succeeded(start('make', ['-C', DROP_IN, `FHIRWICK=${folder}`, `${folder}/port`]));
    lines = (await succeeded(start(join(folder, 'port'), []))).split('\n');
  });

  it('tells which argument a start refused', () => {
    expect(lines.filter((line) => line.startsWith('start'))).toEqual([
      'start -1 2 page_size is no power of two from 1,024 to 262,144',
      'start -1 3 page_count is under 6',
      'start -1 4 page_count is over 4,096',
      "start -1 6 the key's id_length is not from 1 to 7",
      'start -5 16 no key',
      'start -1 17 the port lacks a function',
      'start -1 17 the port lacks a function',
      'start 0 0 none',
    ]);
  });

  it('passes on a failed read', () => expect(lines).toContain('with failed reads -3, and without 0'));
  it('erases only when the firmware says', () => expect(lines).toContain('erases: many 1, unchosen 0'));
  it('writes whole units, once each', () => expect(lines).toContain('bad writes: 0'));

  it("keeps the core optimised in a Make project's debug build, and nothing else", async () => {
    const objects = ['fhirwick_wasm2c.o', 'fhirwick.o'];
    const commands = await succeeded(
      start('make', ['-n', '-f', 'fhirwick.mk', 'CFLAGS=-O0', ...objects], { cwd: folder }),
    );
    expect(commands.match(/-O0.*?(?= +-c)/g)).toEqual(['-O0 -Os', '-O0']);
  });
});

it.runIf(hasArmTools() && hasTool('cargo')).each(['wasm3', 'wamr'])(
  '%s runs another module from flash, refuses half of one, and can be restarted again and again',
  async (engine) => {
    const project = tempFolder();
    await cli(['new', project, '--board', 'mps2-an386']);
    // The oximeter has a setting, and more memory, and the project's own module has neither.
    const { folder } = await build(example('oximeter'), 'wasm');
    writeFileSync(join(project, 'other.h'), cBytes(readFileSync(join(folder, 'core.wasm'))));
    edit(
      project,
      'main.c',
      '#include "board.h"',
      '$&\n#include "fhirwick_interpreter.h"\n\nstatic const uint8_t other[] = {\n#include "other.h"\n};',
    );
    const trial = `const fhirwick_key *key = board_start(argc, argv);
      for (int round = 0; round < 8; round++) {
        fhirwick_engine_use_module(other, sizeof other / 2);
        if (fhirwick_start(&board_port, key) != FHIRWICK_TRAPPED) board_fail("half a module ran");
        fhirwick_engine_use_module(NULL, 0);
        if (fhirwick_start(&board_port, key) || fhirwick_setting(0) != -1) board_fail("not the first module");
        fhirwick_engine_use_module(other, sizeof other);
        if (fhirwick_start(&board_port, key) || fhirwick_setting(0) != 90) board_fail("not the other module");
      }
      board_fail("all is well");`;
    edit(project, 'main.c', /fhirwick_result started = .*\n.*/, trial);
    const gateway = await launchGateway();
    const flags = ['--engine', engine, '--key', await gateway.provision(engine), '--gateway', gateway.coapUrl];
    await expect(cli(['emulate', project, '--board', 'mps2-an386', ...flags])).rejects.toThrow('halted: all is well');
  },
);
