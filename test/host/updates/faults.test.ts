import { expect, it } from 'vitest';
import { runSeed } from '../../simulation/audit.js';
import { FIRST_UPDATING_SEED, updatableOf } from '../../simulation/rollouts.js';
import { FIRMWARES } from '../../simulation/world.js';

/**
 * In 92 a restore takes the records before a switch, and in 217 the numbers of the answers to update requests.
 * In 620 the counter stands still just after the capabilities are stored.
 */
const SEEDS = [1, 2, 3, 4, 10, 20, 92, 217, 620].map((seed) => FIRST_UPDATING_SEED + seed);

it('the fault simulation finds nothing wrong where cores are offered, fetched, tried and undone', async () => {
  const updatable = await updatableOf(FIRMWARES[0]!);
  const totals: Record<string, number> = {};
  for (const seed of SEEDS) {
    const { complaints, counts } = await runSeed(seed, { firmwares: [updatable.firmware], updatable });
    expect(complaints, `Replay it with: npm run faults -- ${seed}`).toEqual([]);
    for (const [name, count] of Object.entries(counts)) totals[name] = (totals[name] ?? 0) + count;
  }
  for (const name of ['updatesKept', 'updatesUndone', 'updatesRefused', 'fetchesResumed'])
    expect(totals[name], name).toBeGreaterThan(0);
});
