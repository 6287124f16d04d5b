import { readFileSync } from 'node:fs';
import { FhirwickError } from '../model/errors.js';
import { packagePath } from '../package-root.js';

export interface Board {
  name: string;
  /** The core holds about two datagrams, and one more for each waveform, so this is a choice about RAM. */
  mtu: number;
  /** In its place for a device with waveforms, which would spend most of its time on the heads of small datagrams. */
  waveformMtu?: number;
  /** Whether a core built with `hardwareAes` finds its import here. */
  hardwareAes: boolean;
  /** Absent where only the module and its C sources are written. */
  firmware?: {
    engine: 'wasm2c' | 'wasm3';
    /** Under boards/, besides the example and the API. */
    sources: string[];
    /** For a Cortex-M. The board's name is then also QEMU's name for it, and its folder holds a memory.ld. */
    cpu?: string;
    /** Whether the port calls on the debugger's host. */
    semihosting?: boolean;
  };
}

const CORTEX_M = ['cortex-m/startup.c', 'cortex-m/board.c'];

export const BOARDS: Board[] = [
  { name: 'wasm', mtu: 1024, hardwareAes: true },
  {
    name: 'microbit',
    mtu: 256,
    waveformMtu: 1024,
    hardwareAes: true,
    firmware: { engine: 'wasm2c', sources: [...CORTEX_M, 'microbit/nrf51.c'], cpu: 'cortex-m0' },
  },
  {
    name: 'mps2-an386',
    mtu: 1024,
    hardwareAes: false,
    firmware: {
      engine: 'wasm3',
      sources: [...CORTEX_M, 'mps2-an386/an386.c', 'wasm3/engine.c'],
      cpu: 'cortex-m4',
      semihosting: true,
    },
  },
  { name: 'linux', mtu: 1024, hardwareAes: false, firmware: { engine: 'wasm2c', sources: ['linux/linux.c'] } },
];

export function boardNamed(name: string): Board {
  const board = BOARDS.find((candidate) => candidate.name === name);
  if (board) return board;
  throw new FhirwickError('input', `There is no board "${name}". Use ${BOARDS.map((b) => b.name).join(', ')}.`);
}

export interface Region {
  origin: number;
  bytes: number;
}

/** A region of the board's linker script, which is the one place that holds its memory map. */
export function regionOf(board: Board, name: 'FLASH' | 'RECORDING' | 'KEY' | 'JOURNAL' | 'RAM'): Region {
  const script = readFileSync(packagePath('boards', board.name, 'memory.ld'), 'utf8');
  const [, origin, kib] = new RegExp(`${name} \\(\\w+\\) : ORIGIN = (\\w+), LENGTH = (\\d+)K`).exec(script)!;
  return { origin: Number(origin), bytes: Number(kib) * 1024 };
}
