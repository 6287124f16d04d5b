// Uplink bytes beside the alternatives. With --write, it also replaces the tables and the chart of docs/bytes.md.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { parseDescription } from '../../host/description/load.js';
import { packagePath } from '../../host/package-root.js';
import { measureReportCost } from '../../host/simulator/report-cost.js';
import { flacFileBytes } from '../support/flac.js';
import { hasShared } from '../support/shared.js';
import { hasTool } from '../support/tools.js';
import {
  bytesOf,
  mean,
  oximeter,
  sendOximeterRecordings,
  sendUnevenRecordings,
  sendWaveformRecordings,
  total,
} from '../support/uplink.js';
import { chartOf } from './bytes/chart.js';
import { compareSnapshots, compareWaveforms, FLAC, OURS, type Costs } from './bytes/compare.js';

if (!hasShared() || !hasTool('flac')) process.exit(1);

const whole = (value: number): string => Math.round(value).toLocaleString('en-US');
const figure = (value: number): string => value.toFixed(value < 10 ? 2 : 1);
const meanOf = (costs: Costs[], format: string): number => mean(costs.map(({ by }) => by[format]!));

function table(head: string[], rows: string[][]): string {
  const rule = head.map((_, at) => (at === 0 ? '---' : '--:'));
  return [head, rule, ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}

/** A row for each recording, and one of the means. */
function recordingTable(head: string[], rows: [string, ...number[]][], decimals: number[]): string {
  const means = decimals.map((_, at) => mean(rows.map((row) => row[at + 1] as number)));
  const all: [string, ...number[]][] = [...rows, ['**mean**', ...means]];
  return table(
    ['recording', ...head],
    all.map(([name, ...values]) => [name, ...values.map((value, at) => value.toFixed(decimals[at]))]),
  );
}

async function dayRows(): Promise<string[][]> {
  const rows = [];
  for (const file of readdirSync(packagePath('examples')).filter((name) => name.endsWith('.yaml'))) {
    const text = readFileSync(packagePath('examples', file), 'utf8');
    if (!/^virtualDevices:/m.test(text)) continue;
    const device = parseDescription(text, file);
    const { introductionBytes, dayBytes, dayDatagrams } = await measureReportCost(device);
    rows.push([file, `${device.report.everyMs / 1000} s`, ...[dayBytes, dayDatagrams, introductionBytes].map(whole)]);
  }
  return rows;
}

const sentWaveforms = await sendWaveformRecordings();
const [alone, batched, waveforms] = [
  await compareSnapshots('1s'),
  await compareSnapshots('60s'),
  compareWaveforms(sentWaveforms),
];
const cases: [string, Costs[]][] = [
  ['a snapshot, alone', alone],
  ['a snapshot, in reports of 60', batched],
  ['a sample, in reports of 10 s', waveforms],
];
const panels = cases.map(([title, costs]) => ({
  title,
  bars: Object.keys(costs[0]!.by).map((label) => {
    const value = meanOf(costs, label);
    return { label, value, text: figure(value), ours: label === OURS };
  }),
}));
const alerting = await sendOximeterRecordings(oximeter());

const tables = {
  formats: table(
    ['bytes for', ...panels.map(({ title }) => title)],
    Object.keys(waveforms[0]!.by).map((format) => [
      format,
      ...panels.map(({ bars }) => bars.find(({ label }) => label === format)?.text ?? ''),
    ]),
  ),
  snapshots: recordingTable(
    ['alone', 'of 60, no alert', 'of 60: reports', 'of 60: everything', 'reports', 'other datagrams'],
    alerting.map(({ name, snapshots: { length }, reports, datagrams }, at) => [
      name,
      alone[at]!.by[OURS]!,
      batched[at]!.by[OURS]!,
      bytesOf(reports) / length,
      bytesOf(datagrams) / length,
      reports.length,
      datagrams.length - reports.length,
    ]),
    [1, 2, 2, 2, 0, 0],
  ),
  uneven: table(
    ['recording', 'readings', 'datagrams', 'bytes a reading'],
    (await sendUnevenRecordings()).map(({ name, values: { length }, datagrams }) => {
      return [name, whole(length), whole(datagrams.length), figure(bytesOf(datagrams) / length)];
    }),
  ),
  waveforms: recordingTable(
    ['bits a sample', '÷ the FLAC files'],
    sentWaveforms.map(({ name, leads, rate, datagrams }) => [
      name,
      (8 * bytesOf(datagrams)) / leads.flat().length,
      bytesOf(datagrams) / total(leads.map((counts) => flacFileBytes(counts, rate))),
    ]),
    [2, 3],
  ),
  reported: recordingTable(
    ['÷ FLAC in reports'],
    waveforms.map(({ name, by }) => [name, by[OURS]! / by[FLAC]!]),
    [3],
  ),
  days: table(['example', 'reports every', 'bytes a day', 'datagrams a day', 'bytes once'], await dayRows()),
};
console.log(Object.values(tables).join('\n\n'));

if (process.argv.includes('--write')) {
  const path = packagePath('docs', 'bytes.md');
  const page = readFileSync(path, 'utf8').replace(
    /^<!-- (\w+) -->\n(\|.*\n)*/gm,
    (_, name: keyof typeof tables) => `<!-- ${name} -->\n${tables[name]}\n`,
  );
  writeFileSync(path, page);
  writeFileSync(packagePath('docs', 'bytes.svg'), chartOf(panels));
}
