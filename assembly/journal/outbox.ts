// Chooses the records of the next request, and frees them when it is acknowledged.
import { MAX_RECORDS_IN_FLIGHT, SENDABLE_BYTES } from '../config';
import { cursor, writeAt } from '../wire/writer';
import { readMended } from './checksum';
import { after, BOOT, CAPABILITIES, CLOCK, isWhole, kind, RECORD_OFFSET, recordLength, seekUnsent } from './entries';
import { held, hold, NEWEST } from './held';
import { abandon, release } from './journal';
import {
  GAP_QUEUE, markSent, nextUnsent, oldestContext, oldestUnsent, putOff, ROUTINE_QUEUE, URGENT_QUEUE,
} from './pages';

let taken: u32 = 0;
let limit: usize = 0;
/** The request ends with a boot record, to learn whether the blocks after it are needed. */
let asksAboutCapabilities = false;

/** Also true while that is not yet known. */
function hasUnsentIn(which: u32): bool {
  return oldestUnsent(which) != 0 || putOff;
}

export function hasUrgent(): bool {
  return hasUnsentIn(URGENT_QUEUE);
}

export function hasUnsent(): bool {
  return hasUnsentIn(URGENT_QUEUE) || hasUnsentIn(GAP_QUEUE) || hasUnsentIn(ROUTINE_QUEUE);
}

/** Finds where each part of a request would begin. False if that needs another call. */
export function findUnsent(): bool {
  for (let which = ROUTINE_QUEUE; which <= URGENT_QUEUE; which++) {
    oldestUnsent(which);
    if (!putOff && which != ROUTINE_QUEUE) oldestContext(which);
    if (putOff) return false;
  }
  return true;
}

/** Copies the entry last found to the cursor. False when the request must end before it. */
function take(address: u32): bool {
  const to = cursor;
  if (!isWhole(address)) {
    markSent(address);
    return true;
  }
  if (recordLength > SENDABLE_BYTES) {
    abandon(address);
    writeAt(to);
    return false;
  }
  if (to + recordLength > limit || taken == MAX_RECORDS_IN_FLIGHT) return false;
  readMended(address + RECORD_OFFSET, to, recordLength);
  writeAt(to + recordLength);
  hold(++taken, address);
  return true;
}

/** Boot, capabilities and clock records if `context`, and otherwise the others, which cannot be read without them. */
function takeQueue(which: u32, context: bool): bool {
  let sawBoot = false;
  let address = context ? oldestContext(which) : oldestUnsent(which);
  for (; address; address = nextUnsent(which, after, context)) {
    if (kind <= CLOCK != context) continue;
    asksAboutCapabilities = sawBoot && kind == CAPABILITIES;
    if (kind == BOOT) sawBoot = true;
    if (asksAboutCapabilities || !take(address)) return false;
  }
  return !putOff;
}

/** The newest batch goes first, so that a backlog does not hold up fresh data. */
function takeRoutine(): bool {
  const first = held(NEWEST);
  if (first && seekUnsent(first) == first && !take(first)) return false;
  for (let address = oldestUnsent(ROUTINE_QUEUE); address; address = nextUnsent(ROUTINE_QUEUE, after, false)) {
    if (address != first && !take(address)) return false;
  }
  return !putOff;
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
  for (let address = oldestContext(URGENT_QUEUE); address; address = nextUnsent(URGENT_QUEUE, after, true)) {
    if (kind == BOOT) return;
    if (kind == CAPABILITIES) release(address);
  }
}
