// An adaptive binary range coder, and the numbers that it carries (docs/columns.md).

/** The coder adds to this many bytes from `streamAt`. */
export const WINDOW_BYTES: u32 = 3;
const EVEN: u32 = 128;
const ADAPTIVE_STEPS: u32 = 3;

/** What has been learned of one series of numbers. All zeros has seen nothing. Its nine contexts follow it. */
@unmanaged
export class Model {
  mean: u32;
  /** Whether each of the last two numbers was not zero. */
  history: u8;
  wasNegative: u8;
}

export const MODEL_BYTES: u32 = 24;
const CONTEXTS_OFFSET: u32 = 6;

export let streamAt: usize = 0;
let range: u32 = 0;

/** The stream must be zeros: it is the range's low end, as one long number. */
export function openRange(stream: usize): void {
  streamAt = stream;
  range = 1 << 24;
}

function raiseLowEnd(amount: u32): void {
  for (let at = streamAt + WINDOW_BYTES - 1; amount; amount >>= 8) {
    amount += load<u8>(at);
    store<u8>(at--, amount);
  }
}

/** `chance` is that of a 1, in 256ths. */
function putBit(bit: u32, chance: u32): void {
  const bound = (range >> 8) * chance;
  if (!bit) raiseLowEnd(bound);
  range = bit ? bound : range - bound;
  if (range >> 16) return;
  range <<= 8;
  streamAt++;
}

export function putPlain(value: u32, width: u32): void {
  while (width--) putBit((value >> width) & 1, EVEN);
}

/** A context holds a chance in 4,096ths above a count of its uses, or 0 before the first. */
export function putFlag(context: usize, prior: u32, bit: u32): void {
  const state: u32 = load<u16>(context);
  const uses = state & 15;
  let chance = state ? state >> 4 : prior << 4;
  putBit(bit, (chance >> 4) | 1);
  const slowing = (uses + 10) >> 2;
  chance += bit ? (4095 - chance) >> slowing : -(chance >> slowing);
  store<u16>(context, (chance << 4) + uses + u32(uses < 6));
}

function putChoice(model: Model, priors: usize, context: u32, bit: u32): void {
  putFlag(changetype<usize>(model) + CONTEXTS_OFFSET + 2 * context, load<u8>(priors + context), bit);
}

export function putNumber(model: Model, priors: usize, value: i32): void {
  putChoice(model, priors, model.history, u32(value != 0));
  model.history = (model.history * 2 + u8(value != 0)) & 3;
  if (!value) return;
  putChoice(model, priors, 4 + model.wasNegative, u32(value < 0));
  model.wasNegative = u8(value < 0);

  const size = u32(abs(value)) - 1;
  let width: u32 = 0;
  while (model.mean >> (6 + width)) width++;
  const raised = size + (1 << width);
  model.mean += 4 * min<u32>(size, 16 << min<u32>(width, 16)) - (model.mean >> 2);
  for (let step: u32 = 0; ; step++, width++) {
    const isWider = u32(raised >> width > 1);
    if (step < ADAPTIVE_STEPS) putChoice(model, priors, 6 + step, isWider);
    else putBit(isWider, EVEN);
    if (!isWider) break;
  }
  putPlain(raised, width);
}

/** Returns the end of the shortest stream that, with zeros after it, lies in the range. */
export function closeRange(): usize {
  raiseLowEnd(range - 1);
  return streamAt + usize(load<u8>(streamAt) >= range >> 16);
}
