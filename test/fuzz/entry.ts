// Fuzzes one target. The host's code counts its branches through istanbul, and the core through Binaryen's log.
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildCore } from '../../host/description/core-build.js';
import { packagePath } from '../../host/package-root.js';
import { firmwareOf } from '../support/rig.js';
import { coreTarget } from './core-target.js';
import { DOCUMENT_TARGETS } from './document-targets.js';
import { evolve } from './evolve.js';
import { FILE_TARGETS } from './file-targets.js';
import { GATEWAY_TARGETS, type Target } from './gateway-targets.js';

const MTU = 128;
const [name = '', seconds = '', corpus = ''] = process.argv.slice(2);
const ward = () => firmwareOf('ward-monitor', MTU);
const edges = new Uint32Array(1 << 16);

async function watchedCore(): Promise<Target> {
  const [plain, logging] = [join(corpus, '..', 'core.wasm'), join(corpus, '..', 'logging.wasm')];
  writeFileSync(plain, (await buildCore((await ward()).capabilities, { mtu: MTU })).wasm);
  execFileSync(packagePath('node_modules', '.bin', 'wasm-opt'), [plain, '--log-execution', '-o', logging]);
  let last = 0;
  const log_execution = (place: number) => {
    edges[(last * 251 + place) & 0xffff]!++;
    last = place;
  };
  const { Instance } = WebAssembly;
  WebAssembly.Instance = function (module: WebAssembly.Module, imports: any) {
    return new Instance(module, { env: { log_execution }, board: { ...imports.board, log_execution } });
  } as any;
  return { run: coreTarget(new WebAssembly.Module(readFileSync(logging)), MTU), seeds: [Buffer.alloc(12, 3)] };
}

function branchCounters(): number[][] {
  return Object.values((globalThis as any).__coverage__).flatMap((file: any) => Object.values<number[]>(file.b));
}

const target: Target =
  FILE_TARGETS[name as 'edf'] ??
  DOCUMENT_TARGETS[name]?.() ??
  (name === 'core' ? await watchedCore() : await GATEWAY_TARGETS[name as 'records'](await ward()));
await evolve(target, name === 'core' ? [edges] : branchCounters(), corpus, Number(seconds));
