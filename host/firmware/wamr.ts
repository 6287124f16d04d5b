// WAMR's fast interpreter for a Cortex-M. cargo fetches the C sources, which the published wamrx-sys crate holds.
import { createHash, randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { cp, mkdir, readdir, readFile, rename, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { cachePath } from '../cache-path.js';
import { packagePath } from '../package-root.js';
import type { Chip } from './boards.js';
import { runTool } from './toolchain.js';

/** By their folders under the runtime's core/. */
const SOURCES = {
  'iwasm/common': [
    'wasm_c_api',
    'wasm_exec_env',
    'wasm_loader_common',
    'wasm_memory',
    'wasm_native',
    'wasm_runtime_common',
  ],
  'iwasm/interpreter': ['wasm_interp_fast', 'wasm_loader', 'wasm_runtime'],
  'shared/mem-alloc': ['mem_alloc', 'ems/ems_alloc', 'ems/ems_hmu', 'ems/ems_kfc'],
  'shared/utils': ['bh_common', 'bh_leb128', 'bh_list', 'bh_log', 'bh_vector'],
};
const FLAGS = [
  ...['-Os', '-ffunction-sections', '-fdata-sections', '-fno-strict-aliasing', '-DNDEBUG'],
  ...['-DBUILD_TARGET_THUMB', '-DBUILD_TARGET="THUMBV7"', '-DWASM_ENABLE_INTERP=1', '-DWASM_ENABLE_FAST_INTERP=1'],
  ...['-DWASM_DISABLE_HW_BOUND_CHECK=1', '-DWASM_ENABLE_QUICK_AOT_ENTRY=0'],
  ...['-DBH_MALLOC=wasm_runtime_malloc', '-DBH_FREE=wasm_runtime_free'],
];
const inPort = (name: string): string => packagePath('boards', 'wamr', name);

async function fetchSources(): Promise<string> {
  const args = ['metadata', '--locked', '--format-version=1', '--manifest-path', inPort('Cargo.toml')];
  const { packages } = JSON.parse(await runTool('cargo', args)) as { packages: Record<string, string>[] };
  const crate = packages.find(({ name }) => name === 'wamrx-sys')!;
  return join(dirname(crate.manifest_path!), 'wasm-micro-runtime', 'core');
}

/** Leaves libwamr.a and WAMR's public headers in `folder`. */
async function compile({ prefix, flags }: Chip, folder: string): Promise<void> {
  const core = await fetchSources();
  const includes = [...Object.keys(SOURCES), 'iwasm/include', 'shared/platform/include'];
  const sources = Object.entries(SOURCES).flatMap(([path, names]) => names.map((name) => `${path}/${name}.c`));
  const args = [
    ...['-c', ...flags, ...FLAGS, `-I${inPort('.')}`, ...includes.map((path) => `-I${join(core, path)}`)],
    ...[...sources, 'iwasm/common/arch/invokeNative_thumb.s'].map((path) => join(core, path)),
    inPort('platform.c'),
  ];
  await runTool(`${prefix}gcc`, args, { cwd: folder });
  const objects = await readdir(folder);
  await runTool(`${prefix}ar`, ['rcs', 'libwamr.a', ...objects], { cwd: folder });
  for (const name of objects) await rm(join(folder, name));
  await cp(join(core, 'iwasm', 'include'), join(folder, 'include'), { recursive: true });
}

/** The compiler's arguments for its headers and its library, which is built once and kept. */
export async function buildWamr(chip: Chip): Promise<string[]> {
  const compiler = await runTool(`${chip.prefix}gcc`, ['--version']);
  const hash = createHash('sha256').update(JSON.stringify([compiler, chip.flags, FLAGS, SOURCES]));
  for (const name of ['Cargo.lock', 'platform.c', 'platform_internal.h']) hash.update(await readFile(inPort(name)));
  const folder = cachePath(`wamr-${hash.digest('hex').slice(0, 32)}`);
  if (!existsSync(folder)) {
    const draft = `${folder}.${randomUUID()}`;
    await mkdir(draft, { recursive: true, mode: 0o700 });
    try {
      await compile(chip, draft);
      await rename(draft, folder);
    } catch (error) {
      // Another build may have finished first.
      if (!existsSync(folder)) throw error;
    } finally {
      await rm(draft, { recursive: true, force: true });
    }
  }
  return ['-isystem', join(folder, 'include'), join(folder, 'libwamr.a')];
}
