// The figures of docs/relay.md, from a simulated phone in virtual time. The signals are synthetic.
import { readdirSync } from 'node:fs';
import { roughDuration } from '../../host/cli/check-radio.js';
import { loadDescription } from '../../host/description/load.js';
import { packagePath } from '../../host/package-root.js';
import { journalLastsMs } from '../../host/simulator/endurance.js';
import { alertAfterConnectionMs, drainDayMs, snapshotOnAir } from '../support/phone.js';
import { firmwareOf } from '../support/rig.js';

const [large, small] = [await firmwareOf('examples/oximeter.yaml'), await firmwareOf('examples/oximeter.yaml', 256)];
console.table(
  [23, 185, 247].map((attMtu) => {
    const { datagramBytes, upBytes, downBytes } = snapshotOnAir(large, attMtu);
    return {
      'ATT MTU': attMtu,
      'snapshot, B': datagramBytes,
      'on the air, B': upBytes,
      'its answer, B': downBytes,
      'to an alert, ms': alertAfterConnectionMs(large, attMtu),
      'a day, s': drainDayMs(large, attMtu) / 1000,
      'with --mtu 256, s': drainDayMs(small, attMtu) / 1000,
    };
  }),
);

const examples = readdirSync(packagePath('examples')).filter((name) => /^(?!destinations).*\.yaml$/.test(name));
for (const name of examples) {
  const ms = await journalLastsMs(await loadDescription(packagePath('examples', name)), 128);
  console.log(`${name}: a journal of 128 KiB lasts ${ms ? roughDuration(ms) : 'for years'}`);
}
