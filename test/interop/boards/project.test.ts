import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { cli, runCli, spawnCli } from '../../support/cli.js';
import { launchGateway, type TestGateway } from '../../support/gateway.js';
import { start, succeeded } from '../../support/process.js';
import { tempFolder } from '../../support/scratch.js';
import { hasTool } from '../../support/tools.js';
import { edit, emulateProject, expectOwnSensor } from './project.js';
import { hasArmTools, hasRiscvTools } from './support.js';

async function newProject(board: string): Promise<string> {
  const project = join(tempFolder(), 'my device');
  // The Makefile runs the script that wrote it, so that has to be the one with every command in it.
  const { spawnargs } = (await spawnCli(['--version'])).child;
  await succeeded(start(process.execPath, [spawnargs[1]!, 'new', project, '--board', board]));
  return project;
}

describe.runIf(hasArmTools() && hasRiscvTools() && hasTool('cc', 'cargo', 'make'))('a project from `new`', () => {
  let gateway: TestGateway;
  beforeAll(async () => void (gateway = await launchGateway()));

  it.each(['microbit', 'mps2-an386', 'riscv-virt'])(
    'runs as written on %s, with values marked as a test',
    async (board) => {
      const served = await emulateProject(await newProject(board), gateway, board);
      expect(served.map(({ valueQuantity }) => valueQuantity.value).sort()).toEqual([60, 60, 60, 97, 97, 97]);
      for (const observation of served) expect(JSON.stringify(observation)).toMatch(/HTEST|test-data/);
    },
  );

  it('remakes the core when its YAML changes, and sends its own sensor as FHIR', async () => {
    await expectOwnSensor(await newProject('linux'), gateway, 'own');
  });

  it('never declares a replay, as the example that plays a recording does', async () => {
    const project = await newProject('riscv-virt');
    const symbolsOf = async (device: string) => {
      const out = tempFolder();
      await cli(['build', device, '--board', 'riscv-virt', '--out', out]);
      return succeeded(start('riscv64-unknown-elf-nm', [join(out, 'firmware.elf')]));
    };
    expect(await symbolsOf(join(project, 'device.yaml'))).toContain('fhirwick_declare_replay');
    expect(await symbolsOf(project)).not.toContain('fhirwick_declare_replay');
  });

  it("shows the compiler's words for a fault in its C, with the line", async () => {
    const project = await newProject('microbit');
    edit(project, 'main.c', 'FHIRWICK_METRIC_PULSE', 'FHIRWICK_METRIC_PLUSE');
    const line = readFileSync(join(project, 'main.c'), 'utf8').split('PLUSE')[0]!.split('\n').length;
    const { code, stderr } = await runCli(['build', project, '--board', 'microbit', '--out', tempFolder()]);
    expect(stderr).toMatch(new RegExp(`main.c:${line}:.*PLUSE' undeclared`));
    expect(code).toBe(2);
  });
});
