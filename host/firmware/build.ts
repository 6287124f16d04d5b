import { chmod, copyFile, mkdir, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { buildCore, type BuiltCore } from '../description/core-build.js';
import type { Capabilities } from '../model/capabilities.js';
import { FhirwickError, messageOf } from '../model/errors.js';
import { type BuildOptions, settle, type SettledOptions } from './build-options.js';
import { ENGINE_FILES, writeSources } from './c-sources.js';
import { keyImage } from './key-image.js';
import { type ImageSize, linkImage } from './link-image.js';
import { linkedParts, SBOM_FILE, sbomText, wasm2cTool } from './sbom.js';
import { withScratch } from './scratch.js';
import { UPDATE_FILES } from './update-sources.js';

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

async function publish(folder: string, files: string[], out: string): Promise<void> {
  try {
    await mkdir(out, { recursive: true });
    // What an earlier build left must not pass for this one's.
    const stale = ['firmware.elf', 'firmware.hex', 'key.hex', 'key.bin', ...ENGINE_FILES, ...UPDATE_FILES];
    for (const name of new Set([...stale, ...files])) await rm(join(out, name), { force: true });
    for (const name of files) await copyFile(join(folder, name), join(out, name));
  } catch (error) {
    throw new FhirwickError('input', `Cannot write to ${out}: ${messageOf(error)}`);
  }
}

async function writeSbom(
  folder: string,
  capabilities: Capabilities,
  wasm: Uint8Array,
  { board: { firmware }, engine, trust }: SettledOptions,
): Promise<void> {
  const { libraries, tools = [] } = firmware ? await linkedParts(firmware.chip, engine, trust !== undefined) : {};
  const image = firmware && (await readFile(join(folder, firmware.chip ? 'firmware.hex' : 'firmware.elf')));
  if (engine === 'wasm2c') tools.push(wasm2cTool());
  await writeFile(join(folder, SBOM_FILE), sbomText({ capabilities, wasm, image, libraries, tools }));
}

/** As `buildFirmware`, around a core that is already compiled. */
export function packageCore(capabilities: Capabilities, core: BuiltCore, options: BuildOptions): Promise<Build> {
  const settled = settle(capabilities, options);
  const { board, key, mtu } = settled;
  const { wasm, memoryTop } = core;
  return withScratch(async (folder) => {
    const sources = await writeSources(folder, capabilities, core, settled);
    const { firmware } = board;
    const image = firmware && (await linkImage({ ...settled, board: { ...board, firmware }, capabilities, folder }));
    const unitFiles = [...(firmware ? ['firmware.elf'] : []), ...(firmware?.chip ? ['firmware.hex'] : [])];
    if (key) {
      const { fileName, content } = keyImage(board, key);
      await writeFile(join(folder, fileName), content);
      unitFiles.push(fileName);
      for (const name of unitFiles)
        await chmod(join(folder, name), name === 'firmware.elf' ? PRIVATE : PRIVATE & 0o666);
    }
    await writeSbom(folder, capabilities, wasm, settled);
    const files = [...unitFiles, ...sources, SBOM_FILE];
    await publish(folder, files, options.out);
    return { files, mtu, wasmBytes: wasm.length, memoryBytes: memoryTop, image };
  });
}

/** Writes the core, its C sources and the board's image. A build that fails leaves `out` as it was. */
export async function buildFirmware(capabilities: Capabilities, options: BuildOptions): Promise<Build> {
  const { mtu, hardwareAes, writeUnit, trust } = settle(capabilities, options);
  const core = await buildCore(capabilities, { mtu, hardwareAes, writeUnit, updates: trust !== undefined });
  return packageCore(capabilities, core, options);
}
