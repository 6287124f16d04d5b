// Ties ticks to Unix time: to the board's own clock if it has one, and to the gateway's, from its acknowledgements.
import { copy } from './bytes';
import { CLOCK } from './journal/entries';
import { beginRecord, commit } from './journal/journal';
import { now, resumeTicks, sinceBoot } from './ticks';
import { CLOCK_RECORD, REPLAY_CLOCK_RECORD } from './wire/record-types';
import { putUnsigned } from './wire/writer';

/** A tick counter may drift by one part in 2^13, which is 122 ppm. */
const DRIFT_SHIFT: u64 = 13;
/** The gain in certainty that is worth a clock record: where the gateway's time dates the readings, and where not. */
const WORTHWHILE_MS: u32 = 250;
const WORTHWHILE_FOR_COMPARING_MS: u32 = 5000;
/** With this much drift possible since the last contact, the time is asked for before any record is sent. */
const STALE_MS: u32 = 500;
/** An answer to a resent request could be to any of its copies, so it tells the time badly. */
const TRIES_FOR_A_PROMPT_ANSWER: u32 = 6;
/** Beyond what the round trips explain, this much means that the counter stood still, or the gateway's clock stepped. */
const DISAGREEMENT_MS: u32 = 1000;
/** Unless the gateway asks, such a record is no sooner than this after the last, or each could call for the next. */
const CORRECTION_INTERVAL_MS: u32 = 5000;

@unmanaged
class Tie {
  tick: u64;
  /** 0 until there is one. */
  seconds: u32;
  millis: u32;
  /** 0 for the board's own clock. */
  uncertainty: u32;
}

const TIE_BYTES: u32 = 24;
const TIES: usize = memory.data(2 * TIE_BYTES, 8);

function board(): Tie {
  return changetype<Tie>(TIES);
}

function gateway(): Tie {
  return changetype<Tie>(TIES + TIE_BYTES);
}

let driftAtContact: u32 = 0;
let vagueAnswers: u32 = 0;
let isReplay = false;

function driftSinceBoot(at: u64): u32 {
  return u32(at >> DRIFT_SHIFT);
}

function journalTie(it: Tie): void {
  if (!it.seconds) return;
  beginRecord(isReplay && !it.uncertainty ? REPLAY_CLOCK_RECORD : CLOCK_RECORD, it.uncertainty ? 3 : 2, it.tick);
  putUnsigned(it.seconds);
  putUnsigned(it.millis);
  if (it.uncertainty) putUnsigned(it.uncertainty);
  commit(CLOCK);
}

export function journalClocks(): void {
  journalTie(board());
  journalTie(gateway());
}

function tie(it: Tie, at: u64, seconds: u32, millis: u32): void {
  it.tick = at;
  it.seconds = seconds;
  it.millis = millis;
  journalTie(it);
}

/** Whether a time at tick `at` is within `margin` of what the tie implies. */
function agrees(it: Tie, at: u64, seconds: u32, millis: u32, margin: u32): bool {
  const passed = seconds - it.seconds;
  return passed < 0x400000 && u64(passed * 1000 + millis - it.millis) - (at - it.tick) + margin <= u64(margin << 1);
}

export function clockAgrees(seconds: u32, millis: u32): bool {
  return agrees(board(), sinceBoot, seconds, millis, 0);
}

export function setBoardClock(seconds: u32, millis: u32): void {
  tie(board(), sinceBoot, seconds, millis);
}

export function markReplay(): void {
  if (isReplay) return;
  isReplay = true;
  journalTie(board());
}

/** The two ties, and then the words that `handTime` stores. It is part of the ABI between one core and the next. */
export const TIME_BYTES: u32 = 2 * TIE_BYTES + 20;

export function handTime(to: usize): void {
  copy(to, TIES, 2 * TIE_BYTES);
  to += 2 * TIE_BYTES;
  store<u32>(to, u32(sinceBoot));
  store<u32>(to, u32(sinceBoot >> 32), 4);
  store<u32>(to, now, 8);
  store<u32>(to, driftAtContact, 12);
  store<u32>(to, u32(isReplay), 16);
}

export let hasTakenTime = false;

/**
 * The ticks run on, so a reading that was taken before the switch can still be handed in after it. Without the gateway's
 * time they start again, as the gateway then places a boot after the last tick of the one before.
 */
export function takeTime(from: usize): void {
  copy(TIES, from, 2 * TIE_BYTES);
  from += 2 * TIE_BYTES;
  let ticks = (u64(load<u32>(from, 4)) << 32) | u64(load<u32>(from));
  if (gateway().seconds) {
    driftAtContact = load<u32>(from, 12);
  } else {
    const millis = board().millis + u32(ticks - board().tick);
    if (board().seconds) board().seconds += millis / 1000;
    board().millis = millis % 1000;
    board().tick = ticks = 0;
  }
  resumeTicks(load<u32>(from, 8), ticks);
  isReplay = load<u32>(from, 16) != 0;
  hasTakenTime = true;
}

export function needsTime(): bool {
  return !board().seconds && (!gateway().seconds || driftSinceBoot(sinceBoot) - driftAtContact > STALE_MS);
}

/** The gateway read its clock at some moment of the last `roundTrip` milliseconds. `doubted`: it asked for this check. */
export function hearTime(seconds: u32, millis: u32, roundTrip: u32, resent: bool, doubted: bool): void {
  const offered = (roundTrip >> 1) + 1;
  const midway = sinceBoot - u64(roundTrip >> 1);
  if (resent && needsTime() && ++vagueAnswers < TRIES_FOR_A_PROMPT_ANSWER) return;
  vagueAnswers = 0;
  driftAtContact = driftSinceBoot(sinceBoot);
  const last = gateway();
  if (last.seconds) {
    const worthwhile = board().seconds ? WORTHWHILE_FOR_COMPARING_MS : WORTHWHILE_MS;
    const isSharper = last.uncertainty + driftAtContact - driftSinceBoot(last.tick) >= offered + worthwhile;
    const mayCorrect = doubted || midway - last.tick >= CORRECTION_INTERVAL_MS;
    const differs = !agrees(last, midway, seconds, millis, last.uncertainty + offered + DISAGREEMENT_MS);
    if (isReplay || !(isSharper || (mayCorrect && differs))) return;
  }
  last.uncertainty = offered;
  tie(last, midway, seconds, millis);
}
