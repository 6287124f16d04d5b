// Readings whose two times give two wearers belong to nobody, and a technical alert says so.
import * as logs from '../store/logs.js';
import { revisionAt } from '../store/revision.js';
import { doubtOf, whenAt, type Timing } from '../timeline/time.js';
import { isWearerInDoubt } from '../timeline/wearings.js';
import type { LockedDevice } from './locked-device.js';

const LOGS_SEARCHED = 64;
const KINDS = [...logs.ROUTINE_KINDS, logs.KINDS.cited, logs.KINDS.alert];

export async function isOrphanedByClock(locked: LockedDevice, timing: Timing): Promise<boolean> {
  if (!doubtOf(timing)) return false;
  const [wearings, ticks] = [await locked.wearings(), { first: 0, last: timing.span }];
  return [ticks.first, ticks.last].some((tick) => isWearerInDoubt(wearings, whenAt(timing, ticks, tick)));
}

/** Whether an assignment from `from` has left some of the newest logs to nobody in that way. */
export async function isWrongClockOrphaning(locked: LockedDevice, from: number): Promise<boolean> {
  const range = { device: locked.device, after: revisionAt(Math.max(0, from)) - 1, upTo: Number.MAX_SAFE_INTEGER };
  for (const row of await logs.inOrder(locked.transaction.sql, range, KINDS, true, LOGS_SEARCHED)) {
    if (await isOrphanedByClock(locked, row)) return true;
  }
  return false;
}
