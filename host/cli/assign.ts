import { Option, type Command } from 'commander';
import { FhirwickError } from '../model/errors.js';
import { dataOption, examples, instant } from './options.js';
import { isoTime, withExistingTimeline } from './store-access.js';

export function register(program: Command): void {
  program
    .command('assign')
    .description('say who wears a device; readings already stored are corrected')
    .argument('<id>', 'the device')
    .addOption(dataOption())
    .option('--patient <patient>', 'Patient/123 or system|value')
    .addOption(new Option('--nobody', 'nobody wears it').conflicts('patient'))
    .option('--from <time>', 'ISO 8601; it replaces every assignment after that time (default: now)', instant)
    .option('--keep-settings', "keep the last wearer's limits, alarm statuses and pending requests")
    .addHelpText(
      'after',
      examples(
        'assign ox-1 --data ./data --patient Patient/456 --from 2026-03-01T08:30:00Z',
        'assign ox-1 --data ./data --nobody',
      ),
    )
    .action(
      async (
        id: string,
        options: { data: string; patient?: string; nobody?: true; from?: number; keepSettings?: true },
      ) => {
        const { data, patient, nobody, from, keepSettings } = options;
        if (patient === undefined && !nobody) throw new FhirwickError('input', 'Give either --patient or --nobody.');
        const [before] = await withExistingTimeline(data, async ({ registry }) => {
          const devices = await registry.devices({ ids: [id], limit: 1 });
          await registry.assign(id, patient, from, { keepSettings });
          return devices;
        });
        console.log(`${id} is worn by ${patient ?? 'nobody'} from ${isoTime(from) ?? 'now'} on.`);
        for (const later of before?.wearings ?? []) {
          if (later.patient === patient || (later.from ?? -Infinity) <= (from ?? Date.now())) continue;
          console.error(`This replaces the later assignment to ${later.patient} from ${isoTime(later.from)}.`);
        }
      },
    );
}
