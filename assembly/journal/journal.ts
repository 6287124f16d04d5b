// Writing records: compose one after `beginRecord`, then commit it. Makes room by dropping the oldest pages.
import { RECORD_BYTES, WRITE_UNIT } from '../config';
import { sinceBoot } from '../ticks';
import { GAP_RECORD, READINGS_RECORD } from '../wire/record-types';
import { ARRAY, cursor, putHead, putSigned, putUnsigned, putWide, writeAt } from '../wire/writer';
import { applyCell, BOOT_CELL, Cell, cell, FLOOR_CELLS } from './cells';
import {
  after, CHECKPOINT_LENGTH, CLOCK, fitsAt, freeFrom, GAP, isHead, isUnsent, isWhole, kind as foundKind, RECORD_OFFSET,
  recordLength, ROUTINE, seek, writeCheckpoint, writeEntry,
} from './entries';
import { flashBytes, liftReadLimit, maySearch, pageBefore, pageBytes, pageOf } from './flash';
import { clearTally, countEntry, putTally, tally } from './gaps';
import { firstIn, NUMBER_STEP, QUEUE_MASK } from './headers';
import { hold, NEWEST } from './held';
import { keepClock, keptLength, precedesKeptClock, putKeptClock } from './kept-clock';
import { mount } from './mount';
import {
  floor, GAP_QUEUE, markSent, numberAt, oldestUnsent, putOff, queue, raiseFloor, ROUTINE_QUEUE, URGENT_QUEUE,
} from './pages';
import {
  checkpoints, FEWEST_SPARES, findSpares, isFull, lookAgain, openPage, setCheckpoints, spares, startSpares,
} from './spares';

/** The most that `beginRecord` writes. */
export const RECORD_HEAD_BYTES: u32 = 22;

const WRITE_ATTEMPTS: u32 = 8;

const ENTRY: usize = memory.data((RECORD_OFFSET + RECORD_BYTES + 3 + WRITE_UNIT) & -WRITE_UNIT, 4);

export let bootNumber: u32 = 0;
/** The next record's. */
export let sequence: u32 = 0;
let writeFailed = false;
/** The number of the page that `keepSparePages` is dropping, or 0. */
let condemned: u32 = 0;
/** The first unsent entry of the newest routine page, when that was last condemned. */
let closedEntry: u32 = 0;
// The entry last written, which is still in ENTRY. Its address is 0 once the gateway has it.
export let lastEntry: u32 = 0;
let lastQueue: u32 = 0;

/** The cell of the entry being composed. */
function change(): Cell {
  return changetype<Cell>(ENTRY + 4);
}

export function startJournal(): void {
  liftReadLimit();
  mount();
  startSpares();
  bootNumber = cell(BOOT_CELL).first;
}

/** Whether a record was lost to the flash since this was last asked. */
export function takeFailure(): bool {
  const failed = writeFailed;
  writeFailed = false;
  return failed;
}

function beginEntry(): void {
  change().tag = 0;
  writeAt(ENTRY + RECORD_OFFSET);
}

/** `items` counts those that will follow the tick. */
export function beginRecord(type: i32, items: u32, tick: u64): void {
  beginEntry();
  putHead(ARRAY, items + 3 + u32(type != READINGS_RECORD));
  if (type != READINGS_RECORD) putSigned(type);
  putUnsigned(bootNumber);
  putUnsigned(sequence++);
  putWide(tick);
}

/** Has the record being composed change a cell. */
export function changeCell(position: u32, first: u32, second: u32): void {
  change().tag = cell(position).tag;
  change().first = first;
  change().second = second;
}

/** So it is when a clock record has been kept, and the page that it came from has yet to go. */
function oldestEventNeedsEarlierClock(): bool {
  const address = oldestUnsent(URGENT_QUEUE);
  return address != 0 && pageOf(address) != pageBefore(queue(URGENT_QUEUE).head) && precedesKeptClock(seek(address));
}

/** Tallies the oldest page that can go, in the order of the queues, and returns its number, or 0. */
function condemnPage(): u32 {
  for (let which = ROUTINE_QUEUE; which <= URGENT_QUEUE; which++) {
    let address = oldestUnsent(which);
    if (putOff) break;
    const number = numberAt(which, address);
    if (!number) continue;
    const state = queue(which);
    if (number == state.headNumber) {
      // The newest readings stay, unless they would outlive their clock record.
      if (which != ROUTINE_QUEUE || !precedesKeptClock(address)) continue;
      state.head = state.headNumber = state.tail = 0;
      hold(NEWEST, 0);
      closedEntry = address;
    } else if (which != ROUTINE_QUEUE && keepClock(address)) {
      // Such readings go before this page does.
      return condemnPage();
    } else if (which == GAP_QUEUE && oldestEventNeedsEarlierClock()) {
      continue;
    }
    const counted = tally(which);
    // The gateway takes a routine gap to hold every record in its range.
    if (which == ROUTINE_QUEUE && counted.pageNumber != number - NUMBER_STEP && !counted.unwritten) clearTally(counted);
    counted.pageNumber = number;
    if (counted.started) address = firstIn(pageOf(address));
    for (address = seek(address); address; address = seek(after)) {
      const rewritten = tally(u32(address != tally(ROUTINE_QUEUE).entry));
      if (address == rewritten.entry) {
        rewritten.entry = 0;
        rewritten.unwritten = true;
      } else if ((which == ROUTINE_QUEUE || isUnsent()) && isWhole(address)) {
        // A kept clock record was counted with the page that it came from.
        if (which != GAP_QUEUE || foundKind == GAP) countEntry(counted, address);
      }
    }
    return number;
  }
  return 0;
}

/** Only worn pages or a run of power cuts use up the spares. The gap is then written after the page has gone. */
function forceSpare(dropsAnyway: bool): void {
  liftReadLimit();
  findSpares();
  if (spares && !dropsAnyway) return;
  // One that is waiting for its gap record has been counted already.
  const number = condemned > floor(condemned) ? condemned : condemnPage();
  if (number) raiseFloor(number);
  lookAgain();
  findSpares();
}

/** Returns the entry's address, or 0. The cell changes in RAM either way: an alert sounds without flash too. */
function storeEntry(which: u32, kind: u32): u32 {
  const state = queue(which);
  const length = u32(cursor - ENTRY) - RECORD_OFFSET;
  let stored: u32 = 0;
  for (let attempt: u32 = 0; !stored && attempt < WRITE_ATTEMPTS; attempt++) {
    if (!fitsAt(state.head, length) || !numberAt(which, state.head) || attempt > 1) {
      if (!spares || attempt) forceSpare(attempt == WRITE_ATTEMPTS / 2);
      if (!openPage(which)) continue;
    }
    if (writeEntry(state.head, ENTRY, kind, length)) stored = state.head;
    state.head = freeFrom(state.head);
  }
  if (!stored) writeFailed = true;
  applyCell(change());
  lastEntry = stored;
  lastQueue = which;
  return stored;
}

/** For when it is neither acknowledged nor to be found. With no record after it, the gateway could not miss it. */
export function rewriteLastEntry(): void {
  isHead(0, load<u32>(ENTRY));
  writeAt(ENTRY + RECORD_OFFSET + recordLength);
  storeEntry(lastQueue, foundKind);
}

/** Once in each urgent page, so that the life and the settings outlast a checkpoint that cannot be mended. */
export function repeatCheckpoint(): void {
  const state = queue(URGENT_QUEUE);
  if (checkpoints > 1 || !fitsAt(state.head, CHECKPOINT_LENGTH)) return;
  setCheckpoints(2);
  writeCheckpoint(state.head);
  state.head = freeFrom(state.head);
}

/** Journals a tally, and in the same entry frees the page numbered `frees`, if any. */
function writeGap(which: u32, frees: u32): bool {
  const counted = tally(which);
  counted.unwritten = false;
  beginRecord(GAP_RECORD, 8, sinceBoot);
  putTally(counted);
  if (frees) changeCell(FLOOR_CELLS + (frees & QUEUE_MASK), frees, 0);
  const entry = storeEntry(GAP_QUEUE, GAP);
  // The floor is forgotten if this entry's page is reused before a checkpoint, and these readings must never return.
  if (frees && !queue(frees).head) {
    for (let address = seek(closedEntry); address; address = seek(after)) markSent(address);
  }
  if (entry && counted.entry) markSent(counted.entry);
  counted.entry = entry;
  return entry != 0;
}

/** Goes on until there are enough spares or nothing more can go, or until the call's reads run out. */
export function keepSparePages(): void {
  if (spares < FEWEST_SPARES) liftReadLimit();
  // No flash needs more rounds than it has pages, and no damage to it may keep the board from its alerts.
  let left = flashBytes;
  do {
    findSpares();
    condemned = left && isFull() && maySearch() ? condemnPage() : 0;
    left -= pageBytes;
    if (condemned) lookAgain();
    // Before the gap record frees its page, and in the same queue, so that one spare page is enough for both.
    if (keptLength) {
      beginEntry();
      putKeptClock();
      storeEntry(GAP_QUEUE, CLOCK);
    }
    for (let which = ROUTINE_QUEUE; which <= GAP_QUEUE; which++) {
      const frees = tally(condemned & QUEUE_MASK) == tally(which) ? condemned : 0;
      if (tally(which).unwritten) writeGap(which, frees);
      else if (frees) raiseFloor(frees);
    }
  } while (condemned);
}

export function commit(kind: u32): void {
  const address = storeEntry(kind == ROUTINE ? ROUTINE_QUEUE : URGENT_QUEUE, kind);
  if (kind == ROUTINE) hold(NEWEST, address);
  keepSparePages();
}

/** Commits readings or samples, with what a gap record would have to say of them. */
export function commitBatch(kind: u32, count: u32, durationMs: u32): void {
  change().first = count;
  change().second = durationMs;
  commit(kind);
}

/** Frees an entry that the gateway has. */
export function release(address: u32): void {
  markSent(address);
  if (address == lastEntry) lastEntry = 0;
  for (let which = ROUTINE_QUEUE; which <= GAP_QUEUE; which++) {
    if (tally(which).entry == address && !tally(which).unwritten) clearTally(tally(which));
  }
}

/** Reports the entry last found as lost: a firmware with a larger MTU wrote it, and it can never be sent. */
export function abandon(address: u32): void {
  clearTally(tally(ROUTINE_QUEUE));
  countEntry(tally(ROUTINE_QUEUE), address);
  if (writeGap(ROUTINE_QUEUE, 0)) markSent(address);
  keepSparePages();
}
