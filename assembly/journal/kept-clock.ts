// The last of the board's clock records in a dropped page still times the records after that page, so it is kept.
import { copy } from '../bytes';
import { ARRAY, putRaw } from '../wire/writer';
import { after, CLOCK, isWhole, kind, recordLength, seekUnsent } from './entries';
import { CHUNK } from './flash';
import { readOrder } from './gaps';

/** One with the gateway's time has a seventh item. Losing that one only widens the bounds of a time. */
const BOARD_CLOCK_HEAD: u32 = ARRAY | 6;
const KEPT_BYTES: u32 = 32;
const KEPT: usize = memory.data(KEPT_BYTES);

let keptOrder: u64 = 0;
/** Of the record in KEPT, until it is journaled again. Otherwise 0. */
export let keptLength: u32 = 0;

/** Looks through the rest of a page that is about to go. True if it has a later clock record than any kept so far. */
export function keepClock(address: u32): bool {
  const before = keptOrder;
  for (address = seekUnsent(address); address; address = seekUnsent(after)) {
    if (kind != CLOCK || recordLength > KEPT_BYTES || !isWhole(address)) continue;
    const order = readOrder(address);
    if (order < keptOrder || load<u8>(CHUNK) != BOARD_CLOCK_HEAD) continue;
    keptOrder = order;
    copy(KEPT, CHUNK, (keptLength = recordLength));
  }
  return keptOrder != before;
}

/** Whether the entry last found may depend on a clock record that is not kept. A torn one cannot say. */
export function precedesKeptClock(address: u32): bool {
  return (isWhole(address) ? readOrder(address) : 0) < keptOrder;
}

/** Unchanged, since its seq says which records it times. */
export function putKeptClock(): void {
  putRaw(KEPT, keptLength);
  keptLength = 0;
}
