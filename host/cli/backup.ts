import type { Command } from 'commander';
import { dataOption, examples, nonEmpty } from './options.js';

export function register(program: Command): void {
  program
    .command('backup')
    .description('copy the store, as it is at one moment, into a new data folder; safe beside a running gateway')
    .addOption(dataOption())
    .requiredOption('--out <dir>', 'the folder to create; to restore, give it to a gateway as --data', nonEmpty)
    .addHelpText('after', examples('backup --data ./data --out backups/2026-03-01'))
    .action(async ({ data, out }: { data: string; out: string }) => {
      const { backUp } = await import('../store/backup.js');
      await backUp(data, out);
      console.log(`Backed up to ${out}. It holds the devices' keys, so keep it private.`);
    });
}
