import type { Channel, VirtualDevice } from '../../model/capabilities.js';
import { earlyConcept } from '../early/elements.js';
import { ID_SYSTEM, reference } from '../elements.js';
import type { JsonObject } from '../json.js';
import type { Measurement, Snapshot } from '../snapshots.js';
import { instant } from '../times.js';
import { subjectOf } from './observation.js';

interface Branch {
  vmd: VirtualDevice;
  channels: { channel: Channel; measured: Measurement[] }[];
}

/** The parts of the tree that measured something in this snapshot. */
export function branchesOf({ source, entries }: Snapshot): Branch[] {
  const within = ({ path }: Channel): Measurement[] =>
    entries.filter(({ metric }) => metric.path.startsWith(`${path}/`));
  return source.capabilities.virtualDevices
    .map((vmd) => ({
      vmd,
      channels: vmd.channels
        .map((channel) => ({ channel, measured: within(channel) }))
        .filter(({ measured }) => measured.length > 0),
    }))
    .filter(({ channels }) => channels.length > 0);
}

export function report(snapshot: Snapshot): JsonObject {
  const { id, source, when } = snapshot;
  return {
    resourceType: 'DeviceObservationReport',
    language: source.capabilities.language,
    instant: instant(when.at),
    identifier: { system: ID_SYSTEM, value: id },
    source: reference('Device', source.id),
    ...subjectOf(snapshot),
    virtualDevice: branchesOf(snapshot).map(({ vmd, channels }) => ({
      code: earlyConcept(vmd.code),
      channel: channels.map(({ channel, measured }) => ({
        code: earlyConcept(channel.code),
        metric: measured.map((entry) => ({ observation: reference('Observation', entry.id) })),
      })),
    })),
  };
}
