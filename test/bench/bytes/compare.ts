// Uplink bytes for the shared recordings: ours from the real core, and each alternative's in the same envelope.
import { columnsOf, waveformsOf, type Capabilities } from '../../../host/model/capabilities.js';
import { DEFAULT_MTU } from '../../../host/model/limits.js';
import type { MeasuredDatagram } from '../../../host/simulator/measure.js';
import { flacFrameBytes } from '../../support/flac.js';
import {
  readClinicalWaveforms,
  bytesOf,
  mean,
  oximeter,
  sendOximeterRecordings,
  type sendWaveformRecordings,
  START,
  total,
  WAVEFORM_REPORT_S,
  waveformDevice,
  type Snapshot,
} from '../../support/uplink.js';
import { ALTERNATIVES, type Report } from './alternatives.js';

export const OURS = 'fhirwick';
export const FLAC = 'FLAC';

/** One recording: what each format sends for it, in bytes for each snapshot or sample. */
export interface Costs {
  name: string;
  by: Record<string, number>;
}

const TIME_BYTES = 5;
const FLAC_FRAMES_A_REPORT = [1, 2, 5, 10];

/** What CoAP and OSCORE added, on average, to our own datagrams. */
function envelopeOf(datagrams: MeasuredDatagram[]): number {
  return mean(
    datagrams.map(({ bytes, records }) => bytes.length - total(records.map((record) => record.bytes.length))),
  );
}

/** A payload past one datagram pays for its share of full ones, and nothing for being split. */
function enveloped(payloads: number[], envelope: number): number {
  return total(payloads.map((bytes) => bytes + envelope * Math.max(1, bytes / (DEFAULT_MTU - envelope))));
}

function alternativeBytes(reports: Report[], envelope: number): Record<string, number> {
  const sizes = Object.entries(ALTERNATIVES).map(([name, encode]) => {
    return [
      name,
      enveloped(
        reports.map((report) => encode(report).length),
        envelope,
      ),
    ];
  });
  return Object.fromEntries(sizes);
}

function costsOf(name: string, bytes: Record<string, number>, count: number): Costs {
  return { name, by: Object.fromEntries(Object.entries(bytes).map(([format, all]) => [format, all / count])) };
}

function chunks<Item>(items: Item[], length: number): Item[][] {
  return Array.from({ length: Math.ceil(items.length / length) }, (_, at) =>
    items.slice(at * length, (at + 1) * length),
  );
}

/** As the core does, a report starts at the first snapshot that no earlier one holds. */
function snapshotReports(device: Capabilities, snapshots: Snapshot[]): Report[] {
  const reports: Report[] = [];
  let opened = -Infinity;
  for (const { second, values } of snapshots) {
    if ((second - opened) * 1000 >= device.report.everyMs) {
      opened = second;
      reports.push({
        seconds: START / 1000 + second,
        series: columnsOf(device).map(({ metric }) => ({ metric, values: [] })),
      });
    }
    reports.at(-1)!.series.forEach((series, column) => {
      series.values.push(...Array(second - opened - series.values.length).fill(null), values[column] ?? null);
    });
  }
  return reports;
}

/** The other formats have no alerts, so the oximeter here has none either. */
export async function compareSnapshots(every: string): Promise<Costs[]> {
  const device = oximeter({ every, alerts: false });
  return (await sendOximeterRecordings(device)).map(({ name, snapshots, datagrams }) => {
    const others = alternativeBytes(snapshotReports(device, snapshots), envelopeOf(datagrams));
    return costsOf(name, { [OURS]: bytesOf(datagrams), ...others }, snapshots.length);
  });
}

/** The recordings of one lead whose converter's width is known, which the other formats need. */
export function compareWaveforms(sent: Awaited<ReturnType<typeof sendWaveformRecordings>>): Costs[] {
  return readClinicalWaveforms().map(({ name, rate, bits, counts }) => {
    const { datagrams } = sent.find((each) => each.name === name)!;
    const [metric] = waveformsOf(waveformDevice([rate]));
    const [length, envelope] = [rate * WAVEFORM_REPORT_S, envelopeOf(datagrams)];
    const reports = chunks(counts, length).map((values, at) => {
      return { seconds: START / 1000 + at * WAVEFORM_REPORT_S, series: [{ metric: metric!, values, bits }] };
    });
    const flacSizes = FLAC_FRAMES_A_REPORT.map((frames) => {
      const payloads = chunks(flacFrameBytes(counts, rate, length / frames), frames).map(total);
      return enveloped(
        payloads.map((bytes) => bytes + TIME_BYTES),
        envelope,
      );
    });
    const bytes = {
      [OURS]: bytesOf(datagrams),
      ...alternativeBytes(reports, envelope),
      [FLAC]: Math.min(...flacSizes),
    };
    return costsOf(name, bytes, counts.length);
  });
}
