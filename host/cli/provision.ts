import { join } from 'node:path';
import { Option, type Command } from 'commander';
import { FhirwickError } from '../model/errors.js';
import { writeKeyFiles } from './key-files.js';
import { dataOption, examples, nonEmpty } from './options.js';
import { withTimeline } from './store-access.js';

interface Options {
  data: string;
  out: string;
  patient?: string;
  serialNumber?: string;
  location?: string;
  csv?: string;
}

async function provision(id: string | undefined, { data, out, csv, ...details }: Options): Promise<void> {
  if ((id === undefined) === (csv === undefined)) throw new FhirwickError('input', 'Give either a device id or --csv.');
  const wanted =
    csv === undefined
      ? [{ id: id!, ...details }]
      : await (
          await import('../registry/device-list.js')
        ).readDeviceList(csv, (notice) => console.error(`${csv}: ${notice}`));
  const paths = wanted.map((device) => (csv === undefined ? out : join(out, `${device.id}.key`)));
  await withTimeline(data, ({ registry }) => writeKeyFiles(paths, () => registry.provision(wanted)));
  const count = `${wanted.length} device${wanted.length === 1 ? '' : 's'}`;
  console.log(
    csv === undefined ? `Provisioned ${id}. Its key is in ${out}.` : `Provisioned ${count}, with keys in ${out}.`,
  );
}

export function register(program: Command): void {
  const csv = new Option('--csv <file>', 'provision every row, or none: columns id, patient, serialNumber, location');
  program
    .command('provision')
    .description('add a device, and write its key file')
    .argument('[id]', 'the id of the Device: letters, digits, hyphens and dots')
    .addOption(dataOption())
    .requiredOption('--out <path>', 'the key file to create; with --csv, a folder for them', nonEmpty)
    .option('--patient <patient>', 'Patient/123 or system|value: the wearer of all readings, until an assign')
    .option('--serial-number <text>', "the device's serial number")
    .option('--location <reference>', 'such as Location/ward-5')
    .addOption(csv.conflicts(['patient', 'serialNumber', 'location']))
    .addHelpText(
      'after',
      examples(
        'provision ox-1 --data ./data --out ox-1.key --patient Patient/123',
        'provision --csv ward-5.csv --data ./data --out keys/',
      ),
    )
    .action(provision);
}
