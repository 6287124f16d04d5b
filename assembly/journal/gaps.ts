// Tallies what is dropped from a full flash. A queue's tally grows until its gap record is acknowledged, so weeks
// out of range cost one record.
import { flashRead } from '../board';
import { copy, fill } from '../bytes';
import { getHead, getUnsigned, getWide, major, readFrom } from '../wire/reader';
import { putUnsigned, putWide } from '../wire/writer';
import { CITED, GAP, kind, RECORD_OFFSET, recordLength } from './entries';
import { CHUNK, CHUNK_BYTES, readWord } from './flash';

@unmanaged
class Place {
  tick: u64;
  boot: u32;
  seq: u32;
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

function getPlace(place: Place, boot: u32): void {
  place.boot = boot;
  place.seq = getUnsigned();
  place.tick = getWide();
}

/** Counts the entry last found, at `address`. A batch's cell holds its count of readings and its length in time. */
export function countEntry(counted: Tally, address: u32): void {
  const from = placeBefore(counted, 2);
  const to = placeBefore(counted, 1);
  const length = min(recordLength, CHUNK_BYTES);
  flashRead(address + RECORD_OFFSET, CHUNK, length);
  readFrom(CHUNK, length);
  getHead();
  const first = getHead();
  getPlace(to, major ? getUnsigned() : first);
  if (!counted.started) copy(changetype<usize>(from), changetype<usize>(to), PLACE_BYTES);
  counted.started = counted.unwritten = true;
  if (kind == GAP) {
    // An earlier boot's gap: its losses pass into this one, which may have to start sooner.
    for (let places = 0; places < 2; places++) {
      const boot = getUnsigned();
      const seq = getUnsigned();
      const tick = getWide();
      if (boot > from.boot || (boot == from.boot && seq > from.seq)) continue;
      from.boot = boot;
      from.seq = seq;
      from.tick = tick;
    }
    counted.readings += getUnsigned();
    counted.events += getUnsigned() + 1;
  } else if (kind >= CITED) {
    counted.readings += readWord(address + 8);
    to.tick += readWord(address + 12);
  } else {
    counted.events++;
  }
}

/** The eight items that end a gap record. */
export function putTally(counted: Tally): void {
  for (let places: u32 = 2; places; places--) {
    const place = placeBefore(counted, places);
    putUnsigned(place.boot);
    putUnsigned(place.seq);
    putWide(place.tick);
  }
  putUnsigned(counted.readings);
  putUnsigned(counted.events);
}
