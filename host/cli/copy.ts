import type { Command } from 'commander';
import { dataOption, examples, nonEmpty } from './options.js';

export function register(program: Command): void {
  program
    .command('copy')
    .description('copy a whole store into an empty one, as from a folder to PostgreSQL; stop its gateway first')
    .addOption(dataOption())
    .requiredOption('--to <url>', 'a postgres:// URL or a folder', nonEmpty)
    .addHelpText('after', examples('copy --data ./data --to postgres://fhirwick@db.example/fhirwick'))
    .action(async ({ data, to }: { data: string; to: string }) => {
      const [{ copyStore }, { progressBar }] = await Promise.all([import('../store/copy.js'), import('./progress.js')]);
      const progress = progressBar('rows');
      const rows = await copyStore(data, to, progress.update).finally(progress.stop);
      console.log(`Copied ${rows} rows. Keys, tokens and delivery cursors work as before.`);
    });
}
