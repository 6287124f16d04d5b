import type { Command } from 'commander';
import { dataOption, examples } from './options.js';
import { withExistingTimeline } from './store-access.js';

export function register(program: Command): void {
  program
    .command('revoke')
    .description("destroy a device's key; its readings stay")
    .argument('<id>', 'the device')
    .addOption(dataOption())
    .addHelpText('after', examples('revoke ox-1 --data ./data'))
    .action(async (id: string, { data }: { data: string }) => {
      await withExistingTimeline(data, ({ registry }) => registry.revoke(id));
      console.log(`Revoked ${id}.`);
    });
}
