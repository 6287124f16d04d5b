// `npm run faults -- SEED` replays one seed aloud, and `npm run faults -- FIRST LAST` runs a range.
import { oldFirmware } from '../support/release-1.js';
import { firmwareOf } from '../support/rig.js';
import { runSeed } from './audit.js';
import { FIRST_UPDATING_SEED, updatableOf } from './rollouts.js';
import { FIRMWARES, OLD_FIRMWARES } from './world.js';

const [first = 1, last = first] = process.argv.slice(2).map(Number);
const firmwares = await Promise.all(FIRMWARES.map((path) => firmwareOf(path, 256)));
const oldFirmwares = await Promise.all(OLD_FIRMWARES.map(oldFirmware));
const updatable = last >= FIRST_UPDATING_SEED ? await updatableOf(FIRMWARES[0]!) : undefined;
const trace = first === last ? console.log : undefined;
const totals: Record<string, number> = {};
let failed = 0;
for (let seed = first; seed <= last; seed++) {
  const { complaints, counts } = await runSeed(seed, { firmwares, oldFirmwares, updatable, trace });
  for (const [name, count] of Object.entries(counts)) totals[name] = (totals[name] ?? 0) + count;
  if (complaints.length === 0) continue;
  failed++;
  console.log(`seed ${seed}: ${complaints.slice(0, first === last ? 8 : 1).join('\n')}`);
}
console.log(totals, `\n${last - first + 1 - failed} passed, ${failed} failed`);
process.exitCode = Number(failed > 0);
