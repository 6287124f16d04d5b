import type { NewStore } from './bench.js';
import { eventsSuite } from './events.js';
import { intakeSuite } from './intake.js';
import { queriesSuite } from './queries.js';
import { logIndexSuite } from './log-index.js';
import { upkeepSuite } from './upkeep.js';

/** What every store must do. */
export function storeSuite(newStore: NewStore): void {
  for (const suite of [intakeSuite, eventsSuite, queriesSuite, logIndexSuite, upkeepSuite]) suite(newStore);
}
