import type { Command } from 'commander';
import { dataOption, examples, integer } from './options.js';
import { isoTime, printRows } from './printing.js';
import { withExistingTimeline } from './store-access.js';

export function register(program: Command): void {
  program
    .command('set-aside')
    .description('list the records that the gateway acknowledged but could not read, newest first')
    .addOption(dataOption())
    .option('--limit <count>', 'how many', integer(1), 50)
    .option('--json', 'one JSON object a line, with the record in hex')
    .addHelpText('after', examples('set-aside --data ./data'))
    .action(async ({ data, limit, json }: { data: string; limit: number; json?: true }) => {
      const records = await withExistingTimeline(data, ({ upkeep }) => upkeep.setAside(limit));
      const rows = records.map(({ deviceId, receivedAt, reason, bytes }) => ({
        received: isoTime(receivedAt),
        device: deviceId,
        bytes: bytes.length,
        reason,
        ...(json && { hex: Buffer.from(bytes).toString('hex') }),
      }));
      printRows(rows, json, 'Nothing has been set aside.');
    });
}
