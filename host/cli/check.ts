import type { Command } from 'commander';
import { DEFAULT_CELL_MAH } from '../model/battery.js';
import type { Capabilities } from '../model/capabilities.js';
import { formatDuration } from '../model/duration.js';
import { LIMITS } from '../model/limits.js';
import type { ReportCost } from '../simulator/report-cost.js';
import { batteryEstimates, batteryLines, journalWarnings, roughDuration } from './check-radio.js';
import { examples, integer } from './options.js';

/** The micro:bit's. */
const DEFAULT_JOURNAL_KIB = 128;

interface Flags {
  journal: number;
  battery: number;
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
  const checked = { capabilities, capabilitiesBytes, notes };
  if (!flags.cost) return flags.json ? console.log(JSON.stringify(checked)) : undefined;

  const { measureReportCost } = await import('../simulator/report-cost.js');
  const { journalLastsMs } = await import('../simulator/endurance.js');
  const cost = await measureReportCost(capabilities, flags.mtu);
  const journal = { kib: flags.journal, lastsMs: await journalLastsMs(capabilities, flags.journal, flags.mtu) };
  const journalNotes = journalWarnings(capabilities, journal.kib, journal.lastsMs);
  const battery = { cellMah: flags.battery, estimates: batteryEstimates(capabilities, cost, flags.battery) };
  if (flags.json)
    return console.log(JSON.stringify({ ...checked, notes: [...notes, ...journalNotes], cost, journal, battery }));
  const lasts = journal.lastsMs ? `lasts about ${roughDuration(journal.lastsMs)}` : 'hardly fills';
  const lines = [
    ...['', ...costLines(cost, capabilities), ''],
    `Wake-ups of the radio: ${cost.dayWakeUps.toLocaleString('en')} a day, with no alert on`,
    `With no link, a journal of ${journal.kib} KiB in pages of 1 KiB ${lasts}`,
    ...journalNotes.map((note) => `Warning: ${note}`),
    ...['', ...batteryLines(battery.estimates, battery.cellMah, capabilities)],
  ];
  console.log(lines.join('\n'));
}

export function register(program: Command): void {
  program
    .command('check')
    .description('check a device description, and print its tree and its cost in bytes, flash and battery')
    .argument('<device.yaml>', "the device's description")
    .option('--mtu <bytes>', 'the longest datagram (default: 1024)', integer(LIMITS.minMtuBytes, LIMITS.datagramBytes))
    .option('--journal <KiB>', 'the flash for the journal', integer(8, 1 << 20), DEFAULT_JOURNAL_KIB)
    .option('--battery <mAh>', "the cell's capacity", integer(1, 1_000_000), DEFAULT_CELL_MAH)
    .option('--no-cost', 'do not compile the core and measure it')
    .option('--json', 'print the capabilities and the cost as JSON')
    .addHelpText('after', examples('check examples/oximeter.yaml', 'check examples/ecg-patch.yaml --mtu 244'))
    .action(run);
}
