// drop-in/script.c as an image for QEMU, which reads the script and prints the answers through semihosting.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { boardNamed, type Engine } from '../../../host/firmware/boards.js';
import { interpreterInputs } from '../../../host/firmware/link-image.js';
import { start, succeeded } from '../../support/process.js';
import { DROP_IN } from './script.js';

const STARTUP: Record<string, string[]> = {
  'riscv-virt': [
    ...['--oslib=semihost', '--crt0=semihost', '-Wl,--defsym=__flash=0x80000000,--defsym=__flash_size=1M'],
    '-Wl,--defsym=__ram=0x80100000,--defsym=__ram_size=1M,--defsym=__stack_size=16K',
  ],
  'mps2-an386': [
    '--specs=rdimon.specs',
    join(DROP_IN, 'vectors.c'),
    '-Wl,--section-start=.vectors=0,--undefined=vectors',
  ],
};

/** `objects` takes the place of the C API's sources, which are in `folder`. */
export async function answersInQemu(name: string, engine: Engine, folder: string, script: string, objects?: string[]) {
  const board = boardNamed(name);
  const { prefix, flags, qemu } = board.firmware!.chip!;
  const inputs = [
    join(DROP_IN, 'script.c'),
    ...(objects ?? ['fhirwick.c', `fhirwick_${engine}.c`]),
    ...(engine === 'wasm2c' ? [] : await interpreterInputs(board, engine)),
  ];
  writeFileSync(join(folder, 'script.txt'), script);
  const args = [
    ...flags,
    ...STARTUP[name]!,
    '-Os',
    '-Wl,--gc-sections',
    '-I.',
    '-DSCRIPT_FILE="script.txt"',
    '-o',
    'script.elf',
    ...inputs,
  ];
  await succeeded(start(`${prefix}gcc`, args, { cwd: folder }));
  const [program, ...machine] = qemu;
  const console = ['-chardev', 'stdio,id=console', '-semihosting-config', 'enable=on,target=native,chardev=console'];
  const run = [...machine, '-nodefaults', '-display', 'none', ...console, '-kernel', 'script.elf'];
  return (await succeeded(start(program, run, { cwd: folder }))).split('\n').slice(0, -1);
}
