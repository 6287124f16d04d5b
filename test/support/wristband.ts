// A gateway that has heard from examples/wristband.yaml. The readings are synthetic.
import { loadDescription } from '../../host/description/load.js';
import { resourceOf, resourcesOfEntry, type Base, type Resource } from '../../host/fhir/base.js';
import { snapshotsOf } from '../../host/fhir/snapshots.js';
import { packagePath } from '../../host/package-root.js';
import type { Bedside } from './bedside.js';
import { bedsideOn } from './every-kind.js';
import type { Ward } from './ward.js';

export const wristband = () => loadDescription(packagePath('examples', 'wristband.yaml'));

/** By second: 160 under a limit of 150, which is 170 from second 1.5 on; then a pulse of each other kind. */
const PULSES = [160, 160, 160, 175, 35, 20, 250, 0, 40];

/** Steps come at seconds 60, 120 and 180. All is sent at the end, long after the limit has changed. */
export async function wearWristband(ward: Ward, id: string, patient?: string): Promise<Bedside> {
  const bedside = await bedsideOn(ward, { id, patient }, { capabilities: await wristband() });
  const { board } = bedside;
  const start = board.time;
  bedside.inRange = false;
  for (const [waveform, count] of [12, -40, 998].entries())
    board.feed({ time: start, waveform, counts: [count, count] });
  for (const [second, pulse] of PULSES.entries()) {
    board.time = start + second * 1000;
    bedside.sense(second === 0 ? { pulse, rr: 812 } : { pulse });
    board.time += 500;
    if (second === 1) board.core.changeSetting(board.count(), bedside.position('settings', 'pulse_high'), 170);
  }
  for (const minute of [1, 2, 3]) {
    board.time = start + minute * 60_000;
    bedside.sense({ steps: 10 * minute });
  }
  await bedside.drain();
  return bedside;
}

/** What a base makes of the entries of the device `wb`. */
export async function resourcesOf(ward: Ward, base: Base): Promise<Resource[]> {
  const { items } = await ward.gateway.timeline.entries.search({ devices: ['wb'], limit: 1000 });
  const snapshots = snapshotsOf(items.filter((entry) => 'metric' in entry));
  return [
    ...items.flatMap((entry) => resourcesOfEntry(base, entry)),
    ...base.types.flatMap((type) => (type.from === 'snapshots' ? snapshots.map((each) => resourceOf(type, each)) : [])),
  ];
}
