// Turns one lead's counts into its part of the bit stream of docs/waveforms.md. It knows nothing of time or of records.
import { HAS_LONG_FILTERS, HAS_SHORT_FILTERS, JOINS_LEADS, WAVEFORM_COUNT } from './config';
import { putBits, putGamma, putShortBits, SHORT_BITS, widthOf } from './wire/bits';

export const NO_SAMPLE: i32 = i32.MIN_VALUE;
/** The most that one sample adds to a stream. */
export const WORST_SAMPLE_BYTES: u32 = 9;

const ESCAPE_ZEROS: u32 = 8;
const TYPICAL_ESCAPE_BITS: u32 = 16;
const MOST_FOLDED_IN_MEAN: u32 = 1 << 26;
const MOST_SHIFT = 23;
/** The bits that a form must lose, in the samples that are weighed, before a new record in the other is worth its head. */
const DEBT_BITS = 24;
/** The lead's own taps, of which a short filter has two, and then those of the two leads before it. */
const OWN_TAPS: u32 = HAS_LONG_FILTERS ? 6 : 2;
const TAPS: u32 = OWN_TAPS + (JOINS_LEADS ? 2 : 0);

@unmanaged
class Tap {
  /** In units of 2^-26. */
  weight: i32;
  history: i32;
  /**
   * The first tap's is the predicted next change, in 1,024ths. The others' are never read: storing them makes GCC
   * finish each tap before the next, where it would spill all six to the stack.
   */
  sum: i32;

  /** Moves the weight, takes the next history, and returns `sum` plus this tap's share of the next prediction. */
  @inline adapt(sum: i32, step: i32, slowing: i32, history: i32): i32 {
    const weight = this.weight + ((step * this.history) >> slowing);
    this.weight = weight;
    this.history = history;
    return (this.sum = sum + (weight >> 16) * history);
  }
}

/** All zeros is a coder that has seen nothing. Its taps follow it, and then its memory. */
@unmanaged
export class Coder {
  /** The last count, or NO_SAMPLE. */
  count: i32;
  last: i32;
  mean: u32;
  k: u32;
  /** The OR of every count so far. Its low zeros need not be sent. */
  countBits: i32;
  /** The OR of every folded count so far. It gives the plain form's width, and its low bit the sign. */
  foldedBits: u32;
  shift: u32;
  isPlain: u32;
  /** Whether the next sample cannot take the short way. */
  needsCare: u32;
  /** What the last value cost, or would have, in the predicted form. */
  bits: u32;
  first: i32;
  second: i32;
  third: i32;
}

/** What the usual sample does not touch, and so may lie out of a Cortex-M0's reach. What rounding left of each weight follows. */
@unmanaged
export class Memory {
  /** A short filter's third history, which it keeps only for `vote`. */
  older: i32;
  /** How many bits more than the plain form the predicted one has cost of late. */
  debt: i32;
  /** Of a value in the plain form. */
  width: u32;
  wantsPlain: u32;
  isMissing: u32;
  hasSeenEnough: u32;
}

const TAPS_OFFSET: u32 = offsetof<Coder>();
const MEMORY_OFFSET: u32 = TAPS_OFFSET + TAPS * offsetof<Tap>();
const RESTS_OFFSET: u32 = MEMORY_OFFSET + offsetof<Memory>();
export const CODER_BYTES: u32 = (RESTS_OFFSET + TAPS + 3) & ~3;

// Of the stream that is being written.
let order: u32 = 1;
let hasLongFilter = false;
// The changes of the last two leads of this frame.
let nearChange: i32 = 0;
let farChange: i32 = 0;

/** `differences` is how many are taken before the filter, from 1 to 4. */
export function useFilter(isLong: bool, differences: u32): void {
  hasLongFilter = isLong;
  order = differences;
}

export function beginFrame(): void {
  nearChange = farChange = 0;
}

@inline
function isLong(): bool {
  return HAS_LONG_FILTERS && (!HAS_SHORT_FILTERS || hasLongFilter);
}

function tapOf(coder: Coder, index: u32): Tap {
  return changetype<Tap>(changetype<usize>(coder) + TAPS_OFFSET + index * offsetof<Tap>());
}

export function memoryOf(coder: Coder): Memory {
  return changetype<Memory>(changetype<usize>(coder) + MEMORY_OFFSET);
}

@inline
function signOf(value: i32): i32 {
  return i32(value > 0) + (value >> 31);
}

/** 1 if the second difference after the one that the filter takes was smaller than the first, and -1 if larger. */
export function vote(coder: Coder): i32 {
  const next = tapOf(coder, 1).history;
  const older = isLong() ? tapOf(coder, 2).history : memoryOf(coder).older;
  return signOf(abs(next) - abs(next - older));
}

function fold(value: i32): u32 {
  return (value << 1) ^ (value >> 31);
}

/** Notes a count's bits, and returns whether the lead's head still describes it. */
function admit(coder: Coder, count: i32): bool {
  if (count == NO_SAMPLE) {
    memoryOf(coder).debt = memoryOf(coder).wantsPlain = 0;
    return !coder.isPlain;
  }
  coder.countBits |= count;
  coder.foldedBits |= fold(count);
  memoryOf(coder).width = max<i32>(widthOf(coder.foldedBits) - (~coder.foldedBits & 1) - coder.shift, 1);
  return !coder.isPlain && (count & ((1 << coder.shift) - 1)) == 0;
}

/** For a filter that is about to see another difference. Smooth signals all settle near a half and a one. */
export function restartWeights(coder: Coder): void {
  for (let index: u32 = 0; index < OWN_TAPS; index++) tapOf(coder, index).weight = order > 1 && index < 2 ? 1 << (25 + index) : 0;
}

/** Rounds a weight to quarters. What that leaves is added next time, or short records could never move it. */
function roundWeight(coder: Coder, index: u32): i32 {
  const tap = tapOf(coder, index);
  const rest = changetype<usize>(coder) + RESTS_OFFSET + index;
  const fine = (tap.weight >> 17) + load<i8>(rest);
  const quarters = max(-8, min((fine + 64) >> 7, 7));
  store<i8>(rest, max(-64, min(fine - (quarters << 7), 64)));
  tap.weight = quarters << 24;
  tap.history = tap.sum = 0;
  return quarters;
}

/** Writes the head of a lead that will take `count`, with `leadsBefore` others before it in each frame. */
export function putLeadHead(coder: Coder, count: i32, leadsBefore: u32): void {
  const shift = memoryOf(coder).hasSeenEnough ? ctz(coder.countBits | count | (1 << MOST_SHIFT)) : 0;
  coder.shift = shift;
  admit(coder, count);
  // The first frame repeats nothing.
  coder.count = ~count;
  coder.last = count == NO_SAMPLE ? 0 : count >> shift;
  coder.first = coder.second = coder.third = memoryOf(coder).isMissing = coder.needsCare = 0;
  coder.mean = 24 << coder.k;

  const isPlain = (coder.isPlain = memoryOf(coder).wantsPlain);
  const width: u32 = isPlain ? memoryOf(coder).width : widthOf(fold(coder.last));
  putBits(isPlain, 1);
  putGamma(0, shift + 1);
  putBits(width, 5);
  if (isPlain) putBits(coder.foldedBits & 1, 1);
  else putBits((fold(coder.last) << 5) | coder.k, width + 5);
  for (let index: u32 = 0; index < TAPS; index++) {
    const isSent = index < OWN_TAPS ? index < 2 || isLong() : index - OWN_TAPS < leadsBefore;
    const quarters = roundWeight(coder, index);
    if (isSent && !isPlain) putBits(quarters & 15, 4);
  }
}

function learn(coder: Coder, k: u32, own: i32, step: i32, folded: u32): void {
  // The mean falls by at most a quarter, so k falls by at most 1. A Cortex-M0 has no instruction for clz.
  const mean = (coder.mean += 4 * min(folded, MOST_FOLDED_IN_MEAN) + 2 - (coder.mean >> 2));
  let above = (mean >> 4) >> k;
  if (!above && k) k--;
  while ((above >>= 1)) k++;
  coder.k = k;

  let sum = 0;
  if (isLong()) {
    sum = tapOf(coder, 5).adapt(sum, step, 0, tapOf(coder, 4).history);
    sum = tapOf(coder, 4).adapt(sum, step, 0, tapOf(coder, 3).history);
    sum = tapOf(coder, 3).adapt(sum, step, 0, tapOf(coder, 2).history);
    sum = tapOf(coder, 2).adapt(sum, step, 0, tapOf(coder, 1).history);
  } else {
    memoryOf(coder).older = tapOf(coder, 1).history;
  }
  sum = tapOf(coder, 1).adapt(sum, step, 0, own - tapOf(coder, 0).history);
  tapOf(coder, 0).adapt(sum, step, 1, own);
}

/** Sets what the last value cost in the predicted form against the plain one. */
export function weigh(coder: Coder): void {
  const memory = memoryOf(coder);
  if (memory.isMissing) return;
  const debt = memory.debt + i32(min(coder.bits, coder.k + TYPICAL_ESCAPE_BITS) - memory.width);
  memory.debt = max(0, min(debt, DEBT_BITS));
  if (debt != memory.debt) coder.needsCare = (memory.wantsPlain = u32(debt > 0)) ^ coder.isPlain;
}

function passOn(change: i32): void {
  farChange = nearChange;
  nearChange = change;
}

function changeOf(coder: Coder, value: i32): i32 {
  let change = value - coder.last;
  coder.last = value;
  if (order < 2) return change;
  change -= coder.first;
  coder.first += change;
  if (order < 3) return change;
  change -= coder.second;
  coder.second += change;
  if (order < 4) return change;
  change -= coder.third;
  coder.third += change;
  return change;
}

function putValue(coder: Coder, value: i32): void {
  const change = changeOf(coder, value);
  const near = tapOf(coder, OWN_TAPS);
  const far = tapOf(coder, OWN_TAPS + 1);
  const across = 512 + (JOINS_LEADS ? (far.weight >> 16) * farChange + (near.weight >> 16) * nearChange : 0);
  const predicted = tapOf(coder, 0).sum + across;
  const error = change - (predicted >> 10);
  // The shorter code goes to the side on which the unrounded prediction lies.
  const folded = fold(predicted << 22 < 0 ? -error : error);
  const k = coder.k;
  const step = signOf(error) * (0x40000 >> k);
  if (JOINS_LEADS) {
    near.weight += (step * nearChange) >> 2;
    far.weight += (step * farChange) >> 2;
    passOn(coder.isPlain ? 0 : change);
  }
  learn(coder, k, change - (across >> 10), step, folded);

  const high = folded >> k;
  const bits = (coder.bits = k + high + 1);
  if (coder.isPlain) {
    putBits(coder.last & ((1 << memoryOf(coder).width) - 1), memoryOf(coder).width);
  } else if (high >= ESCAPE_ZEROS) {
    putGamma(ESCAPE_ZEROS, high - (ESCAPE_ZEROS - 2));
    putBits(folded - (high << k), k);
  } else {
    // The low k bits, under a 1.
    const code = folded - ((high - 1) << k);
    if (bits <= SHORT_BITS) putShortBits(code, bits);
    else putBits(code, bits);
  }
}

/** Returns false if the count needs a new head. */
export function putSample(coder: Coder, count: i32): bool {
  // The last word first, so that on a board its bounds check stands for all.
  if (WAVEFORM_COUNT > 1) store<i32>(changetype<usize>(coder), 0, MEMORY_OFFSET - 4);
  coder.count = count;
  const hasNewBits = (count & ~coder.countBits) | (fold(count) & ~coder.foldedBits);
  // One test lets the usual sample past all of these. NO_SAMPLE always has new bits.
  if (hasNewBits | coder.needsCare) {
    if (coder.isPlain != memoryOf(coder).wantsPlain || (hasNewBits && !admit(coder, count))) return false;
    const isMissing = u32(count == NO_SAMPLE);
    if (memoryOf(coder).isMissing) putBits(isMissing, 1);
    else if (isMissing) putBits(1, ESCAPE_ZEROS + 1);
    coder.needsCare = memoryOf(coder).isMissing = isMissing;
    if (isMissing) {
      if (JOINS_LEADS) passOn(0);
      return true;
    }
  }
  putValue(coder, count >> coder.shift);
  return true;
}
