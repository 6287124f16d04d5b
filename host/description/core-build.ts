// Compiles the core for one device. A compile takes seconds, so each result is kept.
import { execFile } from 'node:child_process';
import { createHash, randomUUID } from 'node:crypto';
import { cp, mkdir, mkdtemp, readFile, readdir, rename, rm, writeFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { cachePath } from '../cache-path.js';
import type { Capabilities } from '../model/capabilities.js';
import { FhirwickError, messageOf } from '../model/errors.js';
import { packagePath } from '../package-root.js';
import { withFacts } from '../wire/core-facts.js';
import { coreConfigSource, type CoreOptions } from './core-config.js';
import { coreFacts } from './core-numbering.js';

export type { CoreOptions };

export interface BuiltCore {
  wasm: Uint8Array<ArrayBuffer>;
  /** The core uses no memory at or above this address. */
  memoryTop: number;
}

/**
 * The compiler's own wasm runs once, so optimising it first would double the time. The passes after asc inline the
 * field setters that it leaves as calls, and then use what each function is known not to touch.
 */
const COMPILE = `
  (await import('node:v8')).setFlagsFromString('--liftoff-only');
  const [{ main }, { default: binaryen }] = [await import(process.argv[1]), await import(process.argv[2])];
  const { readFileSync, writeFileSync } = await import('node:fs');
  if ((await main([process.argv[3], '--outFile', 'core.wasm'], { stderr: process.stderr })).error) process.exit(1);
  const module = binaryen.readBinary(readFileSync('core.wasm'));
  binaryen.setAlwaysInlineMaxSize(4);
  module.runPasses(['inlining-optimizing']);
  module.optimize();
  binaryen.setOptimizeLevel(2);
  binaryen.setShrinkLevel(2);
  module.runPasses(['merge-similar-functions']);
  module.runPasses(['generate-global-effects', 'simplify-locals', 'code-pushing', 'local-cse', 'vacuum']);
  module.runPasses(['simplify-globals-optimizing', 'dae-optimizing', 'code-folding']);
  module.optimize();
  module.optimize();
  module.runPasses(['merge-similar-functions', 'reorder-globals', 'reorder-functions']);
  module.runPasses(['generate-stack-ir', 'optimize-stack-ir']);
  writeFileSync('core.wasm', module.emitBinary());`;

/** Compiles `entry`, a path in the package, with `sources` in place of the files of assembly/ that they name. */
export async function compileAssembly(
  entry: string,
  sources: Record<string, string> = {},
): Promise<Uint8Array<ArrayBuffer>> {
  const compiler = createRequire(packagePath('package.json')).resolve('assemblyscript/dist/asc.js');
  const optimiser = createRequire(compiler).resolve('binaryen');
  const folder = await mkdtemp(join(tmpdir(), 'fhirwick-core-'));
  try {
    for (const path of new Set(['assembly', 'asconfig.json', dirname(entry)])) {
      await cp(packagePath(path), join(folder, path), { recursive: true });
    }
    for (const [name, text] of Object.entries(sources)) await writeFile(join(folder, 'assembly', name), text);
    // In a process of its own: the compiler blocks for seconds, and keeps hundreds of megabytes.
    const args = [
      '--input-type=module',
      '-e',
      COMPILE,
      ...[compiler, optimiser].map((path) => pathToFileURL(path).href),
      entry,
    ];
    await promisify(execFile)(process.execPath, args, { cwd: folder });
    return Uint8Array.from(await readFile(join(folder, 'core.wasm')));
  } catch (error) {
    throw new FhirwickError('failed', `The core did not compile: ${messageOf(error)}`);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

async function cacheFile(config: string): Promise<string> {
  const sources = (await readdir(packagePath('assembly'), { recursive: true })).filter((name) => name.endsWith('.ts'));
  const paths = ['asconfig.json', ...sources.sort().map((name) => join('assembly', name))];
  const hash = createHash('sha256').update(COMPILE).update(config);
  for (const contents of await Promise.all(paths.map((path) => readFile(packagePath(path))))) hash.update(contents);
  return cachePath(`core-${hash.digest('hex').slice(0, 32)}.wasm`);
}

async function keep(file: string, wasm: Uint8Array): Promise<void> {
  const partial = `${file}.${randomUUID()}`;
  await mkdir(dirname(file), { recursive: true, mode: 0o700 });
  await writeFile(partial, wasm);
  await rename(partial, file);
}

async function memoryTopOf(wasm: Uint8Array<ArrayBuffer>): Promise<number> {
  const module = await WebAssembly.compile(wasm);
  const board = Object.fromEntries(WebAssembly.Module.imports(module).map(({ name }) => [name, () => undefined]));
  const { exports } = await WebAssembly.instantiate(module, { board });
  return (exports.memoryTop as () => number)();
}

export async function buildCore(capabilities: Capabilities, options: CoreOptions): Promise<BuiltCore> {
  const config = coreConfigSource(capabilities, options);
  const file = await cacheFile(config);
  let wasm = Uint8Array.from(await readFile(file).catch(() => []));
  if (!WebAssembly.validate(wasm)) {
    wasm = await compileAssembly(options.updates ? 'assembly/updatable.ts' : 'assembly/index.ts', {
      'config.ts': config,
    });
    // A home that cannot be written only makes the next build slow.
    await keep(file, wasm).catch(() => undefined);
  }
  const memoryTop = await memoryTopOf(wasm);
  return { wasm: options.updates ? withFacts(wasm, coreFacts(capabilities, options, memoryTop)) : wasm, memoryTop };
}
