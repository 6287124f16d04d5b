// The range coder of docs/columns.md, and the numbers that it carries.
import { FhirwickError } from '../model/errors.js';

const EVEN = 128;
const ADAPTIVE_STEPS = 3;
const WINDOW_BYTES = 3;

/** A model is nine contexts and then these, in one array of state. All zeros has seen nothing. */
export const [MEAN, HISTORY, WAS_NEGATIVE, MODEL_SLOTS] = [9, 10, 11, 12];

export class RangeDecoder {
  private range = 1 << 24;
  private code: number;
  private at = WINDOW_BYTES;

  constructor(
    private readonly bytes: Uint8Array,
    private readonly state: Int32Array,
  ) {
    this.code = ((bytes[0] ?? 0) << 16) | ((bytes[1] ?? 0) << 8) | (bytes[2] ?? 0);
  }

  /** Whether there are bytes that nothing read so far has needed. */
  get hasSpareBytes(): boolean {
    return this.bytes.length > this.at;
  }

  /** `chance` is that of a 1, in 256ths. */
  private bit(chance: number): number {
    const bound = (this.range >> 8) * chance;
    let bit = 0;
    if (this.code < bound) {
      this.range = bound;
      bit = 1;
    } else {
      this.code -= bound;
      this.range -= bound;
    }
    if (this.range < 0x10000) this.takeByte();
    return bit;
  }

  private takeByte(): void {
    const { bytes } = this;
    const at = this.at++;
    if (at >= bytes.length + WINDOW_BYTES) throw new FhirwickError('input', 'A stream of readings ends early');
    this.range <<= 8;
    this.code = (this.code << 8) | (at < bytes.length ? bytes[at]! : 0);
  }

  /** Up to 31 bits. */
  plain(width: number): number {
    let value = 0;
    for (let left = width; left > 0; left--) value = (value << 1) | this.bit(EVEN);
    return value;
  }

  /** A context holds a chance in 4,096ths above a count of its uses, or 0 before the first. */
  flag(context: number, prior: number): number {
    const held = this.state[context]!;
    const uses = held & 15;
    let chance = held === 0 ? prior << 4 : held >> 4;
    const bit = this.bit((chance >> 4) | 1);
    const slowing = (uses + 10) >> 2;
    chance += bit ? (4095 - chance) >> slowing : -(chance >> slowing);
    this.state[context] = (chance << 4) | (uses < 6 ? uses + 1 : 6);
    return bit;
  }

  number(model: number, priors: Uint8Array): number {
    const history = this.state[model + HISTORY]!;
    const isNotZero = this.flag(model + history, priors[history]!);
    this.state[model + HISTORY] = (history * 2 + isNotZero) & 3;
    return isNotZero ? this.notZero(model, priors) : 0;
  }

  private notZero(model: number, priors: Uint8Array): number {
    const { state } = this;
    const signContext = 4 + state[model + WAS_NEGATIVE]!;
    const isNegative = (state[model + WAS_NEGATIVE] = this.flag(model + signContext, priors[signContext]!));
    const mean = state[model + MEAN]!;
    const least = 32 - Math.clz32(mean >> 6);
    let steps = 0;
    while (steps < ADAPTIVE_STEPS ? this.flag(model + 6 + steps, priors[6 + steps]!) : this.bit(EVEN)) {
      if (least + ++steps > 31) throw new FhirwickError('input', 'A stream of readings has a number past 32 bits');
    }
    const size = ((1 << (least + steps)) >>> 0) + this.plain(least + steps) - (1 << least);
    state[model + MEAN] = mean + 4 * Math.min(size, 16 << Math.min(least, 16)) - (mean >> 2);
    return (isNegative ? -size - 1 : size + 1) | 0;
  }
}
