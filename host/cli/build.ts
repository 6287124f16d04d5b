import type { Command } from 'commander';
import { type Board, boardNamed, regionOf } from '../firmware/boards.js';
import type { Build } from '../firmware/build.js';
import { addImageOptions, boardOption, DEVICE_ARGUMENT, type ImageFlags, readKey } from './board-options.js';
import { examples, nonEmpty } from './options.js';

interface Flags extends ImageFlags {
  board: string;
  out: string;
  key?: string;
  hardwareAes?: boolean;
}

const bytes = (count: number): string => `${count.toLocaleString('en-US')} B`;
const share = (used: number, all: number): string =>
  `${bytes(used)} of ${bytes(all)} (${Math.ceil((100 * used) / all)} %)`;

function sizes(board: Board, { image, wasmBytes, memoryBytes, mtu }: Build): string[] {
  const core = `core.wasm  ${bytes(wasmBytes)}, using ${bytes(memoryBytes)} of memory at an MTU of ${bytes(mtu)}`;
  if (!image) return [core];
  if (!board.firmware?.chip)
    return [core, `program    ${bytes(image.flashBytes)}`, `RAM        ${bytes(image.ramBytes)}, static`];
  const journal = bytes(regionOf(board, 'JOURNAL').bytes);
  return [
    core,
    `flash      ${share(image.flashBytes, regionOf(board, 'FLASH').bytes)}, beside a journal of ${journal}`,
    `RAM        ${share(image.ramBytes, regionOf(board, 'RAM').bytes)}, stack included`,
  ];
}

async function build(device: string, flags: Flags): Promise<void> {
  const { loadDescription } = await import('../description/load.js');
  const { buildFirmware } = await import('../firmware/build.js');
  const { flashingAdvice } = await import('../firmware/flashing.js');
  const { openDevice } = await import('../firmware/project.js');
  const { out } = flags;
  const board = boardNamed(flags.board);
  const key = flags.key === undefined ? undefined : await readKey(flags.key);
  const { description, project } = await openDevice(device, console.error);
  const capabilities = await loadDescription(description);
  const built = await buildFirmware(capabilities, { ...flags, board, key, project, onWarnings: console.error });
  console.log([...sizes(board, built), `Wrote to ${out}: ${built.files.join(', ')}`].join('\n'));
  if (flags.trust && !board.firmware && !flags.engine)
    console.log('With a compiled core, the API only fetches an image. Your bootloader must verify and install it.');
  if (!board.firmware) return;
  console.log(
    key
      ? `The image holds the key of ${key.deviceId}. Keep it private, and put it on that unit only.`
      : `The image holds no key. Make each unit's with: fhirwick key-image ID.key --board ${board.name} --out FILE${board.firmware.chip ? '.hex' : ''}`,
  );
  if (board.firmware.chip) console.log(flashingAdvice(board, out, key !== undefined));
}

export function register(program: Command): void {
  const command = program
    .command('build')
    .description("build a device's core, its C API and a board's firmware")
    .argument(...DEVICE_ARGUMENT)
    .addOption(boardOption())
    .requiredOption('--out <dir>', 'where to write', nonEmpty)
    .option('--key <file>', "merge one unit's key into the image", nonEmpty);
  addImageOptions(command)
    .option('--hardware-aes', "use the port's AES block instead of the core's own")
    .addHelpText(
      'after',
      examples(
        'build examples/oximeter.yaml --board microbit --key ox-1.key --out build',
        'build examples/oximeter.yaml --board wasm --mtu 244 --out firmware/fhirwick',
        'build examples/oximeter.yaml --board wasm --write-unit 16 --engine wamr --out firmware/fhirwick',
      ),
    )
    .action(build);
}
