// Writing records: compose one after `beginRecord`, then commit it. Makes room by dropping the oldest pages.
import { flashErase } from '../board';
import { RECORD_BYTES } from '../config';
import { sinceBoot } from '../ticks';
import { ARRAY, cursor, putHead, putSigned, putUnsigned, putWide, writeAt } from '../wire/writer';
import { applyCell, BOOT_CELL, Cell, cell, FLOOR_CELLS } from './cells';
import {
  after, CLOCK, entryBytes, GAP, isUnsent, isWhole, kind as foundKind, RECORD_OFFSET, roomAt, ROUTINE, seek, writeEntry,
} from './entries';
import { pageOf } from './flash';
import { clearTally, countEntry, putTally, tally } from './gaps';
import { forgetPage, hold, NEWEST } from './held';
import { keepClock, keptLength, precedesKeptClock, putKeptClock } from './kept-clock';
import { mount } from './mount';
import {
  erasedPage, GAP_QUEUE, hasFreePages, markSent, NUMBER_STEP, numberOf, oldestUnsent, openPage, PAGE_HEADER_BYTES,
  queue, QUEUE_MASK, raiseFloor, ROUTINE_QUEUE, URGENT_QUEUE,
} from './pages';

// The first item of each kind of record. Routine readings have none.
export const READINGS_RECORD: i32 = 0;
export const BOOT_RECORD: i32 = -1;
export const CLOCK_RECORD: i32 = -2;
export const CAPABILITIES_RECORD: i32 = -3;
export const SETTING_RECORD: i32 = -4;
export const ALERT_RECORD: i32 = -5;
const GAP_RECORD: i32 = -6;
export const STATUS_RECORD: i32 = -7;
export const WAVEFORM_RECORD: i32 = -8;
export const CITED_RECORD: i32 = -9;
export const REPLAY_CLOCK_RECORD: i32 = -10;

/** The most that `beginRecord` writes. */
export const RECORD_HEAD_BYTES: u32 = 22;

/** One for the next record, and one for the gap record that makes room after it. */
const SPARE_PAGES: u32 = 2;
const WRITE_ATTEMPTS: u32 = 8;

const ENTRY: usize = memory.data(RECORD_OFFSET + ((RECORD_BYTES + 3) & ~3) + 4, 4);

export let bootNumber: u32 = 0;
/** The next record's. */
export let sequence: u32 = 0;
let writeFailed = false;
let tookPage = true;
/** The newest routine page, when that was last condemned. */
let closedPage: u32 = 0;

/** The cell of the entry being composed. */
function change(): Cell {
  return changetype<Cell>(ENTRY + 4);
}

export function startJournal(): void {
  mount();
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

/** Tallies the oldest page that can go, in the order of the queues, and returns its number, or 0. */
function condemnPage(): u32 {
  for (let which = ROUTINE_QUEUE; which <= URGENT_QUEUE; which++) {
    let address = oldestUnsent(which);
    const number = address ? numberOf(pageOf(address)) : 0;
    if (!number) continue;
    const state = queue(which);
    if (number == state.headNumber) {
      // The newest readings stay, unless they would outlive their clock record.
      if (which != ROUTINE_QUEUE || !precedesKeptClock(address)) continue;
      state.head = state.headNumber = 0;
      hold(NEWEST, 0);
      closedPage = pageOf(address);
    } else if (which != ROUTINE_QUEUE && keepClock(address)) {
      // Such readings go before this page does.
      return condemnPage();
    }
    const counted = tally(which);
    // The gateway takes a routine gap to hold every record in its range.
    if (which == ROUTINE_QUEUE && counted.pageNumber != number - NUMBER_STEP && !counted.unwritten) clearTally(counted);
    counted.pageNumber = number;
    if (counted.started) address = pageOf(address) + PAGE_HEADER_BYTES;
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

/** Returns the entry's address, or 0. The cell changes in RAM either way: an alert sounds without flash too. */
function storeEntry(which: u32, kind: u32): u32 {
  const state = queue(which);
  const length = u32(cursor - ENTRY) - RECORD_OFFSET;
  let stored: u32 = 0;
  for (let attempt: u32 = 0; !stored && attempt < WRITE_ATTEMPTS; attempt++) {
    if (entryBytes(length) > roomAt(state.head) || attempt > 1) {
      // Only worn pages or a run of power cuts use up the spares. The gap is then written after the page has gone.
      if (!hasFreePages(1) || attempt == WRITE_ATTEMPTS / 2) {
        const condemned = condemnPage();
        if (condemned) raiseFloor(condemned);
      }
      tookPage = true;
      const opened = openPage(which);
      forgetPage(erasedPage);
      if (!opened) continue;
    }
    if (writeEntry(state.head, ENTRY, kind, length)) stored = state.head;
    while (seek(state.head)) state.head = after;
    state.head = after;
  }
  if (!stored) writeFailed = true;
  applyCell(change());
  return stored;
}

/** Journals a tally, and in the same entry frees the page numbered `condemned`, if any. */
function writeGap(which: u32, condemned: u32): bool {
  const counted = tally(which);
  counted.unwritten = false;
  beginRecord(GAP_RECORD, 8, sinceBoot);
  putTally(counted);
  if (condemned) changeCell(FLOOR_CELLS + (condemned & QUEUE_MASK), condemned, 0);
  const entry = storeEntry(GAP_QUEUE, GAP);
  queue(condemned).tail = 0;
  // The floor is forgotten if this entry's page is reused before a checkpoint, and these readings must never return.
  if (condemned && !queue(condemned).head) flashErase(closedPage);
  if (entry && counted.entry) markSent(counted.entry);
  counted.entry = entry;
  return entry != 0;
}

function keepSparePages(): void {
  // The bound only matters for a flash that does not hold what is written to it.
  for (let round = 0; tookPage && round < 8; round++) {
    const condemned = hasFreePages(SPARE_PAGES) ? 0 : condemnPage();
    tookPage = condemned != 0;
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
  }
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
