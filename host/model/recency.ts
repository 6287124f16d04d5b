// Which of two entries is the later, where a doubtful time must never outrank a sure one.
import type { When } from './timeline.js';

/** Past the year 2200, so that no time reaches into the next rank. */
const RANK_STEP = 2 ** 43;

/** What a time is compared by. A period counts from its start, and a wrong clock below every other time. */
export function recencyOf({ basis, at, earliest = 0, future, gatewayTime }: When): number {
  if (future) return at - 2 * RANK_STEP;
  if (gatewayTime) return at - RANK_STEP;
  return basis === 'bounded' ? earliest : at;
}
