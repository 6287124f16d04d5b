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
const LEADS: usize = memory.data(WAVEFORM_COUNT ? WAVEFORM_COUNT * LEAD_BYTES : 1, 4);

/** With several leads, the coder in use is moved here. A constant address needs no bounds check on a board. */
const CODER_IN_USE: usize = WAVEFORM_COUNT > 1 ? memory.data(CODER_BYTES, 4) : LEADS + CODER_OFFSET;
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
  const parts = period.parts;
  const partsPerMs = period.partsPerMs;
  let at = lead.nextAt + samples * period.wholeMs;
  let phase = lead.nextPhase;
  for (lead.samples += samples; samples; samples--) {
    phase += parts;
    if (phase < partsPerMs) continue;
    phase -= partsPerMs;
    at++;
  }
  lead.nextAt = at;
  lead.nextPhase = phase;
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
    let isOpen = lead.samples != 0;
    for (; counts < end; counts += 4) {
      let sample = load<i32>(counts);
      // Above its low 23 bits, a count of 24 bits, signed or not, is -1, 0 or 1.
      if (u32((sample >> 23) + 1) > 2) {
        if (sample != NO_SAMPLE) allInRange = false;
        sample = NO_SAMPLE;
      }
      if (!isOpen) {
        openStream(coder, streamOf(lead), sample, lead.mayShift);
        lead.openedAt = lead.nextAt;
        lead.openedPhase = lead.nextPhase;
        isOpen = true;
      }
      if (coder.position > full || !putSample(coder, sample)) break;
    }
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
