// The entries that the core remembers by address: those in the request in flight, and the newest routine one.
import { MAX_RECORDS_IN_FLIGHT } from '../config';
import { pageOf } from './flash';

/** The slot of the newest routine entry. The others follow it. */
export const NEWEST: u32 = 0;
const SLOTS: usize = memory.data((1 + MAX_RECORDS_IN_FLIGHT) * 4, 4);

/** 0 once the entry's page has been erased. */
export function held(slot: u32): u32 {
  return load<u32>(slot << 2, SLOTS);
}

export function hold(slot: u32, address: u32): void {
  store<u32>(slot << 2, address, SLOTS);
}

/** Or a late acknowledgement would free whatever is written there next. */
export function forgetPage(page: u32): void {
  for (let slot: u32 = 0; slot <= MAX_RECORDS_IN_FLIGHT; slot++) if (pageOf(held(slot)) == page) hold(slot, 0);
}
