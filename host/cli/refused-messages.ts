import type { Command } from 'commander';
import { dataOption, examples, integer } from './options.js';
import { isoTime, printRows } from './printing.js';
import { withExistingTimeline } from './store-access.js';

export function register(program: Command): void {
  program
    .command('refused-messages')
    .description('list the ADT and PCIM messages that were refused or need a look, newest first')
    .addOption(dataOption())
    .option('--limit <count>', 'how many', integer(1), 50)
    .option('--json', 'one JSON object a line')
    .addHelpText('after', examples('refused-messages --data ./data'))
    .action(async ({ data, limit, json }: { data: string; limit: number; json?: true }) => {
      const messages = await withExistingTimeline(data, ({ admissions }) => admissions.refused(limit));
      const rows = messages.map(({ receivedAt, sender, address, type, controlId, times, accepted, reason }) => ({
        ...{ received: isoTime(receivedAt), sender, address, type, controlId, times },
        ...{ outcome: accepted ? 'accepted' : 'refused', reason },
      }));
      printRows(rows, json, 'No message has been refused.');
    });
}
