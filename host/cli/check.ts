import type { Command } from 'commander';
import type { Capabilities } from '../model/capabilities.js';
import { formatDuration } from '../model/duration.js';
import { LIMITS } from '../model/limits.js';
import type { ReportCost } from '../simulator/report-cost.js';
import { examples, integer } from './options.js';

interface Flags {
  mtu?: number;
  cost: boolean;
  json?: boolean;
}

function costLines(cost: ReportCost, { report }: Capabilities): string[] {
  const figure = (count: number): string => count.toLocaleString('en');
  const counted = (count: number, noun: string): string | false =>
    count > 0 && `${figure(count)} ${noun}${count === 1 ? '' : 's'}`;
  const contents = [counted(cost.reportReadings, 'reading'), counted(cost.reportSamples, 'sample')].filter(Boolean);
  const assumed = cost.episodeMs ? `, if episodic metrics are read every ${formatDuration(cost.episodeMs)}` : '';
  const rows = [
    ['a report', cost.reportBytes, `for ${contents.join(' and ')}, sent within ${formatDuration(report.everyMs)}`],
    ['a lone snapshot', cost.snapshotBytes, 'for one reading of each metric'],
    ['a day', cost.dayBytes, `in ${counted(cost.dayDatagrams, 'datagram') || 'less than a datagram'}${assumed}`],
    ['the introduction', cost.introductionBytes, 'once'],
  ] as const;
  return [
    'Cost, in bytes of UDP payload with CoAP and OSCORE, as the core sends a synthetic signal',
    ...rows.flatMap(([what, bytes, note]) =>
      bytes === undefined ? [] : `  ${what.padEnd(17)}${figure(bytes).padStart(10)} B  ${note}`,
    ),
  ];
}

async function run(file: string, flags: Flags): Promise<void> {
  const { loadDescription } = await import('../description/load.js');
  const { outline, warnings } = await import('../description/outline.js');
  const { encodeCapabilities } = await import('../wire/capabilities.js');
  const capabilities = await loadDescription(file);
  const capabilitiesBytes = encodeCapabilities(capabilities).length;
  const notes = warnings(capabilities);
  // Printed first, as the cost has to wait for the compiler.
  if (!flags.json) {
    const size = `Capabilities: ${capabilitiesBytes} B, hash ${capabilities.hash}`;
    console.log([...outline(capabilities), '', size, ...notes.map((note) => `Note: ${note}`)].join('\n'));
  }
  const measuring = flags.cost ? await import('../simulator/report-cost.js') : undefined;
  const cost = await measuring?.measureReportCost(capabilities, flags.mtu);
  if (flags.json) console.log(JSON.stringify({ capabilities, capabilitiesBytes, notes, cost }));
  else if (cost) console.log(['', ...costLines(cost, capabilities)].join('\n'));
}

export function register(program: Command): void {
  program
    .command('check')
    .description("check a device description, and print its tree and a report's cost in bytes")
    .argument('<device.yaml>', "the device's description")
    .option('--mtu <bytes>', 'the longest datagram (default: 1024)', integer(LIMITS.minMtuBytes, LIMITS.datagramBytes))
    .option('--no-cost', 'do not compile the core and measure it')
    .option('--json', 'print the capabilities and the cost as JSON')
    .addHelpText('after', examples('check examples/oximeter.yaml', 'check examples/ecg-patch.yaml --mtu 244'))
    .action(run);
}
