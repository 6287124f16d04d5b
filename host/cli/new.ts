import type { Command } from 'commander';
import { boardNamed, BOARDS } from '../firmware/boards.js';
import { createProject } from '../firmware/project.js';
import { shellLine } from '../firmware/shell-text.js';
import { boardOption } from './board-options.js';
import { examples, nonEmpty } from './options.js';

async function create(folder: string, { board }: { board: string }): Promise<void> {
  const command = [process.execPath, ...process.execArgv, process.argv[1]!];
  const files = await createProject(folder, boardNamed(board), command);
  console.log(`Wrote to ${folder}: ${files.join(', ')}
Describe your device in device.yaml, and put your sensor's driver in main.c. Then, with a gateway running:
  ${shellLine(['cd', folder.startsWith('-') ? `./${folder}` : folder])}
  make                          # builds the image
  make emulate KEY=unit.key     # runs it, with a key from \`fhirwick provision\``);
}

export function register(program: Command): void {
  program
    .command('new')
    .description('write a firmware project of your own: a description, a main.c and a Makefile')
    .argument('<dir>', 'a new or empty folder', nonEmpty)
    .addOption(boardOption(BOARDS.filter(({ firmware }) => firmware)))
    .addHelpText('after', examples('new my-device --board microbit'))
    .action(create);
}
