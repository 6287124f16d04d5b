// The wasm3 interpreter for a Cortex-M, built by cargo from the published wasm3-sys crate.
import { join } from 'node:path';
import { cachePath } from '../cache-path.js';
import { FhirwickError } from '../model/errors.js';
import { packagePath } from '../package-root.js';
import type { Chip } from './boards.js';
import { runTool } from './toolchain.js';

/** boards/wasm3/engine.c defines these. */
const OWN_ALLOCATOR = ['calloc', 'realloc', 'free'].map((name) => `-D${name}=fhirwick_wasm3_${name}`);

/**
 * The path of the static library. The crate's build script compiles its C with whatever compiler the environment
 * names, and none of its Rust is linked, so no Rust target for the board is needed.
 */
export async function buildWasm3(board: string, { prefix, flags }: Chip): Promise<string> {
  await runTool(`${prefix}gcc`, ['--version']);
  const manifest = packagePath('boards', 'wasm3', 'Cargo.toml');
  const env = {
    CARGO_TARGET_DIR: cachePath(`wasm3-${board}`),
    CRATE_CC_NO_DEFAULTS: '1',
    CC: `${prefix}gcc`,
    AR: `${prefix}ar`,
    // wasm3 chains its operations by tail calls, which need optimization.
    CFLAGS: `${flags.join(' ')} -O2 -ffunction-sections -fdata-sections ${OWN_ALLOCATOR.join(' ')}`,
  };
  const args = ['check', '--locked', '--message-format=json', '--manifest-path', manifest];
  const messages = await runTool('cargo', args, { env });
  for (const line of messages.trim().split('\n')) {
    const { reason, package_id: id, out_dir: folder } = JSON.parse(line) as Record<string, string>;
    if (reason === 'build-script-executed' && id!.includes('wasm3-sys')) return join(folder!, 'libwasm3.a');
  }
  throw new FhirwickError('failed', 'cargo did not build wasm3.');
}
