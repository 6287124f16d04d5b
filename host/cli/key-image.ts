import { writeFile } from 'node:fs/promises';
import type { Command } from 'commander';
import { boardNamed } from '../firmware/boards.js';
import { keyImage } from '../firmware/key-image.js';
import { FhirwickError, messageOf } from '../model/errors.js';
import { boardOption, readKey } from './board-options.js';
import { examples, nonEmpty } from './options.js';

async function write(keyFile: string, { board, out }: { board: string; out: string }): Promise<void> {
  const { content } = keyImage(boardNamed(board), await readKey(keyFile));
  await writeFile(out, content, { flag: 'wx', mode: 0o600 }).catch((error: NodeJS.ErrnoException) => {
    const cause = error.code === 'EEXIST' ? "it exists, and may hold another unit's key" : messageOf(error);
    throw new FhirwickError('input', `Cannot write ${out}: ${cause}.`);
  });
}

export function register(program: Command): void {
  program
    .command('key-image')
    .description("write one unit's key for a board's key region: Intel HEX, or bare bytes for wasm and linux")
    .argument('<id.key>', 'the file from `fhirwick provision`')
    .addOption(boardOption())
    .requiredOption('--out <file>', 'a new file', nonEmpty)
    .addHelpText('after', examples('key-image ox-1.key --board microbit --out ox-1.hex'))
    .action(write);
}
