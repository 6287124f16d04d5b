// Each page in use belongs to one of three queues, which numbers its own. This finds what they have still to send.
import { flashWrite } from '../board';
import { fill } from '../bytes';
import { WRITE_UNIT } from '../config';
import { cell, FLOOR_CELLS } from './cells';
import { after, CLOCK, isUnsent, kind, seek, seekUnsent } from './entries';
import { CHUNK, flashBytes, following, maySearch, pageBefore, pageBytes, pageOf } from './flash';
import { firstIn, NUMBER_STEP, numberOf, QUEUE_MASK, unit } from './headers';

export const ROUTINE_QUEUE: u32 = 0;
/** Gap records are rewritten as they grow. Among the urgent ones, they would fill the pages that alerts hold. */
export const GAP_QUEUE: u32 = 1;
export const URGENT_QUEUE: u32 = 2;

@unmanaged
export class Queue {
  /** Where the next entry goes, or 0 before the first page. */
  head: u32;
  headNumber: u32;
  /** Nothing before this is unsent. 0 when it must be looked up. */
  tail: u32;
  /** The same, of boot, capabilities and clock records. */
  contextTail: u32;
}

const QUEUES: usize = memory.data(3 * offsetof<Queue>(), 4);

export function queue(which: u32): Queue {
  return changetype<Queue>(QUEUES + (which & QUEUE_MASK) * offsetof<Queue>());
}

export function clearQueues(): void {
  fill(QUEUES, 0, 3 * offsetof<Queue>());
}

/** The number of the page that a place is in. 0 for no place, and if the header is no longer one of that queue. */
export function numberAt(which: u32, place: u32): u32 {
  const number = place ? numberOf(pageBefore(place)) : 0;
  return (number & QUEUE_MASK) == which ? number : 0;
}

export function floor(which: u32): u32 {
  return cell(FLOOR_CELLS + (which & QUEUE_MASK)).first;
}

/** Frees every page of its queue up to this number. */
export function raiseFloor(number: u32): void {
  cell(FLOOR_CELLS + (number & QUEUE_MASK)).first = number;
}

// The search for a queue's next page, which may take several calls.
let soughtNumber: u32 = 0;
let searchPage: u32 = 0;
let unsearchedBytes: u32 = 0;
let foundPage: u32 = 0;
/** The number of the page that `firstEntryAbove` last found. */
export let foundNumber: u32 = 0;

/** The first place in the queue's oldest page above `number`, which is usually just past `near`. 0 if put off. */
export function firstEntryAbove(which: u32, number: u32, near: u32): u32 {
  const sought = (number | which) + NUMBER_STEP;
  if (sought != soughtNumber) {
    soughtNumber = sought;
    searchPage = pageOf(near);
    unsearchedBytes = flashBytes;
    foundPage = pageBefore(queue(which).head);
    foundNumber = queue(which).headNumber;
  }
  while (unsearchedBytes && foundNumber > sought) {
    if (!maySearch()) return 0;
    unsearchedBytes -= pageBytes;
    searchPage = following(searchPage);
    const candidate = numberOf(searchPage);
    if ((candidate & QUEUE_MASK) != which || candidate < sought || candidate >= foundNumber) continue;
    foundNumber = candidate;
    foundPage = searchPage;
  }
  soughtNumber = 0;
  return firstIn(foundPage);
}

/** Drops the places that are in a page which is being erased. */
export function forgetPlacesIn(page: u32): void {
  soughtNumber = 0;
  for (let which = ROUTINE_QUEUE; which <= URGENT_QUEUE; which++) {
    const state = queue(which);
    if (pageBefore(state.tail) == page) state.tail = 0;
    if (pageBefore(state.contextTail) == page) state.contextTail = 0;
  }
}

/** The last search for an entry gave 0 only because the call's reads ran out. */
export let putOff = false;
/** Where that search stopped. */
let reached: u32 = 0;

/** The queue's next unsent entry at or after `address`, in any page, or 0. With `context`, only a kind up to CLOCK. */
export function nextUnsent(which: u32, address: u32, context: bool): u32 {
  const head = queue(which).head;
  putOff = false;
  while (head && address != head) {
    let number = numberAt(which, address);
    if (number > floor(which)) {
      for (reached = seekUnsent(address); reached; reached = seekUnsent(after)) {
        if (!context || kind <= CLOCK) return reached;
      }
    } else {
      number = floor(which);
    }
    if (number >= queue(which).headNumber || pageBefore(address) == pageBefore(head)) break;
    reached = address;
    address = firstEntryAbove(which, number, address);
    putOff = !address;
    if (putOff) return 0;
  }
  reached = head;
  return 0;
}

/** The queue's oldest unsent entry, or 0. Pages before it become free. */
export function oldestUnsent(which: u32): u32 {
  const state = queue(which);
  const found = nextUnsent(which, state.tail, false);
  if (reached == state.tail) return found;
  state.tail = reached;
  const number = numberAt(which, reached);
  if (number > floor(which) + NUMBER_STEP) raiseFloor(number - NUMBER_STEP);
  return found;
}

/** The queue's oldest unsent boot, capabilities or clock record, or 0. */
export function oldestContext(which: u32): u32 {
  const found = nextUnsent(which, queue(which).contextTail, true);
  queue(which).contextTail = reached;
  return found;
}

let markFailed = false;

/** Whether the flash has refused a mark since this was last asked. */
export function takeMarkFailure(): bool {
  const failed = markFailed;
  markFailed = false;
  return failed;
}

/** Leaves the entry as the one last found. If the flash refuses, its queue moves past it once it is the oldest. */
export function markSent(address: u32): void {
  if (seek(address) != address || !isUnsent()) return;
  fill(CHUNK, 0, WRITE_UNIT);
  flashWrite(after - unit(), CHUNK, unit());
  if (!isUnsent()) return;
  markFailed = true;
  const which = numberOf(pageOf(address)) & QUEUE_MASK;
  const oldest = oldestUnsent(which);
  seek(address);
  if (address == oldest) queue(which).tail = queue(which).contextTail = after;
}
