import fc from 'fast-check';
import { beforeAll, describe, it } from 'vitest';
import { coreTarget } from '../../fuzz/core-target.js';
import { GATEWAY_TARGETS } from '../../fuzz/gateway-targets.js';
import { firmwareOf, type Firmware } from '../../support/rig.js';

let ward: Firmware;
beforeAll(async () => void (ward = await firmwareOf('ward-monitor', 128)));

describe('junk', () => {
  it('in flash, on the link or in a call never traps the core', () => {
    const run = coreTarget(ward.module, ward.mtu);
    const scripts = fc.uint8Array({ minLength: 200, maxLength: 1200, size: 'max' });
    fc.assert(
      fc.property(fc.noBias(scripts), (script) => run(Buffer.from(script))),
      { seed: 1, numRuns: 300 },
    );
  });

  it.each(Object.entries(GATEWAY_TARGETS))('in %s never fails the gateway', async (_, open) => {
    const { run, seeds } = await open(ward);
    const edits = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 3 });
    const property = fc.asyncProperty(fc.constantFrom(...seeds), edits, async (seed, changes) => {
      const input = Buffer.from(seed);
      for (const [at, byte] of changes) input[at % (input.length || 1)] = byte;
      await run(input);
    });
    await fc.assert(property, { seed: 1, numRuns: 150 });
  });
});
