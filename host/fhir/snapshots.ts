// A snapshot is everything that one device measured at one time: what a report or a log holds.
import type { PatientRef, Reading, Source, Waveform, When } from '../model/timeline.js';
import type { Item } from './item.js';
import { parsePartId, partId } from './ids.js';

export type Measurement = Reading | Waveform;

export interface Snapshot extends Item {
  source: Source;
  when: When;
  patient?: PatientRef;
  /** In the order of the metrics. */
  entries: Measurement[];
}

const RADIX = 36;

function snapshotId({ source, when }: Measurement): string {
  return partId(source.id, when.at.toString(RADIX), 'snapshot', source.capabilities.hash, when.basis);
}

/** The `when.at` of the snapshot with this id. */
export function snapshotTime(id: string): number | undefined {
  const at = parseInt(parsePartId(id)?.label ?? '', RADIX);
  return Number.isSafeInteger(at) ? at : undefined;
}

export function snapshotsOf(measurements: Measurement[]): Snapshot[] {
  const snapshots = new Map<string, Snapshot>();
  for (const entry of measurements) {
    const { source, when, patient, version, lastUpdated } = entry;
    const id = snapshotId(entry);
    const snapshot = snapshots.get(id) ?? { id, source, when, patient, entries: [], version, lastUpdated };
    snapshots.set(id, snapshot);
    snapshot.entries.push(entry);
    snapshot.version = Math.max(snapshot.version, version);
    snapshot.lastUpdated = Math.max(snapshot.lastUpdated, lastUpdated);
    // A waveform can outlast the wearing in which it began. The whole then belongs to nobody.
    if (snapshot.patient !== patient) snapshot.patient = undefined;
  }
  for (const { entries } of snapshots.values()) entries.sort((a, b) => a.metric.index - b.metric.index);
  return [...snapshots.values()];
}
