// Compiles the example firmware, or a project's, for a board, and measures it against the board's memory.
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { waveformsOf, type Capabilities } from '../model/capabilities.js';
import { FhirwickError } from '../model/errors.js';
import { LIMITS } from '../model/limits.js';
import { packagePath } from '../package-root.js';
import { type Board, type Chip, type Engine, type Interpreter, regionOf } from './boards.js';
import type { BuildOptions } from './build-options.js';
import { cBytes } from './c-text.js';
import { keyBytes } from './key-image.js';
import { buildMbedtls } from './mbedtls.js';
import { runTool, ToolFailure } from './toolchain.js';
import { updateSources } from './update-sources.js';
import { buildWamr } from './wamr.js';
import { buildWasm3 } from './wasm3.js';

export interface ImageSize {
  flashBytes: number;
  /** On a chip, with the stack. */
  ramBytes: number;
}

export interface ImageJob extends Pick<BuildOptions, 'key' | 'trust' | 'debug' | 'project' | 'paced' | 'onWarnings'> {
  board: Board & Required<Pick<Board, 'firmware'>>;
  engine: Engine;
  capabilities: Capabilities;
  mtu: number;
  /** Holds the sources of the C API and the engine, and receives firmware.elf and firmware.hex. */
  folder: string;
}

/** A board's own stack is cut to the example's needs. A user's drivers, and unoptimised code, get this much more. */
const MORE_STACK_BYTES = 1024;
const inBoards = (path: string): string => packagePath('boards', path);

function chipFlags({ board, project, debug }: ImageJob, chip: Chip): string[] {
  return [
    ...[...chip.flags, '-g', '-ffunction-sections', '-fdata-sections'],
    ...['bare-metal', 'cortex-m'].map((folder) => `-I${inBoards(folder)}`),
    ...['-nostartfiles', ...chip.linkFlags, '-Wl,--gc-sections,-z,noexecstack'],
    ...(project || debug ? [`-Wl,--defsym=MORE_STACK_BYTES=${MORE_STACK_BYTES}`] : []),
    ...['-T', inBoards(`${board.name}/memory.ld`), '-T', inBoards('bare-metal/sections.ld')],
  ];
}

function optimisation({ board: { firmware }, capabilities }: ImageJob): string[] {
  if (!firmware.chip) return ['-O2'];
  return ['-Os', ...(waveformsOf(capabilities).length > 0 ? [] : (firmware.chip.sizeFlags ?? []))];
}

function applicationInputs({ project, paced }: ImageJob): string[] {
  if (!project) return ['-std=c99', ...['example/main.c', 'example/feed.c'].map(inBoards)];
  return ['-std=gnu11', ...project.sources, ...(paced ? ['-DBOARD_PACED', inBoards('example/pace.c')] : [])];
}

async function keyInputs({ key, folder }: ImageJob): Promise<string[]> {
  if (!key) return [];
  const attributes = '__attribute__((section(".key"), used, aligned(4)))';
  const path = join(folder, 'key.c');
  await writeFile(path, `${attributes} const unsigned char unit_key[] = {\n${cBytes(keyBytes(key))}\n};\n`);
  return [path];
}

/** What links an interpreter into a board's image. */
export async function interpreterInputs(board: Board, engine: Interpreter): Promise<string[]> {
  const chip = board.firmware!.chip!;
  return [...(engine === 'wamr' ? await buildWamr(chip) : [await buildWasm3(board.name, chip)]), '-lm'];
}

async function updateInputs({ board, engine, folder, trust }: ImageJob): Promise<string[]> {
  if (!trust) return [];
  const { chip, slotSources } = board.firmware;
  return [
    ...slotSources!.map(inBoards),
    ...updateSources(engine).map((name) => join(folder, name)),
    ...(await buildMbedtls(chip!)),
  ];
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

function explain(job: ImageJob, error: unknown): unknown {
  if (!(error instanceof ToolFailure)) return error;
  const overflow = /region `(FLASH|RAM)' overflowed by (\d+)/.exec(error.stderr);
  if (overflow) return doesNotFit(job, overflow[1] as 'FLASH' | 'RAM', Number(overflow[2]));
  // The fault is most likely in the user's own C, so they need all that the compiler said.
  return job.project ? new FhirwickError('input', `The project did not compile.\n${error.stderr.trimEnd()}`) : error;
}

export async function linkImage(job: ImageJob): Promise<ImageSize> {
  const { board, engine, folder, debug, project, onWarnings } = job;
  const { chip, sources } = board.firmware;
  const prefix = chip?.prefix ?? '';
  const elf = join(folder, 'firmware.elf');
  const args = [
    ...['-Wall', '-Wextra', ...(debug ? ['-O0', '-g'] : optimisation(job))],
    engine === 'wasm2c' ? '-DFHIRWICK_LINK_EXPORTS' : '-DFHIRWICK_INTERPRETED=1',
    ...(chip ? chipFlags(job, chip) : []),
    ...[`-I${folder}`, `-I${inBoards('example')}`, `-ffile-prefix-map=${folder}=.`, '-o', elf],
    ...applicationInputs(job),
    ...sources.map(inBoards),
    ...['fhirwick.c', 'fhirwick_slipmux.c', `fhirwick_${engine}.c`].map((name) => join(folder, name)),
    ...(await keyInputs(job)),
    ...(await updateInputs(job)),
    ...(engine === 'wasm2c' ? [] : await interpreterInputs(board, engine)),
    ...(project ? ['-lm'] : []),
  ];
  await runTool(chip ? `${prefix}gcc` : 'cc', args, { onWarnings }).catch((error: unknown) => {
    throw explain(job, error);
  });
  if (chip) await runTool(`${prefix}objcopy`, ['-O', 'ihex', elf, join(folder, 'firmware.hex')]);
  const table = await runTool(`${prefix}size`, [elf]);
  const [text = 0, data = 0, bss = 0] = table.split('\n')[1]!.trim().split(/\s+/).map(Number);
  return { flashBytes: text + data, ramBytes: data + bss };
}
