// Ties ticks to Unix time, from the board's own clock or else from the gateway's acknowledgements.
import { CLOCK } from './journal/entries';
import { beginRecord, CLOCK_RECORD, commit } from './journal/journal';
import { sinceBoot } from './ticks';
import { putUnsigned } from './wire/writer';

/** A tick counter may drift by one part in 2^13, which is 122 ppm. */
const DRIFT_SHIFT: u64 = 13;
/** The gain in certainty that is worth a clock record. */
const WORTHWHILE_MS: u32 = 250;
/** With this much drift possible since the last contact, the time is asked for before any record is sent. */
const STALE_MS: u32 = 500;
/** An answer to a resent request could be to any of its copies, so it tells the time badly. */
const TRIES_FOR_A_PROMPT_ANSWER: u32 = 6;

const NONE: u32 = 0;
const GATEWAY: u32 = 1;
const BOARD: u32 = 2;

let source = NONE;
let tick: u64 = 0;
let seconds: u32 = 0;
let millis: u32 = 0;
let uncertainty: u32 = 0;
let driftAtContact: u32 = 0;
let vagueAnswers: u32 = 0;
let compared = false;

function driftSinceBoot(at: u64): u32 {
  return u32(at >> DRIFT_SHIFT);
}

/** The board's own clock has no `doubt`. */
function journalTime(at: u64, unixSeconds: u32, unixMillis: u32, doubt: u32): void {
  beginRecord(CLOCK_RECORD, doubt ? 3 : 2, at);
  putUnsigned(unixSeconds);
  putUnsigned(unixMillis);
  if (doubt) putUnsigned(doubt);
  commit(CLOCK);
}

export function journalClock(): void {
  if (source != NONE) journalTime(tick, seconds, millis, source == BOARD ? 0 : uncertainty);
}

function tie(from: u32, at: u64, unixSeconds: u32, unixMillis: u32): void {
  source = from;
  tick = at;
  seconds = unixSeconds;
  millis = unixMillis;
  journalClock();
}

/** Whether the board's clock says what the last record already implies. */
export function clockAgrees(unixSeconds: u32, unixMillis: u32): bool {
  const passed = unixSeconds - seconds;
  return source == BOARD && passed < 0x400000 && u64(passed * 1000 + unixMillis - millis) == sinceBoot - tick;
}

export function setBoardClock(unixSeconds: u32, unixMillis: u32): void {
  tie(BOARD, sinceBoot, unixSeconds, unixMillis);
}

export function needsTime(): bool {
  return source == NONE || (source == GATEWAY && driftSinceBoot(sinceBoot) - driftAtContact > STALE_MS);
}

/** The gateway read its clock at some moment of the last `roundTrip` milliseconds. */
export function hearTime(unixSeconds: u32, unixMillis: u32, roundTrip: u32, resent: bool): void {
  const offered = (roundTrip >> 1) + 1;
  const midway = sinceBoot - u64(roundTrip >> 1);
  if (source == BOARD) {
    // Once a boot, so that the gateway can tell how far off the board's clock is.
    if (!compared) journalTime(midway, unixSeconds, unixMillis, offered);
    compared = true;
    return;
  }
  if (resent && needsTime() && ++vagueAnswers < TRIES_FOR_A_PROMPT_ANSWER) return;
  vagueAnswers = 0;
  driftAtContact = driftSinceBoot(sinceBoot);
  if (source == GATEWAY && uncertainty + driftAtContact - driftSinceBoot(tick) < offered + WORTHWHILE_MS) return;
  uncertainty = offered;
  tie(GATEWAY, midway, unixSeconds, unixMillis);
}
