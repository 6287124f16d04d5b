// Pages come from one pool, and each belongs to one of three queues. Each queue numbers its own.
import { flashErase } from '../board';
import { CELL_ENTRY } from '../config';
import { cell, CELL_BYTES, CELL_COUNT, FLOOR_CELLS } from './cells';
import { after, CHECKPOINT, isUnsent, seek, seekUnsent, writeEntry } from './entries';
import { flashBytes, pageBytes, pageOf, readWord, writeWord } from './flash';

export const ROUTINE_QUEUE: u32 = 0;
/** Gap records are rewritten as they grow. Among the urgent ones, they would fill the pages that alerts hold. */
export const GAP_QUEUE: u32 = 1;
export const URGENT_QUEUE: u32 = 2;
/** A page's queue is in the low bits of its number. */
export const QUEUE_MASK: u32 = 3;
export const NUMBER_STEP: u32 = 4;
export const PAGE_HEADER_BYTES: u32 = 8;

const FORMAT_VERSION: u32 = 1;
const NUMBER_MASK: u32 = 0x0fffffff;

@unmanaged
export class Queue {
  /** Where the next entry goes, or 0 before the first page. */
  head: u32;
  headNumber: u32;
  /** Nothing before this is unsent. 0 when it must be looked up. */
  tail: u32;
}

const QUEUES: usize = memory.data(3 * offsetof<Queue>(), 4);
/** Pages are taken in turn from here, which spreads the wear. */
let rotation: u32 = 0;

export function queue(which: u32): Queue {
  return changetype<Queue>(QUEUES + (which & QUEUE_MASK) * offsetof<Queue>());
}

/** A page's number, or 0 if its header is not valid. */
export function numberOf(page: u32): u32 {
  const word = readWord(page);
  return word >> 28 == FORMAT_VERSION && ~word & QUEUE_MASK && readWord(page + 4) == ~word ? word & NUMBER_MASK : 0;
}

export function floor(which: u32): u32 {
  return cell(FLOOR_CELLS + (which & QUEUE_MASK)).first;
}

/** Frees every page of its queue up to this number. */
export function raiseFloor(number: u32): void {
  cell(FLOOR_CELLS + (number & QUEUE_MASK)).first = number;
  queue(number).tail = 0;
}

/** The number of the page that `firstEntryAbove` last found. */
export let foundNumber: u32 = 0;

function following(page: u32): u32 {
  return page + pageBytes < flashBytes ? page + pageBytes : 0;
}

/** The place of the first entry in the queue's oldest page above `number`, or 0. It is usually just past `near`. */
export function firstEntryAbove(which: u32, number: u32, near: u32): u32 {
  let found: u32 = 0;
  let page = pageOf(near);
  foundNumber = u32.MAX_VALUE;
  for (let seen: u32 = 0; seen < flashBytes && foundNumber > number + NUMBER_STEP; seen += pageBytes) {
    page = following(page);
    const candidate = numberOf(page);
    if ((candidate & QUEUE_MASK) != which || candidate <= number || candidate >= foundNumber) continue;
    foundNumber = candidate;
    found = page + PAGE_HEADER_BYTES;
  }
  return found;
}

function isFree(page: u32): bool {
  const number = numberOf(page);
  if (number == 0) return true;
  return number != queue(number).headNumber && (number <= floor(number) || !seekUnsent(page + PAGE_HEADER_BYTES));
}

export function rotatePast(address: u32): void {
  rotation = following(pageOf(address));
}

export function hasFreePages(wanted: u32): bool {
  let page = rotation;
  do {
    if (isFree(page) && --wanted == 0) return true;
    page = following(page);
  } while (page != rotation);
  return false;
}

/** The page that `openPage` last erased, so that addresses in it can be forgotten. */
export let erasedPage: u32 = 0;

/** An urgent page starts with every cell. Its header goes last, so a page that has one has them all. */
function format(page: u32, which: u32): bool {
  const number = ((max(queue(which).headNumber, floor(which)) & ~QUEUE_MASK) + NUMBER_STEP) | which;
  let head = page + PAGE_HEADER_BYTES;
  flashErase(page);
  if (which == URGENT_QUEUE) {
    if (!writeEntry(head, CELL_ENTRY, CHECKPOINT, (CELL_COUNT - 1) * CELL_BYTES)) return false;
    head = after;
  }
  writeWord(page, (FORMAT_VERSION << 28) | number);
  writeWord(page + 4, ~((FORMAT_VERSION << 28) | number));
  if (numberOf(page) != number) return false;
  queue(which).head = head;
  queue(which).headNumber = number;
  return true;
}

/** Tries the next free page as the queue's head. False if there is none, or it is worn out. */
export function openPage(which: u32): bool {
  for (let seen: u32 = 0; seen < flashBytes; seen += pageBytes) {
    const page = rotation;
    rotation = following(page);
    if (!isFree(page)) continue;
    erasedPage = page;
    const former = queue(numberOf(page));
    if (pageOf(former.tail - 1) == page) former.tail = 0;
    return format(page, which);
  }
  return false;
}

/** The queue's next unsent entry at or after `address`, in any of its pages, or 0. */
export function nextUnsent(which: u32, address: u32): u32 {
  while (address) {
    const found = seekUnsent(address);
    if (found) return found;
    const number = numberOf(pageOf(address - 1));
    address = number && number < queue(which).headNumber ? firstEntryAbove(which, number, address - 1) : 0;
  }
  return 0;
}

/** The queue's oldest unsent entry, or 0. Pages before it become free. */
export function oldestUnsent(which: u32): u32 {
  const state = queue(which);
  if (!state.head) return 0;
  const found = nextUnsent(which, state.tail ? state.tail : firstEntryAbove(which, floor(which), rotation));
  const tail = found ? found : state.head;
  const number = numberOf(pageOf(tail - 1));
  if (number > floor(which) + NUMBER_STEP) raiseFloor(number - NUMBER_STEP);
  state.tail = tail;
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
  if (!seek(address) || !isUnsent()) return;
  writeWord(after - 4, 0);
  if (!isUnsent()) return;
  markFailed = true;
  const which = numberOf(pageOf(address)) & QUEUE_MASK;
  const oldest = oldestUnsent(which);
  seek(address);
  if (address == oldest) queue(which).tail = after;
}
