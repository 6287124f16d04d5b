import type { Command } from 'commander';
import { writeKeyFiles } from './key-files.js';
import { dataOption, examples, nonEmpty } from './options.js';
import { withExistingTimeline } from './store-access.js';

export function register(program: Command): void {
  program
    .command('rekey')
    .description('give a device a new key; its backlog is still taken, and the old key works until the new is used')
    .argument('<id>', 'the device, revoked or not')
    .addOption(dataOption())
    .requiredOption('--out <file>', 'the key file to create', nonEmpty)
    .addHelpText('after', examples('rekey ox-1 --data ./data --out ox-1-new.key'))
    .action(async (id: string, { data, out }: { data: string; out: string }) => {
      await withExistingTimeline(data, ({ registry }) => writeKeyFiles([out], async () => [await registry.rekey(id)]));
      console.log(`The new key of ${id} is in ${out}.`);
    });
}
