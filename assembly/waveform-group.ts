// Leads that are sampled together: their calls wait here until a frame is whole, and then share one stream.
import { GROUP_COUNT, GROUPS, JOINS_LEADS, PACES, WAVEFORM_COUNT, WAVEFORM_STREAM_BYTES, WAVEFORMS } from './config';
import { ROUTINE } from './journal/entries';
import { beginRecord, commitBatch } from './journal/journal';
import { chooseSkew, Pace, passRecord, SampleClock, startOf } from './sample-clock';
import { tickAt } from './ticks';
import {
  beginFrame, Coder, CODER_BYTES, memoryOf, putLeadHead, putSample, restartWeights, useFilter, vote, weigh,
  WORST_SAMPLE_BYTES,
} from './waveform-coder';
import { bitPosition, closeBitsAt, putBits, putGamma, writeBitsAt } from './wire/bits';
import { WAVEFORM_RECORD } from './wire/record-types';
import { putBytes, putSigned, putUnsigned } from './wire/writer';

export const MOST_WAITING: u32 = 32;

const REPEATS_BEFORE_RUN = 12;
/** A record of this many samples shows whether a converter leaves its low bits zero. */
const SAMPLES_TO_SHIFT: u32 = 64;
const VOTES_TO_DECIDE = 64;
/** The forms and the order are judged on one frame in this many. */
const FRAMES_A_REVIEW: u32 = 8;
const MOST_EXTRA_ORDER: u32 = 3;
/** What the longest run and the closing bit take. */
const CLOSING_BYTES: u32 = 4;
/** A frame that does not fit is taken back once a sample of it has passed the end. */
const SPILL_BYTES: u32 = (WORST_SAMPLE_BYTES + 3 + 3) & ~3;

@unmanaged
class LeadSpec {
  group: u8;
  /** The next waveform of its group, or 0. */
  next: u8;
}

@unmanaged
class GroupSpec {
  mostFrames: u32;
  firstLead: u8;
  isLong: bool;
}

/** It follows its coder, and its waiting counts follow it. */
@unmanaged
export class Lead {
  waiting: u32;
  /** The next lead of the open record, if this one is in it. */
  nextInRecord: usize;
  isInRecord: u32;
}

/** Its clock follows it, and then its stream. */
@unmanaged
export class Group {
  /** In the open record. */
  frames: u32;
  position: u32;
  firstInRecord: usize;
  /** The first lead's number, and how many there are. */
  waveform: u32;
  leads: u32;
  repeats: i32;
  /** The length of the run that is being counted, as it will be written, or 0. */
  run: u32;
  /** One less than the differences that are taken before the filter. */
  extraOrder: u32;
  /** The sum of the first lead's votes for a higher order, and their number. */
  balance: i32;
  votes: i32;
}

const NO_LEAD = changetype<Lead>(0);
const LEAD_BYTES: u32 = CODER_BYTES + offsetof<Lead>() + 4 * MOST_WAITING;
const CLOCK_BYTES: u32 = (offsetof<SampleClock>() + 3) & ~3;
const GROUP_BYTES: u32 = offsetof<Group>() + CLOCK_BYTES + WAVEFORM_STREAM_BYTES + SPILL_BYTES;
/** A Cortex-M0 reaches a lone lead's whole coder from one register, if it lies in one aligned window of this size. */
const WINDOW_BYTES: u32 = WAVEFORM_COUNT == 1 ? 128 : 4;
const ROOM: usize = memory.data(WAVEFORM_COUNT ? WINDOW_BYTES + WAVEFORM_COUNT * LEAD_BYTES + GROUP_COUNT * GROUP_BYTES : 1, 4);
const LEADS: usize = ((ROOM + WINDOW_BYTES - 1) & ~(WINDOW_BYTES - 1)) + CODER_BYTES;
const GROUP_STATES: usize = LEADS - CODER_BYTES + WAVEFORM_COUNT * LEAD_BYTES;

export function leadOf(waveform: u32): Lead {
  return changetype<Lead>(LEADS + (WAVEFORM_COUNT > 1 ? waveform * LEAD_BYTES : 0));
}

function coderOf(lead: Lead): Coder {
  return changetype<Coder>((WAVEFORM_COUNT > 1 ? changetype<usize>(lead) : LEADS) - CODER_BYTES);
}

export function countsOf(lead: Lead): usize {
  return (WAVEFORM_COUNT > 1 ? changetype<usize>(lead) : LEADS) + offsetof<Lead>();
}

export function groupNumberOf(waveform: u32): u32 {
  return GROUP_COUNT > 1 ? changetype<LeadSpec>(WAVEFORMS + waveform * 4).group : 0;
}

function nextOf(waveform: u32): u32 {
  return JOINS_LEADS ? changetype<LeadSpec>(WAVEFORMS + waveform * 4).next : 0;
}

function nextInRecord(lead: Lead): Lead {
  return changetype<Lead>(JOINS_LEADS ? lead.nextInRecord : 0);
}

function firstInRecord(group: Group): Lead {
  return changetype<Lead>(WAVEFORM_COUNT > 1 ? group.firstInRecord : LEADS);
}

function specOf(number: u32): GroupSpec {
  return changetype<GroupSpec>(GROUPS + (GROUP_COUNT > 1 ? number * 8 : 0));
}

export function paceOf(number: u32): Pace {
  return changetype<Pace>(PACES + (GROUP_COUNT > 1 ? number * offsetof<Pace>() : 0));
}

export function groupOf(number: u32): Group {
  return changetype<Group>(GROUP_STATES + (GROUP_COUNT > 1 ? number * GROUP_BYTES : 0));
}

export function clockOf(group: Group): SampleClock {
  return changetype<SampleClock>(changetype<usize>(group) + offsetof<Group>());
}

export function streamOf(group: Group): usize {
  return changetype<usize>(group) + offsetof<Group>() + CLOCK_BYTES;
}

function endRun(group: Group): void {
  if (group.run) putGamma(0, group.run);
  group.run = 0;
}

/** Journals the frames that are coded. Counts that are waiting go on waiting. */
export function closeRecord(number: u32): void {
  const group = groupOf(number);
  const frames = group.frames;
  if (!frames) return;
  writeBitsAt(group.position);
  endRun(group);
  const stream = streamOf(group);
  const clock = clockOf(group);
  const skew = chooseSkew(clock, paceOf(number), frames);
  beginRecord(WAVEFORM_RECORD, 2 + u32(skew != 0), tickAt(startOf(clock)));
  putUnsigned(group.waveform);
  putBytes(stream, u32(closeBitsAt(bitPosition) - stream));
  if (skew) putSigned(skew);
  commitBatch(ROUTINE, frames * group.leads, passRecord(clock, paceOf(number), frames, skew));
  for (let at: u32 = 0; at < WAVEFORM_STREAM_BYTES + SPILL_BYTES; at += 4) store<u32>(stream + at, 0);
  for (let lead = firstInRecord(group); lead != NO_LEAD; lead = nextInRecord(lead)) {
    if (frames >= SAMPLES_TO_SHIFT) memoryOf(coderOf(lead)).hasSeenEnough = 1;
  }
  group.frames = 0;
}

/** Only a filtered signal gains from more differences, and it gains from several. Returns whether the order changed. */
function chooseOrder(group: Group): bool {
  const before = group.extraOrder;
  if (group.votes < VOTES_TO_DECIDE) return false;
  if (before && group.balance * -8 > group.votes) group.extraOrder--;
  else if (group.balance * (before ? 8 : 4) > group.votes) group.extraOrder = MOST_EXTRA_ORDER;
  group.votes = group.balance = 0;
  return group.extraOrder != before;
}

function review(group: Group): void {
  const first = firstInRecord(group);
  group.balance += vote(coderOf(first));
  group.votes++;
  for (let lead = first; lead != NO_LEAD; lead = nextInRecord(lead)) weigh(coderOf(lead));
}

/** Opens a record of the leads that have counts waiting, at the one `offset` bytes into them. */
function openRecord(number: u32, offset: u32): void {
  const group = groupOf(number);
  const spec = specOf(number);
  const isNewOrder = chooseOrder(group);
  useFilter(spec.isLong, group.extraOrder + 1);
  writeBitsAt(u32(streamOf(group)) << 3);
  putBits((u32(spec.isLong) << 2) | group.extraOrder, 3);
  group.leads = 0;
  let waveform: u32 = spec.firstLead;
  let previous = waveform;
  do {
    const lead = leadOf(waveform);
    lead.nextInRecord = 0;
    if (isNewOrder) restartWeights(coderOf(lead));
    if (!(lead.isInRecord = u32(lead.waiting != 0))) continue;
    if (JOINS_LEADS && group.leads) {
      leadOf(previous).nextInRecord = changetype<usize>(lead);
      putBits(1, 1);
      putGamma(0, waveform - previous);
    } else {
      group.firstInRecord = changetype<usize>(lead);
      group.waveform = waveform;
    }
    putLeadHead(coderOf(lead), countAt(lead, offset), group.leads++);
    previous = waveform;
  } while ((waveform = nextOf(waveform)));
  putBits(0, 1);
}

/** The mask changes nothing, but spares a board its bounds check. */
function countAt(lead: Lead, offset: u32): i32 {
  return load<i32>(countsOf(lead) + (offset & (4 * MOST_WAITING - 4)));
}

/** Counts the waiting frames that repeat into the run, and ends it at one that does not. Returns that one's offset. */
function extendRun(group: Group, offset: u32, end: u32): u32 {
  for (; offset < end; offset += 4, group.run++) {
    for (let lead = firstInRecord(group); lead != NO_LEAD; lead = nextInRecord(lead)) {
      if (countAt(lead, offset) == coderOf(lead).count) continue;
      endRun(group);
      return offset;
    }
  }
  return offset;
}

/** Codes waiting counts from `offset` bytes in, until `end`, a run, or a frame that does not fit. Returns how far it got. */
function putFrames(group: Group, offset: u32, end: u32): u32 {
  // A lone lead stops short of the end, which is quicker than noting where each frame began.
  const full = u32(streamOf(group) + WAVEFORM_STREAM_BYTES - CLOSING_BYTES - (JOINS_LEADS ? 0 : WORST_SAMPLE_BYTES)) << 3;
  const phase = 4 * group.frames - offset;
  do {
    const frameStart = bitPosition;
    if (!JOINS_LEADS && frameStart > full) break;
    if (JOINS_LEADS) beginFrame();
    let differs = 0;
    let lead = firstInRecord(group);
    do {
      const count = countAt(lead, offset);
      differs |= count ^ coderOf(lead).count;
      if (!putSample(coderOf(lead), count) || (JOINS_LEADS && bitPosition > full)) {
        if (JOINS_LEADS) writeBitsAt(frameStart);
        return offset;
      }
    } while ((lead = nextInRecord(lead)) != NO_LEAD);
    if (!((offset + phase) & (4 * FRAMES_A_REVIEW - 4))) review(group);
    offset += 4;
    if (differs) {
      group.repeats = 0;
    } else if (++group.repeats == REPEATS_BEFORE_RUN) {
      group.repeats = 0;
      group.run = 1;
      break;
    }
  } while (offset < end);
  return offset;
}

function codeFrames(number: u32, frames: u32): void {
  const group = groupOf(number);
  const spec = specOf(number);
  useFilter(spec.isLong, group.extraOrder + 1);
  for (let offset: u32 = 0; offset < 4 * frames; ) {
    writeBitsAt(group.position);
    if (!group.frames) openRecord(number, offset);
    const end = min<u32>(4 * frames, offset + 4 * (spec.mostFrames - group.frames));
    let reached = group.run ? extendRun(group, offset, end) : offset;
    if (reached < end) reached = putFrames(group, reached, end);
    group.position = bitPosition;
    group.frames += (reached - offset) >> 2;
    if (group.frames == spec.mostFrames || (reached < end && !group.run)) closeRecord(number);
    offset = reached;
  }
  for (let lead = firstInRecord(group); lead != NO_LEAD; lead = nextInRecord(lead)) {
    const counts = countsOf(lead);
    const left = (lead.waiting -= frames);
    if (JOINS_LEADS) for (let at: u32 = 0; at < left; at++) store<u32>(counts + 4 * at, load<u32>(counts + 4 * (at + frames)));
  }
}

/** The fewest counts that wait in a lead that has any, or with `ofEvery`, in any lead. */
export function framesWaiting(number: u32, ofEvery: bool): u32 {
  let frames: u32 = 0;
  let waveform: u32 = specOf(number).firstLead;
  do {
    const waiting = leadOf(waveform).waiting;
    if (!waiting && ofEvery) return 0;
    if (waiting && (!frames || waiting < frames)) frames = waiting;
  } while ((waveform = nextOf(waveform)));
  return frames;
}

/** Codes the frames that are whole, or without `ofEvery`, those of the leads that have any. False if there are none. */
export function codeWaiting(number: u32, ofEvery: bool): bool {
  const frames = framesWaiting(number, ofEvery);
  if (!frames) return false;
  if (JOINS_LEADS) {
    let waveform: u32 = specOf(number).firstLead;
    do {
      if (u32(leadOf(waveform).waiting != 0) != leadOf(waveform).isInRecord) closeRecord(number);
    } while ((waveform = nextOf(waveform)));
  }
  codeFrames(number, frames);
  return true;
}
