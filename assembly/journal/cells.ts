// What outlasts a reboot: tagged pairs of words. Each journal entry can change one, so a record and its effect on
// the state are written together or not at all.
import { ALERT_COUNT, CELL_ENTRY, SETTING_COUNT } from '../config';

@unmanaged
export class Cell {
  tag: u32;
  first: u32;
  second: u32;
}

export const CELL_BYTES: u32 = 12;

// Positions. The tag of each of the first six is its position plus one.
/** The life's eight random bytes. */
export const LIFE_CELL: u32 = 0;
/** The next boot's number. */
export const BOOT_CELL: u32 = 1;
/** The hash of the capabilities last journaled. */
export const CAPABILITIES_CELL: u32 = 2;
/** For each queue, the number up to which its pages hold nothing more to send. */
export const FLOOR_CELLS: u32 = 3;
export const SETTING_CELLS: u32 = 6;
export const ALERT_CELLS: u32 = SETTING_CELLS + SETTING_COUNT;
export const CELL_COUNT: u32 = ALERT_CELLS + ALERT_COUNT;

/** CELL_ENTRY has room for a head and a checksum around the cells, so that it can be journaled where it lies. */
export function cell(position: u32): Cell {
  return changetype<Cell>(CELL_ENTRY + 4 + position * CELL_BYTES);
}

/** CELL_COUNT when this firmware has no such cell. */
export function findCell(tag: u32): u32 {
  let position: u32 = 0;
  while (position < CELL_COUNT && cell(position).tag != tag) position++;
  return position;
}

export function applyCell(change: Cell): void {
  const position = findCell(change.tag);
  if (position == CELL_COUNT) return;
  cell(position).first = change.first;
  cell(position).second = change.second;
}
