// Free pages are found and erased ahead of need, a little in each call, so that no call has much of either to do.
import { flashErase } from '../board';
import { BURST_BYTES, INTRODUCTION_BYTES } from '../config';
import { after, seekUnsent, writeCheckpoint } from './entries';
import { ERASED, flashBytes, following, maySearch, pageBefore, pageBytes, readWord } from './flash';
import { firstIn, HEADER_BYTES, NUMBER_STEP, numberOf, QUEUE_MASK, writeHeader } from './headers';
import { forgetPage } from './held';
import { floor, forgetPlacesIn, queue, ROUTINE_QUEUE, URGENT_QUEUE } from './pages';

/** One for the next record, and one for the gap record that makes room after it. */
export const FEWEST_SPARES: u32 = 2;
const MOST_SPARES: u32 = FEWEST_SPARES + (BURST_BYTES > 2048 ? BURST_BYTES >> 10 : 2);
/** Their addresses, the next to be used first. */
const SPARES: usize = memory.data(4 * MOST_SPARES + 4, 4);

export let spares: u32 = 0;
/** How many of them, from the first, are erased. */
let erasedSpares: u32 = 0;
/** Enough for all that one call can write. */
let wantedSpares: u32 = 0;
/** Those that are worth dropping records for, which is fewer in a small flash. */
let neededSpares: u32 = 0;
/** Pages are looked at in turn from here, which spreads the wear. */
let rotation: u32 = 0;
/** What is left to look at before the flash counts as full. */
let unseenBytes: u32 = 0;
export let erasedInThisCall = false;

function spare(index: u32): u32 {
  return load<u32>(index << 2, SPARES);
}

export function rotatePast(page: u32): void {
  rotation = following(page);
}

export function startSpares(): void {
  wantedSpares = FEWEST_SPARES + max<u32>(((BURST_BYTES - 1) >> ctz(pageBytes)) + 1, 2);
  const roomyPages = (flashBytes - 5 * pageBytes - INTRODUCTION_BYTES) >> ctz(pageBytes);
  neededSpares = min(wantedSpares, FEWEST_SPARES + (roomyPages >> 2));
  lookAgain();
  findSpares();
  eraseAllSpares();
}

/** For when a page may have become free. */
export function lookAgain(): void {
  unseenBytes = flashBytes;
}

function isFree(page: u32): bool {
  for (let index: u32 = 0; index < spares; index++) if (spare(index) == page) return false;
  for (let which = ROUTINE_QUEUE; which <= URGENT_QUEUE; which++) {
    if (pageBefore(queue(which).head) == page) return false;
  }
  const number = numberOf(page);
  return number <= floor(number) || !seekUnsent(firstIn(page));
}

export function findSpares(): void {
  for (; spares < wantedSpares && unseenBytes && maySearch(); unseenBytes -= pageBytes) {
    if (isFree(rotation)) store<u32>(spares++ << 2, rotation, SPARES);
    rotation = following(rotation);
  }
}

/** Whether a page must be dropped to keep enough spares. */
export function isFull(): bool {
  return spares < neededSpares && !unseenBytes;
}

export function hasSpareToErase(): bool {
  return erasedSpares < spares;
}

export function forgetErase(): void {
  erasedInThisCall = false;
}

export function eraseSpare(): void {
  const page = spare(erasedSpares++);
  forgetPlacesIn(page);
  forgetPage(page);
  flashErase(page);
  erasedInThisCall = true;
}

/** At a start. Erasing those that are blank too would wear them out on a board that boots often. */
export function eraseAllSpares(): void {
  while (hasSpareToErase()) {
    let address = spare(erasedSpares);
    const end = address + pageBytes;
    while (address < end && readWord(address) == ERASED) address += 4;
    if (address < end) eraseSpare();
    else erasedSpares++;
  }
}

/** How many checkpoints the newest urgent page has. */
export let checkpoints: u32 = 0;

export function setCheckpoints(count: u32): void {
  checkpoints = count;
}

/** Tries the next spare as the queue's head. An urgent page's header goes after its checkpoint, and vouches for it. */
export function openPage(which: u32): bool {
  if (!spares) return false;
  if (!erasedSpares) eraseSpare();
  const page = spare(0);
  for (let at: u32 = 0; at < spares << 2; at += 4) store<u32>(at, load<u32>(at, SPARES + 4), SPARES);
  spares--;
  erasedSpares--;
  lookAgain();
  const number = ((max(queue(which).headNumber, floor(which)) & ~QUEUE_MASK) + NUMBER_STEP) | which;
  let head = page + HEADER_BYTES;
  let written = true;
  if (which == URGENT_QUEUE) {
    written = writeCheckpoint(head);
    head = after;
    checkpoints = 1;
  }
  if (!written || !writeHeader(page, number)) {
    // It may only have looked blank, after a power cut in its erase.
    flashErase(page);
    return false;
  }
  queue(which).head = head;
  queue(which).headNumber = number;
  return true;
}
