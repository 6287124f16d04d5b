// Finds the queues and the cells in whatever the flash holds.
import { flashErase, flashRead, random } from '../board';
import { applyCell, BOOT_CELL, Cell, cell, CELL_BYTES, LIFE_CELL } from './cells';
import { after, CHECKPOINT, isWhole, kind, recordLength, seek } from './entries';
import { CHUNK, flashBytes, pageBytes } from './flash';
import { readOrder } from './gaps';
import {
  firstEntryAbove, floor, foundNumber, GAP_QUEUE, numberOf, queue, rotatePast, ROUTINE_QUEUE, URGENT_QUEUE,
} from './pages';

let foundCheckpoint = false;
/** The boot above the seq, of the last record written before this boot. 0 in a new life. */
export let lastOrder: u64 = 0;

/** Applies the page's cells. Returns how many of its entries are broken. */
function replay(address: u32, withCells: bool, isNewest: bool): u32 {
  let broken: u32 = 0;
  for (address = seek(address); address; address = seek(after)) {
    if (!withCells && !isNewest) continue;
    if (!isWhole(address)) {
      broken++;
      continue;
    }
    if (kind != CHECKPOINT) lastOrder = max(lastOrder, readOrder(address));
    if (!withCells) continue;
    const length = kind == CHECKPOINT ? recordLength : 0;
    if (length) foundCheckpoint = true;
    for (let at: u32 = 0; at <= length; at += CELL_BYTES) {
      flashRead(address + 4 + at, CHUNK, CELL_BYTES);
      applyCell(changetype<Cell>(CHUNK));
    }
  }
  return broken;
}

function mountQueue(which: u32): u32 {
  const state = queue(which);
  let broken: u32 = 0;
  for (let first = firstEntryAbove(which, floor(which), 0); first; ) {
    state.headNumber = foundNumber;
    const next = firstEntryAbove(which, state.headNumber, first);
    broken = replay(first, which != ROUTINE_QUEUE, !next);
    state.head = after;
    rotatePast(first);
    first = next;
  }
  return broken;
}

export function mount(): void {
  // A broken entry may have been a boot record, whose number must not be used again.
  const broken = mountQueue(URGENT_QUEUE);
  cell(BOOT_CELL).first += broken;
  if (foundCheckpoint) {
    mountQueue(GAP_QUEUE);
    mountQueue(ROUTINE_QUEUE);
    return;
  }
  // A new life. What an older one left could not be told from this one's own records.
  for (let page: u32 = 0; page < flashBytes; page += pageBytes) if (numberOf(page)) flashErase(page);
  queue(URGENT_QUEUE).head = 0;
  lastOrder = 0;
  random(changetype<usize>(cell(LIFE_CELL)) + 4, 8);
}
