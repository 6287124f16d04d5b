import type { Command } from 'commander';
import { checkPatient } from '../model/names.js';
import { dataOption, examples } from './options.js';
import { isoTime, printRows } from './printing.js';
import { withExistingTimeline } from './store-access.js';

export function register(program: Command): void {
  program
    .command('devices')
    .description('list the devices')
    .addOption(dataOption())
    .option('--patient <patient>', 'only those that this patient has ever worn')
    .option('--json', 'one JSON object a line')
    .addHelpText('after', examples('devices --data ./data', 'devices --data ./data --patient Patient/123 --json'))
    .action(async ({ data, patient, json }: { data: string; patient?: string; json?: true }) => {
      checkPatient(patient);
      const devices = await withExistingTimeline(data, async ({ registry }) =>
        registry.devices({
          patients: patient ? await registry.namesOf(patient) : undefined,
          limit: Number.MAX_SAFE_INTEGER,
        }),
      );
      const rows = devices.map((device) => ({
        id: device.id,
        model: device.capabilities?.model,
        patient: device.patient,
        serialNumber: device.serialNumber,
        location: device.location,
        lastContact: isoTime(device.lastContact),
        revoked: isoTime(device.revokedAt),
      }));
      printRows(
        rows,
        json,
        patient ? 'That patient has worn no device.' : 'There are no devices. Add one with "fhirwick provision".',
      );
    });
}
