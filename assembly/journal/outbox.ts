// Chooses the records of the next request, and frees them when it is acknowledged.
import { flashRead } from '../board';
import { MAX_RECORDS_IN_FLIGHT, RECORD_BYTES } from '../config';
import { cursor, writeAt } from '../wire/writer';
import { after, BOOT, CAPABILITIES, CLOCK, isWhole, kind, RECORD_OFFSET, recordLength, seekUnsent } from './entries';
import { held, hold, NEWEST } from './held';
import { abandon, release } from './journal';
import { GAP_QUEUE, markSent, nextUnsent, oldestUnsent, ROUTINE_QUEUE, URGENT_QUEUE } from './pages';

let taken: u32 = 0;
let limit: usize = 0;
/** The request ends with a boot record, to learn whether the blocks after it are needed. */
let asksAboutCapabilities = false;

export function hasUrgent(): bool {
  return oldestUnsent(URGENT_QUEUE) != 0;
}

export function hasUnsent(): bool {
  return (oldestUnsent(URGENT_QUEUE) | oldestUnsent(GAP_QUEUE) | oldestUnsent(ROUTINE_QUEUE)) != 0;
}

/** Copies the entry last found to the cursor. False when the request must end before it. */
function take(address: u32): bool {
  const to = cursor;
  if (!isWhole(address)) {
    markSent(address);
    return true;
  }
  if (recordLength > RECORD_BYTES) {
    abandon(address);
    writeAt(to);
    return false;
  }
  if (to + recordLength > limit || taken == MAX_RECORDS_IN_FLIGHT) return false;
  flashRead(address + RECORD_OFFSET, to, recordLength);
  writeAt(to + recordLength);
  hold(++taken, address);
  return true;
}

/** Boot, capabilities and clock records if `context`, and otherwise the others, which cannot be read without them. */
function takeQueue(which: u32, context: bool): bool {
  let sawBoot = false;
  for (let address = oldestUnsent(which); address; address = nextUnsent(which, after)) {
    seekUnsent(address);
    if (kind <= CLOCK != context) continue;
    asksAboutCapabilities = sawBoot && kind == CAPABILITIES;
    if (kind == BOOT) sawBoot = true;
    if (asksAboutCapabilities || !take(address)) return false;
  }
  return true;
}

/** The newest batch goes first, so that a backlog does not hold up fresh data. */
function takeRoutine(): bool {
  const first = held(NEWEST);
  let address = oldestUnsent(ROUTINE_QUEUE);
  if (first && seekUnsent(first) == first && !take(first)) return false;
  for (; address; address = nextUnsent(ROUTINE_QUEUE, after)) {
    if (seekUnsent(address) == address && address != first && !take(address)) return false;
  }
  return true;
}

export function takeNothing(): void {
  taken = 0;
  asksAboutCapabilities = false;
}

/** Writes records at the cursor, up to `end`. True if those are all that are unsent. */
export function takeRecords(end: usize): bool {
  limit = end;
  const tookContext = takeQueue(URGENT_QUEUE, true) && takeQueue(GAP_QUEUE, true);
  return tookContext && takeQueue(URGENT_QUEUE, false) && takeQueue(GAP_QUEUE, false) && takeRoutine();
}

export function releaseTaken(capabilitiesKnown: bool): void {
  for (let slot: u32 = 1; slot <= taken; slot++) if (held(slot)) release(held(slot));
  if (!asksAboutCapabilities || !capabilitiesKnown) return;
  for (let address = oldestUnsent(URGENT_QUEUE); address; address = nextUnsent(URGENT_QUEUE, after)) {
    seekUnsent(address);
    if (kind == BOOT) return;
    if (kind == CAPABILITIES) markSent(address);
  }
}
