import type { Command } from 'commander';
import { readWholeFile } from '../input/whole-file.js';
import { fromFile } from './input.js';
import { examples } from './options.js';

async function run(path: string): Promise<void> {
  const { importDescription } = await import('../description/import/import.js');
  const { readResources } = await import('../fhir/documents/read.js');
  const bytes = readWholeFile(path, 'document');
  const { yaml, notes } = fromFile(path, () => importDescription(readResources(bytes)));
  process.stdout.write(yaml);
  // On a terminal they have just been shown, as comments.
  if (!process.stdout.isTTY) process.stderr.write(`Not carried over:\n${notes.map((note) => `- ${note}\n`).join('')}`);
}

export function register(program: Command): void {
  program
    .command('import')
    .description('turn a v0.11 DeviceCapabilities or a DeviceDefinition into a device description')
    .argument('<file>', 'FHIR JSON or XML')
    .addHelpText('after', examples('import devicecapabilities.xml > monitor.yaml'))
    .action(run);
}
