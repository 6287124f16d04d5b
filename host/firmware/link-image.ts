// Compiles the example firmware for a board, and measures it against the board's memory.
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { waveformsOf, type Capabilities } from '../model/capabilities.js';
import { FhirwickError } from '../model/errors.js';
import { LIMITS } from '../model/limits.js';
import { packagePath } from '../package-root.js';
import { type Board, regionOf } from './boards.js';
import { cBytes } from './c-text.js';
import { keyBytes, type UnitKey } from './key-image.js';
import { runTool, ToolFailure } from './toolchain.js';
import { buildWasm3, coreAsData } from './wasm3.js';

export interface ImageSize {
  flashBytes: number;
  /** On a Cortex-M, with the stack. */
  ramBytes: number;
}

export interface ImageJob {
  board: Board & Required<Pick<Board, 'firmware'>>;
  capabilities: Capabilities;
  mtu: number;
  wasm: Uint8Array;
  key?: UnitKey;
  /** Holds the C API's sources, and receives firmware.elf and firmware.hex. */
  folder: string;
}

const WARNINGS = ['-std=c99', '-Wall', '-Wextra'];
const inBoards = (path: string): string => packagePath('boards', path);

function cortexFlags(board: Board, cpu: string): string[] {
  return [
    ...[`-mcpu=${cpu}`, '-mthumb', '-Os', '-g', '-ffunction-sections', '-fdata-sections', `-I${inBoards('cortex-m')}`],
    ...['-nostartfiles', '--specs=nano.specs', '--specs=nosys.specs', '-Wl,--gc-sections'],
    ...['-T', inBoards(`${board.name}/memory.ld`), '-T', inBoards('cortex-m/sections.ld')],
  ];
}

/** What the engine and the key add to the compiler's command line. */
async function generatedInputs({ board, wasm, key, folder }: ImageJob): Promise<string[]> {
  const inputs: string[] = [];
  if (key) {
    const attributes = '__attribute__((section(".key"), used, aligned(4)))';
    inputs.push(join(folder, 'key.c'));
    await writeFile(inputs[0]!, `${attributes} const unsigned char unit_key[] = {\n${cBytes(keyBytes(key))}\n};\n`);
  }
  if (board.firmware.engine === 'wasm2c') return [...inputs, join(folder, 'fhirwick_wasm2c.c')];
  await writeFile(join(folder, 'fhirwick_wasm.inc'), await coreAsData(wasm));
  return [...inputs, await buildWasm3(board.firmware.cpu!), '-lm'];
}

function doesNotFit({ board, capabilities, mtu }: ImageJob, region: 'FLASH' | 'RAM', over: number): FhirwickError {
  const { bytes } = regionOf(board, region);
  const { metrics, settings, alerts } = capabilities;
  const waveforms = waveformsOf(capabilities).length;
  const remedies = [
    region === 'RAM' && mtu > LIMITS.minMtuBytes && `a smaller --mtu (now ${mtu})`,
    waveforms > 0 && `fewer waveforms (${waveforms}, each with a buffer of that size)`,
    `fewer metrics (${metrics.length}), settings (${settings.length}) or alerts (${alerts.length})`,
    'shorter names and code lists',
  ];
  return new FhirwickError(
    'too-large',
    `The device does not fit the ${board.name}: it needs ${bytes + over} B of ${region === 'RAM' ? 'RAM' : 'flash'}, ` +
      `and there are ${bytes} B.\nTry ${remedies.filter(Boolean).join(', or ')}.`,
  );
}

export async function linkImage(job: ImageJob): Promise<ImageSize> {
  const { board, folder } = job;
  const { cpu, sources } = board.firmware;
  const prefix = cpu ? 'arm-none-eabi-' : '';
  const elf = join(folder, 'firmware.elf');
  const args = [
    ...WARNINGS,
    ...(cpu ? cortexFlags(board, cpu) : ['-O2']),
    ...[`-I${folder}`, `-I${inBoards('example')}`, `-ffile-prefix-map=${folder}=.`, '-o', elf],
    ...['example/main.c', 'example/feed.c', ...sources].map(inBoards),
    ...['fhirwick.c', 'fhirwick_slipmux.c'].map((name) => join(folder, name)),
    ...(await generatedInputs(job)),
  ];
  await runTool(cpu ? `${prefix}gcc` : 'cc', args).catch((error: unknown) => {
    const overflow = error instanceof ToolFailure && /region `(FLASH|RAM)' overflowed by (\d+)/.exec(error.stderr);
    throw overflow ? doesNotFit(job, overflow[1] as 'FLASH' | 'RAM', Number(overflow[2])) : error;
  });
  if (cpu) await runTool(`${prefix}objcopy`, ['-O', 'ihex', elf, join(folder, 'firmware.hex')]);
  const table = await runTool(`${prefix}size`, [elf]);
  const [text = 0, data = 0, bss = 0] = table.split('\n')[1]!.trim().split(/\s+/).map(Number);
  return { flashBytes: text + data, ramBytes: data + bss };
}
