import type { Command } from 'commander';
import { FhirwickError } from '../model/errors.js';
import { checkPatient } from '../model/names.js';
import { dataOption, examples } from './options.js';
import { withExistingTimeline } from './store-access.js';

export function register(program: Command): void {
  program
    .command('erase')
    .description("remove one patient's data from the store, for good")
    .addOption(dataOption())
    .requiredOption('--patient <patient>', 'Patient/123 or system|value')
    .option('--yes', 'really erase; without it, only count')
    .addHelpText('after', examples('erase --data ./data --patient Patient/123 --yes'))
    .action(({ data, patient, yes }: { data: string; patient: string; yes?: true }) =>
      withExistingTimeline(data, async ({ entries, registry, upkeep }) => {
        checkPatient(patient);
        const names = await registry.namesOf(patient);
        if (names.length > 1) console.error(`This patient is also ${names.slice(1).join(' and ')}.`);
        if (yes) return console.log(`Erased ${await upkeep.erase(patient)} readings and events of ${patient}.`);
        const count = await entries.count({ patients: names });
        throw new FhirwickError(
          'input',
          `Nothing was erased. Add --yes to erase ${count} readings and events for good.`,
        );
      }),
    );
}
