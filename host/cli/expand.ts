import { Option, type Command } from 'commander';
import type { ExpandOptions } from './expand-logs.js';
import { examples, instant, nonEmpty } from './options.js';

export function register(program: Command): void {
  program
    .command('expand')
    .description("merge a device's capabilities and logs offline, and print FHIR, one resource a line")
    .argument('<capabilities>', 'a v0.11 DeviceCapabilities, a CBOR capabilities document, or a description')
    .argument('<log...>', 'v0.11 DeviceLogs, or files of CBOR records')
    .option('--base <name>', 'for CBOR, the FHIR base to write (default: r4)', nonEmpty)
    .addOption(new Option('--format <format>', 'how to write each resource').choices(['json', 'xml']).default('json'))
    .option('--pretty', 'indent each resource over several lines')
    .option('--device <id>', "the device's id, where the documents do not give it", nonEmpty)
    .option('--patient <patient>', 'Patient/123 or system|value, where the logs name no subject', nonEmpty)
    .option('--start <iso>', 'the time of a DeviceLog with no instant, or of tick 0 in a boot with no clock', instant)
    .addHelpText(
      'after',
      examples(
        'expand devicecapabilities.xml devicelog.xml --pretty',
        'expand examples/oximeter.yaml records.cbor --device ox-1 --patient Patient/123 --base r5',
      ),
    )
    .action(async (capabilities: string, logs: string[], options: ExpandOptions) =>
      (await import('./expand-logs.js')).expandLogs(capabilities, logs, options),
    );
}
