// Takes samples for the waveforms, and decides when their records close.
import { batchBytes, closeBatch, isBatchOpen, takeClosedBytes } from './batch';
import { COLUMN_COUNT, GROUP_COUNT, JOINS_LEADS, RECORD_BYTES } from './config';
import { RECORD_HEAD_BYTES } from './journal/journal';
import { followStamp, restartClock, startOf } from './sample-clock';
import { reportEveryMs } from './settings';
import { isDue } from './ticks';
import { NO_SAMPLE } from './waveform-coder';
import {
  clockOf, closeRecord, codeWaiting, countsOf, framesWaiting, groupNumberOf, groupOf, leadOf, MOST_WAITING, paceOf,
  streamOf,
} from './waveform-group';

/** A record's number, byte-string head, skew and last run. */
const WAVEFORM_HEAD_BYTES: u32 = 14;

/** Above its low 23 bits, a count of 24 bits, signed or not, is -1, 0 or 1. */
function isInRange(count: i32): bool {
  return u32((count >> 23) + 1) <= 2;
}

function closeGroup(number: u32): void {
  if (JOINS_LEADS) while (codeWaiting(number, false));
  closeRecord(number);
}

function follows(waveform: u32, at: u32): bool {
  const number = groupNumberOf(waveform);
  const group = groupOf(number);
  return followStamp(clockOf(group), paceOf(number), at, group.frames + leadOf(waveform).waiting);
}

/** Returns false if a count was past 24 bits. It is kept as a missing sample, so the others keep their times. */
export function addSamples(waveform: u32, at: u32, counts: usize, count: u32): bool {
  if (!count) return true;
  const number = groupNumberOf(waveform);
  const lead = leadOf(waveform);
  // A lead that is this far ahead waits no longer for the others.
  if (JOINS_LEADS) while (lead.waiting + count > MOST_WAITING) codeWaiting(number, false);
  if (!follows(waveform, at)) {
    // A rate that has wandered needs only a new record. A loss needs a new run too.
    closeGroup(number);
    if (!follows(waveform, at)) restartClock(clockOf(groupOf(number)), at);
  }

  let allInRange = true;
  const to = countsOf(lead) + (JOINS_LEADS ? 4 * lead.waiting : 0);
  // The last first, so that on a board its bounds check stands for all.
  for (let offset = 4 * ((count - 1) & (MOST_WAITING - 1)); i32(offset) >= 0; offset -= 4) {
    let sample = load<i32>(counts + offset);
    if (!isInRange(sample)) {
      if (sample != NO_SAMPLE) allInRange = false;
      sample = NO_SAMPLE;
    }
    store<i32>(to + offset, sample);
  }
  lead.waiting += count;
  codeWaiting(number, true);
  return allInRange;
}

export function closeWaveforms(): void {
  for (let number: u32 = 0; number < GROUP_COUNT; number++) closeGroup(number);
}

function isOpen(number: u32): bool {
  return groupOf(number).frames != 0 || (JOINS_LEADS && framesWaiting(number, false) != 0);
}

/** The most that the open record would take, or 0. */
function recordBytes(number: u32): u32 {
  const group = groupOf(number);
  return group.frames ? RECORD_HEAD_BYTES + WAVEFORM_HEAD_BYTES + (group.position >> 3) - u32(streamOf(group)) : 0;
}

/** Numbers and a waveform that fit one datagram go together, when either is due. */
export function closeWaveformsWhenDue(): void {
  const closedBatch = COLUMN_COUNT ? takeClosedBytes() : 0;
  let closed = closedBatch;
  for (let number: u32 = 0; number < GROUP_COUNT; number++) {
    while (isOpen(number) && isDue(startOf(clockOf(groupOf(number))) + reportEveryMs())) {
      if (!groupOf(number).frames) codeWaiting(number, false);
      closed += recordBytes(number);
      closeRecord(number);
    }
  }
  if (COLUMN_COUNT == 0 || !closed) return;
  if (!closedBatch) {
    if (isBatchOpen() && closed + batchBytes() <= RECORD_BYTES) closeBatch(false);
    takeClosedBytes();
  } else if (closed == closedBatch) {
    // One is enough to carry the numbers.
    for (let number: u32 = 0; number < GROUP_COUNT; number++) {
      if (!groupOf(number).frames || closed + recordBytes(number) > RECORD_BYTES) continue;
      closeRecord(number);
      return;
    }
  }
}

export function isWaveformOpen(): bool {
  for (let number: u32 = 0; number < GROUP_COUNT; number++) {
    if (isOpen(number)) return true;
  }
  return false;
}
