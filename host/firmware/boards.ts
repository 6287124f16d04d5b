import { readFileSync } from 'node:fs';
import { FhirwickError } from '../model/errors.js';
import { packagePath } from '../package-root.js';

export const INTERPRETERS = ['wasm3', 'wamr'] as const;
export type Interpreter = (typeof INTERPRETERS)[number];
export type Engine = 'wasm2c' | Interpreter;

/** A board with no operating system. Its folder holds a memory.ld. */
export interface Chip {
  /** What the names of the compiler and its tools begin with. */
  prefix: string;
  /** For the compiler: the processor and the C library. */
  flags: string[];
  /** For the link alone. */
  linkFlags: string[];
  /** Beside -Os, where flash is short. Not for a device with waveforms, whose samples they make slower. */
  sizeFlags?: string[];
  /** The program, and what selects the machine. */
  qemu: [string, ...string[]];
  /** Their positions among the registers that a debugger is sent. */
  registers: { returnAddress: number; pc: number };
  /** What the flashing tools call it. Absent where there is no flash to write. */
  probe?: { pyocdTarget: string; openocdScripts: string[] };
}

export interface Board {
  name: string;
  /** The core holds about two datagrams, and one more for each waveform, so this is a choice about RAM. */
  mtu: number;
  /** In its place for a device with waveforms, which would spend most of its time on the heads of small datagrams. */
  waveformMtu?: number;
  /** Whether a core built with `hardwareAes` finds its import here. */
  hardwareAes: boolean;
  /** The first is the default. */
  engines: [Engine, ...Engine[]];
  /** Absent where only the module and its C sources are written. */
  firmware?: {
    /** Under boards/, besides the example, the API and the engine. */
    sources: string[];
    /** What gives it update slots. Absent where it cannot be built with `--trust`. */
    slotSources?: string[];
    chip?: Chip;
  };
}

const cortexM = (cpu: string, ...machine: string[]): Chip => ({
  prefix: 'arm-none-eabi-',
  flags: [`-mcpu=${cpu}`, '-mthumb', '--specs=nano.specs'],
  linkFlags: ['--specs=nosys.specs'],
  qemu: ['qemu-system-arm', '-machine', ...machine],
  registers: { returnAddress: 14, pc: 15 },
});
const CORTEX_M = ['bare-metal/board.c', 'cortex-m/startup.c'];

export const BOARDS: Board[] = [
  { name: 'wasm', mtu: 1024, hardwareAes: true, engines: ['wasm2c', 'wamr'] },
  {
    name: 'microbit',
    mtu: 256,
    waveformMtu: 1024,
    hardwareAes: true,
    engines: ['wasm2c'],
    firmware: {
      sources: [...CORTEX_M, 'cortex-m/small-libc.c', 'microbit/nrf51.c'],
      chip: {
        ...cortexM('cortex-m0', 'microbit'),
        sizeFlags: ['-flto'],
        probe: { pyocdTarget: 'nrf51', openocdScripts: ['interface/cmsis-dap.cfg', 'target/nrf51.cfg'] },
      },
    },
  },
  {
    name: 'mps2-an386',
    mtu: 1024,
    hardwareAes: false,
    engines: ['wasm3', 'wamr'],
    firmware: {
      sources: [...CORTEX_M, 'bare-metal/ram-flash.c', 'mps2-an386/an386.c'],
      slotSources: ['bare-metal/ram-slots.c'],
      chip: cortexM('cortex-m4', 'mps2-an386', '-semihosting-config', 'enable=on,target=native'),
    },
  },
  { name: 'linux', mtu: 1024, hardwareAes: false, engines: ['wasm2c'], firmware: { sources: ['linux/linux.c'] } },
  {
    name: 'riscv-virt',
    mtu: 1024,
    hardwareAes: false,
    engines: ['wasm2c'],
    firmware: {
      sources: ['bare-metal/board.c', 'bare-metal/ram-flash.c', 'riscv-virt/virt.c'],
      chip: {
        prefix: 'riscv64-unknown-elf-',
        flags: ['-march=rv32imac', '-mabi=ilp32', '--specs=picolibc.specs'],
        linkFlags: [],
        qemu: ['qemu-system-riscv32', '-machine', 'virt', '-cpu', 'rv32,zkr=true', '-bios', 'none'],
        registers: { returnAddress: 1, pc: 32 },
      },
    },
  },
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
export function regionOf(board: Board, name: 'FLASH' | 'RECORDING' | 'KEY' | 'JOURNAL' | 'SLOTS' | 'RAM'): Region {
  const script = readFileSync(packagePath('boards', board.name, 'memory.ld'), 'utf8');
  const [, origin, kib] = new RegExp(`${name} \\(\\w+\\) : ORIGIN = (\\w+), LENGTH = (\\d+)K`).exec(script)!;
  return { origin: Number(origin), bytes: Number(kib) * 1024 };
}
