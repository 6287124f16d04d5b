// The waveforms that are open in RAM: each has a sample clock, and a stream that becomes one record.
import { MAX_SAMPLES, WAVEFORM_COUNT, WAVEFORM_PERIODS, WAVEFORM_STREAM_BYTES } from './config';
import { ROUTINE } from './journal/entries';
import { beginRecord, commitBatch, WAVEFORM_RECORD } from './journal/journal';
import { reportEveryMs } from './settings';
import { isDue, tickAt } from './ticks';
import { closeStream, Coder, CODER_BYTES, NO_SAMPLE, openStream, putSample, WORST_SAMPLE_BYTES } from './waveform-coder';
import { putBytes, putUnsigned } from './wire/writer';

/** A record of this many samples shows whether a converter leaves its low bits zero. */
const SAMPLES_TO_SHIFT: u32 = 64;

/** Exactly `wholeMs + parts / partsPerMs` milliseconds, so that the clock never drifts. */
@unmanaged
class Period {
  wholeMs: u32;
  parts: u32;
  partsPerMs: u32;
  /** How far a caller's time may be from the clock's. */
  toleranceMs: u32;
}

/** Its coder follows it, and then its stream. */
@unmanaged
class Lead {
  /** The next sample's time. */
  nextAt: u32;
  nextPhase: u32;
  /** The open record's first sample's time. */
  openedAt: u32;
  openedPhase: u32;
  samples: u32;
  hasClock: bool;
  mayShift: bool;
}

const CODER_OFFSET: u32 = (offsetof<Lead>() + 3) & ~3;
const LEAD_BYTES: u32 = CODER_OFFSET + CODER_BYTES + WAVEFORM_STREAM_BYTES;
/** A Cortex-M0 reaches a whole coder from one register, if it lies in one aligned window of this size. */
const WINDOW_BYTES: u32 = 128;
/** With several leads, the coder in use is moved ahead of them. A constant address needs no bounds check on a board. */
const SHARED_CODER_BYTES: u32 = WAVEFORM_COUNT > 1 ? CODER_BYTES + CODER_OFFSET : 0;
const ROOM_BYTES: u32 = WINDOW_BYTES + SHARED_CODER_BYTES + WAVEFORM_COUNT * LEAD_BYTES;
const ROOM: usize = memory.data(WAVEFORM_COUNT ? ROOM_BYTES : 1, 4);
const CODER_IN_USE: usize = (ROOM + CODER_OFFSET + WINDOW_BYTES - 1) & ~(WINDOW_BYTES - 1);
const LEADS: usize = CODER_IN_USE - CODER_OFFSET + SHARED_CODER_BYTES;

const coder = changetype<Coder>(CODER_IN_USE);
let leadInUse: usize = LEADS;

function leadOf(index: u32): Lead {
  return changetype<Lead>(LEADS + (WAVEFORM_COUNT > 1 ? index * LEAD_BYTES : 0));
}

function periodOf(index: u32): Period {
  return changetype<Period>(WAVEFORM_PERIODS + (WAVEFORM_COUNT > 1 ? index * offsetof<Period>() : 0));
}

function useCoderOf(lead: Lead): void {
  const next = changetype<usize>(lead);
  if (WAVEFORM_COUNT > 1 && next != leadInUse) {
    for (let at: u32 = 0; at < CODER_BYTES; at += 4) {
      store<u32>(leadInUse + at, load<u32>(CODER_IN_USE + at), CODER_OFFSET);
      store<u32>(CODER_IN_USE + at, load<u32>(next + at, CODER_OFFSET));
    }
    leadInUse = next;
  }
}

function streamOf(lead: Lead): usize {
  return changetype<usize>(lead) + CODER_OFFSET + CODER_BYTES;
}

function close(index: u32): void {
  const lead = leadOf(index);
  if (!lead.samples) return;
  useCoderOf(lead);
  const length = u32(closeStream(coder) - streamOf(lead));
  beginRecord(WAVEFORM_RECORD, 3, tickAt(lead.openedAt));
  putUnsigned(index);
  putUnsigned(lead.openedPhase);
  putBytes(streamOf(lead), length);
  commitBatch(ROUTINE, lead.samples, lead.nextAt - lead.openedAt - periodOf(index).wholeMs);
  for (let at: u32 = 0; at < length; at += 4) store<u32>(streamOf(lead) + at, 0);
  lead.mayShift = lead.samples >= SAMPLES_TO_SHIFT;
  lead.samples = 0;
}

/** Counts samples into the open record, and moves the clock past them. */
function advance(index: u32, samples: u32): void {
  const lead = leadOf(index);
  const period = periodOf(index);
  const partsPerMs = period.partsPerMs;
  let wholeMs = period.wholeMs;
  let parts = period.parts;
  let at = lead.nextAt;
  let phase = lead.nextPhase;
  // By doubling the period, as the product can pass 32 bits and a Cortex-M0 cannot divide.
  for (lead.samples += samples; samples; samples >>= 1) {
    if (samples & 1) {
      at += wholeMs;
      phase += parts;
      if (phase >= partsPerMs) {
        phase -= partsPerMs;
        at++;
      }
    }
    wholeMs <<= 1;
    parts <<= 1;
    if (parts >= partsPerMs) {
      parts -= partsPerMs;
      wholeMs++;
    }
  }
  lead.nextAt = at;
  lead.nextPhase = phase;
}

/** Above its low 23 bits, a count of 24 bits, signed or not, is -1, 0 or 1. */
function isInRange(count: i32): bool {
  return u32((count >> 23) + 1) <= 2;
}

/** Returns false if a count was past 24 bits. It is kept as a missing sample, so the others keep their times. */
export function addSamples(index: u32, at: u32, counts: usize, count: u32): bool {
  const lead = leadOf(index);
  const toleranceMs = periodOf(index).toleranceMs;
  const isNewRun = !lead.hasClock || at - lead.nextAt + toleranceMs > 2 * toleranceMs;
  if (isNewRun || lead.samples + count > MAX_SAMPLES) close(index);
  if (isNewRun) {
    lead.hasClock = true;
    lead.nextAt = at;
    lead.nextPhase = 0;
  }

  let allInRange = true;
  useCoderOf(lead);
  const full = u32(streamOf(lead) + WAVEFORM_STREAM_BYTES - WORST_SAMPLE_BYTES) << 3;
  for (const end = counts + count * 4; counts < end; ) {
    const first = counts;
    if (!lead.samples) {
      const sample = load<i32>(counts);
      openStream(coder, streamOf(lead), isInRange(sample) ? sample : NO_SAMPLE, lead.mayShift);
      lead.openedAt = lead.nextAt;
      lead.openedPhase = lead.nextPhase;
    }
    do {
      let sample = load<i32>(counts);
      if (!isInRange(sample)) {
        if (sample != NO_SAMPLE) allInRange = false;
        sample = NO_SAMPLE;
      }
      if (coder.position > full || !putSample(coder, sample)) break;
    } while ((counts += 4) != end);
    advance(index, u32(counts - first) >> 2);
    if (counts < end) close(index);
  }
  return allInRange;
}

export function closeWaveforms(): void {
  for (let index: u32 = 0; index < WAVEFORM_COUNT; index++) close(index);
}

export function closeWaveformsWhenDue(): void {
  for (let index: u32 = 0; index < WAVEFORM_COUNT; index++) {
    if (leadOf(index).samples && isDue(leadOf(index).openedAt + reportEveryMs())) close(index);
  }
}

export function isWaveformOpen(): bool {
  for (let index: u32 = 0; index < WAVEFORM_COUNT; index++) {
    if (leadOf(index).samples) return true;
  }
  return false;
}
