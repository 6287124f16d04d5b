// A CycloneDX bill of materials, for a build or a release. It lists what ends up on the device, and the tools that made it.
import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import type { Capabilities } from '../model/capabilities.js';
import { firmwareVersionOf } from '../model/updates.js';
import { packagePath } from '../package-root.js';
import { sha256 } from '../wire/mcuboot.js';
import type { Chip, Engine } from './boards.js';
import { runTool } from './toolchain.js';

export const SBOM_FILE = 'sbom.cdx.json';

export interface Part {
  name: string;
  version: string;
  supplier: string;
  /** An SPDX expression. Absent where the part has many. */
  licence?: string;
  purl?: string;
  cpe?: string;
}

interface Contents {
  capabilities: Capabilities;
  wasm: Uint8Array;
  /** The file that goes on the device, where it is more than the core. */
  image?: Uint8Array;
  libraries?: Part[];
  tools?: Part[];
}

const manifest = (): { version: string; dependencies: Record<string, string> } =>
  JSON.parse(readFileSync(packagePath('package.json'), 'utf8'));

function npmPart(name: string, supplier: string, version = manifest().dependencies[name]!): Part {
  return { name, version, supplier, licence: 'Apache-2.0', purl: `pkg:npm/${name}@${version}` };
}

function binaryen(): Part {
  const compiler = createRequire(packagePath('package.json')).resolve('assemblyscript/package.json');
  return npmPart(
    'binaryen',
    'WebAssembly Community Group',
    JSON.parse(readFileSync(compiler, 'utf8')).dependencies.binaryen,
  );
}

/** A C library that a crate holds. `version` is the library's own, and the purl names the crate, as its lock file has it. */
function cratePart(folder: string, crate: string, part: Omit<Part, 'purl'>): Part {
  const lock = readFileSync(packagePath('boards', folder, 'Cargo.lock'), 'utf8');
  const [, version] = new RegExp(`name = "${crate}"\\s+version = "(.+)"`).exec(lock)!;
  return { ...part, purl: `pkg:cargo/${crate}@${version}` };
}

const cpeOf = (product: string, version: string): string => `cpe:2.3:a:${product}:${version}:*:*:*:*:*:*:*`;

const LIBRARY_VERSIONS = { wasm3: '0.4.7', wamr: '2.4.3', mbedtls: '2.28.10' };

function crateLibraries(engine: Engine, verifies: boolean): Part[] {
  const { wasm3, wamr, mbedtls } = LIBRARY_VERSIONS;
  const parts = [
    engine === 'wasm3' &&
      cratePart('wasm3', 'wasm3-sys', {
        name: 'wasm3',
        version: wasm3,
        supplier: 'wasm3',
        licence: 'MIT',
        cpe: cpeOf('wasm3_project:wasm3', wasm3),
      }),
    engine === 'wamr' &&
      cratePart('wamr', 'wamrx-sys', {
        name: 'WAMR',
        version: wamr,
        supplier: 'Bytecode Alliance',
        licence: 'Apache-2.0 WITH LLVM-exception',
        cpe: cpeOf('bytecodealliance:webassembly_micro_runtime', wamr),
      }),
    verifies &&
      cratePart('mbedtls', 'mbedtls-sys-auto', {
        name: 'Mbed TLS',
        version: mbedtls,
        supplier: 'TrustedFirmware',
        licence: 'Apache-2.0 OR GPL-2.0-or-later',
        cpe: cpeOf('arm:mbed_tls', mbedtls),
      }),
  ];
  return parts.filter((part) => part !== false);
}

/** What a board's image links, beside the core and the API. The compiler says which C library it has. */
export async function linkedParts(
  chip: Chip | undefined,
  engine: Engine,
  verifies: boolean,
): Promise<Pick<Contents, 'libraries' | 'tools'>> {
  const args = [...(chip?.flags ?? []), '-E', '-dM', '-include', 'stdio.h', '-x', 'c', '/dev/null'];
  const macros = await runTool(chip ? `${chip.prefix}gcc` : 'cc', args);
  const macro = (name: string): string | undefined =>
    new RegExp(`^#define ${name} "?([^"\\n]*)`, 'm').exec(macros)?.[1];
  const dotted = (...names: string[]): string | undefined => macro(names[0]!) && names.map(macro).join('.');
  const [clang, gcc] = [macro('__clang_version__'), dotted('__GNUC__', '__GNUC_MINOR__', '__GNUC_PATCHLEVEL__')!];
  const cLibraries = [
    { name: 'picolibc', supplier: 'Picolibc', version: macro('_PICOLIBC_VERSION') },
    { name: 'newlib', supplier: 'Red Hat', version: macro('_NEWLIB_VERSION') },
    { name: 'glibc', supplier: 'GNU', version: dotted('__GLIBC__', '__GLIBC_MINOR__') },
  ];
  const cLibrary = cLibraries.find((part): part is Part => part.version !== undefined);
  const libgcc = { name: 'libgcc', version: gcc, supplier: 'GNU', licence: 'GPL-3.0-or-later WITH GCC-exception-3.1' };
  return {
    libraries: [...crateLibraries(engine, verifies), ...(cLibrary ? [cLibrary] : []), ...(clang ? [] : [libgcc])],
    tools: [
      clang
        ? { name: 'clang', version: clang.trim(), supplier: 'LLVM' }
        : { name: 'gcc', version: gcc, supplier: 'GNU' },
    ],
  };
}

export const wasm2cTool = (): Part => npmPart('wabt', 'WebAssembly Community Group');

const hashesOf = (bytes: Uint8Array): object[] => [{ alg: 'SHA-256', content: sha256(bytes).toString('hex') }];

function componentOf(type: string, { supplier, licence, ...names }: Part): object {
  return { type, ...names, supplier: { name: supplier }, licenses: licence && [{ expression: licence }] };
}

export function sbomText({ capabilities, wasm, image, libraries = [], tools = [] }: Contents): string {
  const fhirwick = { name: 'fhirwick', version: manifest().version, supplier: 'fhirwick', licence: 'Apache-2.0' };
  // The compiler's standard library is compiled into the core.
  const compiler = npmPart('assemblyscript', 'AssemblyScript');
  const { manufacturer, model } = capabilities;
  const sbom = {
    bomFormat: 'CycloneDX',
    specVersion: '1.6',
    serialNumber: `urn:uuid:${randomUUID()}`,
    version: 1,
    metadata: {
      timestamp: new Date().toISOString(),
      authors: [{ name: manufacturer }],
      tools: { components: [fhirwick, compiler, binaryen(), ...tools].map((part) => componentOf('application', part)) },
      component: {
        type: 'firmware',
        'bom-ref': 'firmware',
        name: model,
        version: firmwareVersionOf(capabilities),
        supplier: { name: manufacturer },
        hashes: hashesOf(image ?? wasm),
      },
    },
    components: [
      {
        'bom-ref': fhirwick.name,
        ...componentOf('library', fhirwick),
        description: 'core.wasm',
        hashes: hashesOf(wasm),
      },
      ...[compiler, ...libraries].map((part) => ({ 'bom-ref': part.name, ...componentOf('library', part) })),
    ],
    dependencies: [
      { ref: 'firmware', dependsOn: [fhirwick, ...libraries].map(({ name }) => name) },
      { ref: fhirwick.name, dependsOn: [compiler.name] },
      ...[compiler, ...libraries].map(({ name }) => ({ ref: name, dependsOn: [] })),
    ],
  };
  return `${JSON.stringify(sbom, undefined, 2)}\n`;
}
