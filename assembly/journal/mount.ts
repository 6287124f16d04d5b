// Finds the queues and the cells in whatever the flash holds.
import { flashErase, random } from '../board';
import { ALERT_COUNT, WRITE_UNIT } from '../config';
import { ALERT_RECORD } from '../wire/record-types';
import { NEGATIVE } from '../wire/writer';
import { applyCell, BOOT_CELL, Cell, cell, CELL_BYTES, LIFE_CELL } from './cells';
import { readMended, seemsTorn } from './checksum';
import { after, CHECKPOINT, isHead, isUnsent, isWhole, kind, recordLength, seek } from './entries';
import { CHUNK, flashBytes, pageBefore, pageBytes, readWord } from './flash';
import { readOrder } from './gaps';
import { HEADER_BYTES, numberOf, unit } from './headers';
import {
  clearQueues, firstEntryAbove, floor, foundNumber, GAP_QUEUE, queue, ROUTINE_QUEUE, URGENT_QUEUE,
} from './pages';
import { checkpoints, rotatePast, setCheckpoints } from './spares';

/** An alert record's second byte, which is its type in CBOR. */
const ALERT_TYPE_BYTE: u32 = NEGATIVE | ~ALERT_RECORD;

let foundCheckpoint = false;
/** An earlier boot left an alert record that the gateway does not have. */
export let foundUnsentAlert = false;
/** The boot above the seq, of the last record written before this boot. 0 in a new life. */
export let lastOrder: u64 = 0;
/** The same, as the latest entry that is damaged but not torn has it. It may be wrong. */
let damagedOrder: u64 = 0;

/** Reads a page from its first entry, and applies its cells if it is of the gap or the urgent queue. */
function replay(place: u32, which: u32): void {
  for (let address: u32 = 1; address; place = after) {
    address = seek(place);
    const whole = address != 0 && isWhole(address);
    // What cannot be read may have been boot records, none of them shorter than this. Their numbers are used up.
    if (which == URGENT_QUEUE) cell(BOOT_CELL).first += ((whole ? address : after) - place) >> 5;
    if (address && kind != CHECKPOINT) {
      const order = readOrder(address);
      if (whole) lastOrder = max(lastOrder, order);
      else if (!seemsTorn) damagedOrder = max(damagedOrder, order);
      if (ALERT_COUNT > 0 && load<u8>(CHUNK, 1) == ALERT_TYPE_BYTE && isUnsent()) foundUnsentAlert = true;
    }
    if (!whole || which == ROUTINE_QUEUE) continue;
    const length = kind == CHECKPOINT ? recordLength : 0;
    if (length) {
      foundCheckpoint = true;
      setCheckpoints(checkpoints + 1);
    }
    for (let at: u32 = 0; at <= length; at += CELL_BYTES) {
      readMended(address + 4 + at, CHUNK, CELL_BYTES);
      applyCell(changetype<Cell>(CHUNK));
    }
  }
}

/** Whether a page that has no valid header has entries all the same. */
function hasEntries(page: u32): bool {
  return isHead(page + HEADER_BYTES, readWord(page + HEADER_BYTES));
}

function findNewestPages(): void {
  for (let page: u32 = 0; page < flashBytes; page += pageBytes) {
    const number = numberOf(page);
    // Its records are lost, but still tell which numbers are used up.
    if (!number && hasEntries(page)) replay(page + HEADER_BYTES, ROUTINE_QUEUE);
    if (number <= queue(number).headNumber) continue;
    queue(number).headNumber = number;
    queue(number).head = page + pageBytes;
  }
}

function mountQueue(which: u32): void {
  const state = queue(which);
  if (state.headNumber <= floor(which)) {
    state.head = state.headNumber = 0;
    return;
  }
  // Routine entries change no cell, so only the newest page of theirs is read.
  let number = which == ROUTINE_QUEUE ? state.headNumber : floor(which);
  let first: u32 = 0;
  do {
    first = firstEntryAbove(which, number, first);
    number = foundNumber;
    if (which == URGENT_QUEUE) setCheckpoints(0);
    replay(first, which);
  } while (number < state.headNumber);
  // Nothing is added to a page of narrower units.
  if (WRITE_UNIT == 4 || unit() == WRITE_UNIT) state.head = after;
  rotatePast(pageBefore(first));
}

export function mount(): void {
  findNewestPages();
  mountQueue(URGENT_QUEUE);
  if (foundCheckpoint) {
    mountQueue(GAP_QUEUE);
    mountQueue(ROUTINE_QUEUE);
    if (damagedOrder == lastOrder + 1) lastOrder = damagedOrder;
    if (lastOrder) cell(BOOT_CELL).first = max(cell(BOOT_CELL).first, u32(lastOrder >> 32) + 1);
    return;
  }
  // A new life. What an older one left could not be told from this one's own records.
  for (let page: u32 = 0; page < flashBytes; page += pageBytes) {
    if (numberOf(page) || hasEntries(page)) flashErase(page);
  }
  clearQueues();
  lastOrder = 0;
  random(changetype<usize>(cell(LIFE_CELL)) + 4, 8);
}
