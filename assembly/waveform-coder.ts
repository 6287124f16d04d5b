// Turns one waveform's counts into the bit stream of docs/waveforms.md. It knows nothing of time or of records.

export const NO_SAMPLE: i32 = i32.MIN_VALUE;
/** The most that one more sample and the closing add to a stream. */
export const WORST_SAMPLE_BYTES: u32 = 12;

const ESCAPE_ZEROS: u32 = 8;
const REPEATS_BEFORE_RUN: u32 = 12;
const TYPICAL_ESCAPE_BITS: u32 = 16;
/** What three bytes hold, wherever in the first it starts. */
const SHORT_BITS: u32 = 17;
const TAPS: u32 = 6;
const MOST_SHIFT = 23;
/** The bits that a form must lose before a new record, in the other form, is worth its head. */
const DEBT_BITS = 96;

@unmanaged
class Tap {
  /** In units of 2^-26. */
  weight: i32;
  history: i32;
  /**
   * The first tap's is the predicted next change, in 1,024ths, plus a half. The others' are never read: storing them
   * makes GCC finish each tap before the next, where it would spill all six to the stack.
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

/** All zeros is a coder that has seen nothing. Its taps follow it. */
@unmanaged
export class Coder {
  /** The stream's end: a byte's address × 8 plus the bit. */
  position: u32;
  last: i32;
  mean: u32;
  k: u32;
  repeats: u32;
  /** The length of the run that is being counted, as it will be written, or 0. */
  run: u32;
  /** What the run is of: the last count, or NO_SAMPLE. */
  runOf: i32;
  /** The OR of every count so far. Its low zeros need not be sent. */
  countBits: i32;
  /** The OR of every folded count so far. It gives the plain form's width, and its low bit the sign. */
  foldedBits: u32;
  shift: u32;
  /** Of a value in the plain form. */
  width: u32;
  /** How many bits more than the plain form the predicted one has cost of late. */
  debt: i32;
  wantsPlain: u32;
  isPlain: u32;
}

export const CODER_BYTES: u32 = offsetof<Coder>() + TAPS * offsetof<Tap>();

function tapOf(coder: Coder, index: u32): Tap {
  return changetype<Tap>(changetype<usize>(coder) + offsetof<Coder>() + index * offsetof<Tap>());
}

function fold(value: i32): u32 {
  return (value << 1) ^ (value >> 31);
}

function widthOf(value: u32): u32 {
  return 32 - clz(value);
}

/** The stream starts as zeros, so only the bytes that hold a 1 are touched, and `width` may pass 32. */
function put(coder: Coder, value: u32, width: u32): void {
  const lastBit = (coder.position += width) - 1;
  let at = lastBit >> 3;
  store<u8>(at, load<u8>(at) | (value << (~lastBit & 7)));
  for (value >>= (lastBit & 7) + 1; value; value >>= 8) {
    at--;
    store<u8>(at, load<u8>(at) | value);
  }
}

/** As `put`, with no loop, for the usual code of up to SHORT_BITS. It may write zeros just past the stream's end. */
function putShort(coder: Coder, value: u32, width: u32): void {
  const position = coder.position;
  const at = position >> 3;
  const bytes = value << (24 - width - (position & 7));
  coder.position = position + width;
  store<u8>(at, bytes, 2);
  store<u8>(at, bytes >> 8, 1);
  store<u8>(at, load<u8>(at) | (bytes >> 16));
}

function putGamma(coder: Coder, zerosBefore: u32, value: u32): void {
  put(coder, value, zerosBefore + 2 * widthOf(value) - 1);
}

function endRun(coder: Coder): void {
  if (coder.run) putGamma(coder, 0, coder.run);
  coder.run = 0;
}

/** Notes a count's bits, and returns whether the stream's head still describes it. */
function admit(coder: Coder, count: i32): bool {
  if (count == NO_SAMPLE) {
    coder.debt = coder.wantsPlain = 0;
    return !coder.isPlain;
  }
  coder.countBits |= count;
  coder.foldedBits |= fold(count);
  coder.width = max<i32>(widthOf(coder.foldedBits) - (~coder.foldedBits & 1) - coder.shift, 1);
  return !coder.isPlain && (count & ((1 << coder.shift) - 1)) == 0;
}

/** Starts a stream, on zeroed bytes, that will take `count`. `mayShift` says that enough counts have been seen. */
export function openStream(coder: Coder, stream: usize, count: i32, mayShift: bool): void {
  const shift = mayShift ? ctz(coder.countBits | count | (1 << MOST_SHIFT)) : 0;
  coder.shift = shift;
  admit(coder, count);
  coder.position = u32(stream) << 3;
  coder.repeats = 0;
  tapOf(coder, 0).sum = 512;
  coder.last = count == NO_SAMPLE ? 0 : count >> shift;
  coder.mean = 24 << coder.k;

  const isPlain = (coder.isPlain = coder.wantsPlain);
  const width = isPlain ? coder.width : widthOf(fold(coder.last));
  put(coder, (isPlain << 10) | (shift << 5) | width, 11);
  if (isPlain) put(coder, coder.foldedBits & 1, 1);
  else put(coder, (fold(coder.last) << 5) | coder.k, width + 5);
  for (let index: u32 = 0; index < TAPS; index++) {
    const tap = tapOf(coder, index);
    const quarters = max(-16, min(((tap.weight >> 23) + 1) >> 1, 15));
    tap.weight = quarters << 24;
    tap.history = 0;
    if (!isPlain) put(coder, quarters & 31, 5);
  }
}

function learn(coder: Coder, k: u32, change: i32, error: i32, folded: u32): void {
  const step = (i32(error > 0) + (error >> 31)) * (0x40000 >> k);
  // The mean falls by at most a quarter, so k falls by at most 1. A Cortex-M0 has no instruction for clz.
  const mean = (coder.mean += 4 * folded + 2 - (coder.mean >> 2));
  let above = (mean >> 4) >> k;
  if (!above && k) k--;
  while ((above >>= 1)) k++;
  coder.k = k;

  let sum = tapOf(coder, 5).adapt(512, step, 0, tapOf(coder, 4).history);
  sum = tapOf(coder, 4).adapt(sum, step, 0, tapOf(coder, 3).history);
  sum = tapOf(coder, 3).adapt(sum, step, 0, tapOf(coder, 2).history);
  sum = tapOf(coder, 2).adapt(sum, step, 0, tapOf(coder, 1).history);
  sum = tapOf(coder, 1).adapt(sum, step, 0, change - tapOf(coder, 0).history);
  tapOf(coder, 0).adapt(sum, step, 2, change);
}

/** Sets what a value costs in the predicted form against the plain one. */
function weigh(coder: Coder, bits: u32): void {
  let debt = coder.debt + i32(bits - coder.width);
  if (debt < 0) {
    debt = coder.wantsPlain = 0;
  } else if (debt > DEBT_BITS) {
    debt = DEBT_BITS;
    coder.wantsPlain = 1;
  }
  coder.debt = debt;
}

function beginRun(coder: Coder, count: i32): void {
  coder.run = u32(!coder.isPlain);
  coder.runOf = count;
}

/** Returns false, having written no sample, if the count needs a new stream. */
export function putSample(coder: Coder, count: i32): bool {
  const hasNewBits = (count & ~coder.countBits) | (fold(count) & ~coder.foldedBits);
  // One test lets the usual sample past all of these. NO_SAMPLE always has new bits.
  if (hasNewBits | coder.run | (coder.isPlain ^ coder.wantsPlain)) {
    if (coder.run && count == coder.runOf) {
      coder.run++;
      return true;
    }
    endRun(coder);
    if (coder.isPlain != coder.wantsPlain || (hasNewBits && !admit(coder, count))) return false;
    if (count == NO_SAMPLE) {
      put(coder, 1, ESCAPE_ZEROS + 1);
      beginRun(coder, count);
      return true;
    }
  }

  const value = count >> coder.shift;
  const change = value - coder.last;
  const predicted = tapOf(coder, 0).sum;
  const error = change - (predicted >> 10);
  // The shorter code goes to the side on which the unrounded prediction lies.
  const folded = fold(predicted << 22 < 0 ? -error : error);
  coder.last = value;
  const k = coder.k;
  learn(coder, k, change, error, folded);
  const repeats = (coder.repeats = change ? 0 : coder.repeats + 1);

  const high = folded >> k;
  const escapes = high >= ESCAPE_ZEROS;
  const bits = k + (escapes ? TYPICAL_ESCAPE_BITS : high + 1);
  weigh(coder, bits);
  if (coder.isPlain) {
    put(coder, coder.last & ((1 << coder.width) - 1), coder.width);
  } else if (escapes) {
    putGamma(coder, ESCAPE_ZEROS, high - (ESCAPE_ZEROS - 2));
    put(coder, folded - (high << k), k);
  } else {
    // The low k bits, under a 1.
    const code = folded - ((high - 1) << k);
    if (bits <= SHORT_BITS) putShort(coder, code, bits);
    else put(coder, code, bits);
  }

  if (repeats == REPEATS_BEFORE_RUN) {
    coder.repeats = coder.debt = coder.wantsPlain = 0;
    beginRun(coder, count);
  }
  return true;
}

/** Returns the address just past the stream. */
export function closeStream(coder: Coder): usize {
  endRun(coder);
  put(coder, 1, 1);
  return (coder.position + 7) >> 3;
}
