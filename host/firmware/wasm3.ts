// The wasm3 interpreter for a Cortex-M, built by cargo from the published wasm3-sys crate.
import { join } from 'node:path';
import { cachePath } from '../cache-path.js';
import { FhirwickError } from '../model/errors.js';
import { packagePath } from '../package-root.js';
import { cBytes } from './c-text.js';
import { runTool } from './toolchain.js';

/**
 * The path of the static library. The crate's build script compiles its C with whatever compiler the environment
 * names, and none of its Rust is linked, so no Rust target for the board is needed.
 */
export async function buildWasm3(cpu: string): Promise<string> {
  await runTool('arm-none-eabi-gcc', ['--version']);
  const manifest = packagePath('boards', 'wasm3', 'Cargo.toml');
  const env = {
    CARGO_TARGET_DIR: cachePath(`wasm3-${cpu}`),
    CRATE_CC_NO_DEFAULTS: '1',
    CC: 'arm-none-eabi-gcc',
    AR: 'arm-none-eabi-ar',
    // wasm3 chains its operations by tail calls, which need optimization.
    CFLAGS: `-mcpu=${cpu} -mthumb -O2 -ffunction-sections -fdata-sections --specs=nano.specs`,
  };
  const args = ['check', '--locked', '--message-format=json', '--manifest-path', manifest];
  const messages = await runTool('cargo', args, { env });
  for (const line of messages.trim().split('\n')) {
    const { reason, package_id: id, out_dir: folder } = JSON.parse(line) as Record<string, string>;
    if (reason === 'build-script-executed' && id!.includes('wasm3-sys')) return join(folder!, 'libwasm3.a');
  }
  throw new FhirwickError('failed', 'cargo did not build wasm3.');
}

/** fhirwick_wasm.inc: the module's bytes, and how to call each export. */
export async function coreAsData(wasm: Uint8Array): Promise<string> {
  const board = new Proxy({}, { get: () => () => {} });
  const { exports } = await WebAssembly.instantiate(await WebAssembly.compile(wasm.slice()), { board });
  const entries = Object.entries(exports);
  const signatures = entries.flatMap(([name, exported]) => {
    if (typeof exported !== 'function') return [];
    // Exports with the same body are one function, which wasm3 knows only by its first name.
    const [firstName] = entries.find(([, other]) => other === exported)!;
    return `#define SIGNATURE_${name} "${firstName}", ${exported.length}`;
  });
  return `static const uint8_t core_wasm[] = {\n${cBytes(wasm)}\n};\n${signatures.join('\n')}\n`;
}
