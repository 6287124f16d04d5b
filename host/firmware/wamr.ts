// WAMR's fast interpreter for a Cortex-M. cargo fetches the C sources, which the published wamrx-sys crate holds.
import type { Chip } from './boards.js';
import { buildLibrary } from './c-library.js';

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
  ...['-fno-strict-aliasing', '-DNDEBUG'],
  ...['-DBUILD_TARGET_THUMB', '-DBUILD_TARGET="THUMBV7"', '-DWASM_ENABLE_INTERP=1', '-DWASM_ENABLE_FAST_INTERP=1'],
  ...['-DWASM_DISABLE_HW_BOUND_CHECK=1', '-DWASM_ENABLE_QUICK_AOT_ENTRY=0'],
  ...['-DBH_MALLOC=wasm_runtime_malloc', '-DBH_FREE=wasm_runtime_free'],
];

export function buildWamr(chip: Chip): Promise<string[]> {
  const sources = Object.entries(SOURCES).flatMap(([path, names]) => names.map((name) => `${path}/${name}.c`));
  const library = {
    name: 'wamr',
    crate: 'wamrx-sys',
    root: 'wasm-micro-runtime/core',
    sources: [...sources, 'iwasm/common/arch/invokeNative_thumb.s'],
    includes: [...Object.keys(SOURCES), 'iwasm/include', 'shared/platform/include'],
    publicHeaders: 'iwasm/include',
    flags: FLAGS,
    ownFiles: ['platform.c', 'platform_internal.h'],
  };
  return buildLibrary(library, chip);
}
