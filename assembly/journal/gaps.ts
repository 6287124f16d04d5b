// Tallies what is dropped from a full flash. A queue's tally grows until its gap record is acknowledged, so weeks
// out of range cost one record.
import { copy, fill } from '../bytes';
import { getHead, getUnsigned, getWide, major, readFrom } from '../wire/reader';
import { putUnsigned, putWide } from '../wire/writer';
import { readMended, readMendedWord } from './checksum';
import { CITED, GAP, kind, RECORD_OFFSET, recordLength } from './entries';
import { CHUNK, CHUNK_BYTES } from './flash';

@unmanaged
class Place {
  tick: u64;
  /** The boot above the seq. */
  order: u64;
}

/** Preceded in memory by its two places, `from` and `to`. */
@unmanaged
export class Tally {
  readings: u32;
  events: u32;
  /** The entry of the gap record that says so, or 0. */
  entry: u32;
  /** The last page counted. */
  pageNumber: u32;
  unwritten: bool;
  started: bool;
}

const PLACE_BYTES: u32 = 16;
const TALLY_BYTES: u32 = 2 * PLACE_BYTES + 24;
const TALLIES: usize = memory.data(2 * TALLY_BYTES, 8);

/** One is the routine queue's, and the other two queues share one. */
export function tally(which: u32): Tally {
  return changetype<Tally>(TALLIES + u32(which != 0) * TALLY_BYTES + 2 * PLACE_BYTES);
}

function placeBefore(counted: Tally, places: u32): Place {
  return changetype<Place>(changetype<usize>(counted) - places * PLACE_BYTES);
}

export function clearTally(counted: Tally): void {
  fill(changetype<usize>(counted), 0, offsetof<Tally>());
}

function getOrder(boot: u32): u64 {
  return (u64(boot) << 32) | getUnsigned();
}

/** The boot and seq of the entry last found, at `address`. Leaves its record in CHUNK, and the reader at its tick. */
export function readOrder(address: u32): u64 {
  const length = min(recordLength, CHUNK_BYTES);
  readMended(address + RECORD_OFFSET, CHUNK, length);
  readFrom(CHUNK, length);
  getHead();
  const first = getHead();
  return getOrder(major ? getUnsigned() : first);
}

/** Counts the entry last found, at `address`. A batch's cell holds its count of readings and its length in time. */
export function countEntry(counted: Tally, address: u32): void {
  const from = placeBefore(counted, 2);
  const to = placeBefore(counted, 1);
  to.order = readOrder(address);
  to.tick = getWide();
  if (!counted.started) copy(changetype<usize>(from), changetype<usize>(to), PLACE_BYTES);
  counted.started = counted.unwritten = true;
  if (kind == GAP) {
    // An earlier boot's gap: its losses pass into this one, which may have to start sooner.
    for (let places = 0; places < 2; places++) {
      const order = getOrder(getUnsigned());
      const tick = getWide();
      if (order > from.order) continue;
      from.order = order;
      from.tick = tick;
    }
    counted.readings += getUnsigned();
    counted.events += getUnsigned() + 1;
  } else if (kind >= CITED) {
    counted.readings += readMendedWord(address + 8);
    to.tick += readMendedWord(address + 12);
  } else {
    counted.events++;
  }
}

/** The eight items that end a gap record. */
export function putTally(counted: Tally): void {
  for (let places: u32 = 2; places; places--) {
    const place = placeBefore(counted, places);
    putUnsigned(u32(place.order >> 32));
    putUnsigned(u32(place.order));
    putWide(place.tick);
  }
  putUnsigned(counted.readings);
  putUnsigned(counted.events);
}
