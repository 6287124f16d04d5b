// The C that a firmware's own build takes: the API, one engine, and the core in the form that the engine wants.
import { readdir, readFile, writeFile } from 'node:fs/promises';
import { extname, join } from 'node:path';
import type { BuiltCore } from '../description/core-build.js';
import { trustOf } from '../description/core-trust.js';
import type { Capabilities } from '../model/capabilities.js';
import { packagePath } from '../package-root.js';
import type { SettledOptions } from './build-options.js';
import { cBytes } from './c-text.js';
import { namesHeader } from './names-header.js';
import { updateFiles, updateSources } from './update-sources.js';
import { coreAsC } from './wasm2c.js';

const WASM2C_ENGINE = 'fhirwick_wasm2c.c';
/** Between two sources' names, in each kind of build file. */
const SEPARATORS: Record<string, string> = { '.mk': ' ', '.cmake': '"\n  "${CMAKE_CURRENT_LIST_DIR}/' };

/** What one engine's build writes, and another's may not. */
export const ENGINE_FILES = [
  WASM2C_ENGINE,
  'fhirwick_core.inc',
  'fhirwick_wasm.inc',
  'fhirwick_wasm3.c',
  'fhirwick_wamr.c',
];

/** fhirwick_wasm.inc: the module's bytes, and how many arguments each export takes. */
async function coreAsData(wasm: Uint8Array): Promise<string> {
  const board = new Proxy({}, { get: () => () => {} });
  const { exports } = await WebAssembly.instantiate(await WebAssembly.compile(wasm.slice()), { board });
  const arities = Object.entries(exports).flatMap(([name, exported]) =>
    typeof exported === 'function' ? `#define ARITY_${name} ${exported.length}` : [],
  );
  return `static const uint8_t core_wasm[] = {\n${cBytes(wasm)}\n};\n${arities.join('\n')}\n`;
}

/** Gives the names of the files written. */
export async function writeSources(
  folder: string,
  capabilities: Capabilities,
  { wasm, memoryTop }: BuiltCore,
  options: SettledOptions,
): Promise<string[]> {
  const { engine, trust } = options;
  // wasm3 is for its one board's image, so the build files beside that name wasm2c.
  const dropIn = engine === 'wamr' ? engine : 'wasm2c';
  const dropInSources = [`fhirwick_${dropIn}.c`, ...(trust ? updateSources(dropIn) : [])];
  const files = new Map<string, string | Uint8Array>([
    ['core.wasm', wasm],
    [
      'fhirwick_device.h',
      namesHeader(capabilities, { ...options, memoryTop, interpreted: dropIn !== 'wasm2c', updates: !!trust }),
    ],
    ...(trust ? await updateFiles(engine, trustOf(capabilities, wasm, trust)) : []),
  ]);
  if (dropIn === 'wasm2c') files.set('fhirwick_core.inc', await coreAsC(wasm, folder));
  if (engine !== 'wasm2c') {
    files.set('fhirwick_wasm.inc', await coreAsData(wasm));
    files.set(`fhirwick_${engine}.c`, await readFile(packagePath('boards', engine, 'engine.c')));
  }
  for (const name of await readdir(packagePath('boards', 'api'))) {
    if (name === WASM2C_ENGINE && dropIn !== 'wasm2c') continue;
    const text = await readFile(packagePath('boards', 'api', name), 'utf8');
    const separator = SEPARATORS[extname(name)];
    files.set(name, separator ? text.replaceAll(WASM2C_ENGINE, dropInSources.join(separator)) : text);
  }
  for (const [name, content] of files) await writeFile(join(folder, name), content);
  return [...files.keys()];
}
