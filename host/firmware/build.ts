import { chmod, copyFile, mkdir, readdir, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { buildCore, type BuiltCore } from '../description/core-build.js';
import { waveformsOf, type Capabilities } from '../model/capabilities.js';
import { FhirwickError, messageOf } from '../model/errors.js';
import { packagePath } from '../package-root.js';
import type { Board } from './boards.js';
import { keyImage, type UnitKey } from './key-image.js';
import { type ImageSize, linkImage } from './link-image.js';
import { namesHeader } from './names-header.js';
import { withScratch } from './scratch.js';
import { coreAsC } from './wasm2c.js';

export interface BuildOptions {
  board: Board;
  out: string;
  /** The board's own by default. */
  mtu?: number;
  hardwareAes?: boolean;
  /** Merged into the image, which is then for one unit only. */
  key?: UnitKey;
}

export interface Build {
  /** Names in the output folder. */
  files: string[];
  mtu: number;
  wasmBytes: number;
  /** The part of its linear memory that the core uses. */
  memoryBytes: number;
  image?: ImageSize;
}

const PRIVATE = 0o700;

function defaultMtu({ mtu, waveformMtu = mtu }: Board, capabilities: Capabilities): number {
  return waveformsOf(capabilities).length > 0 ? waveformMtu : mtu;
}

async function publish(folder: string, files: string[], out: string): Promise<void> {
  try {
    await mkdir(out, { recursive: true });
    // What an earlier build left must not pass for this one's.
    const stale = ['firmware.elf', 'firmware.hex', 'key.hex', 'key.bin'];
    for (const name of new Set([...stale, ...files])) await rm(join(out, name), { force: true });
    for (const name of files) await copyFile(join(folder, name), join(out, name));
  } catch (error) {
    throw new FhirwickError('input', `Cannot write to ${out}: ${messageOf(error)}`);
  }
}

/** As `buildFirmware`, around a core that is already compiled. */
export function packageCore(capabilities: Capabilities, core: BuiltCore, options: BuildOptions): Promise<Build> {
  const { board, key, mtu = defaultMtu(board, capabilities), hardwareAes = false } = options;
  const { wasm, memoryTop } = core;
  return withScratch(async (folder) => {
    const api = await readdir(packagePath('boards', 'api'));
    for (const name of api) await copyFile(packagePath('boards', 'api', name), join(folder, name));
    await writeFile(join(folder, 'fhirwick_device.h'), namesHeader(capabilities, { mtu, memoryTop, hardwareAes }));
    await writeFile(join(folder, 'fhirwick_core.inc'), await coreAsC(wasm, folder));

    const { firmware } = board;
    const image =
      firmware && (await linkImage({ board: { ...board, firmware }, capabilities, mtu, wasm, key, folder }));
    const unitFiles = [...(firmware ? ['firmware.elf'] : []), ...(firmware?.cpu ? ['firmware.hex'] : [])];
    if (key) {
      const { fileName, content } = keyImage(board, key);
      await writeFile(join(folder, fileName), content);
      unitFiles.push(fileName);
      for (const name of unitFiles)
        await chmod(join(folder, name), name === 'firmware.elf' ? PRIVATE : PRIVATE & 0o666);
    }
    const files = [...unitFiles, 'core.wasm', 'fhirwick_device.h', 'fhirwick_core.inc', ...api];
    await publish(folder, files, options.out);
    return { files, mtu, wasmBytes: wasm.length, memoryBytes: memoryTop, image };
  });
}

/** Writes the core, its C sources and the board's image. A build that fails leaves `out` as it was. */
export async function buildFirmware(capabilities: Capabilities, options: BuildOptions): Promise<Build> {
  const { board, mtu = defaultMtu(board, capabilities), hardwareAes = false } = options;
  if (hardwareAes && !board.hardwareAes)
    throw new FhirwickError('input', `The ${board.name} port has no hardware AES.`);
  return packageCore(capabilities, await buildCore(capabilities, { mtu, hardwareAes }), options);
}
