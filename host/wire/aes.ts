// AES-128 encryption (FIPS 197). A block is four big-endian columns.
// The only table is the S-box: with so few cache lines, every block touches them all, which larger tables would not.

export const KEY_BYTES = 16;

const ROUNDS = 10;

/** Doubles each of a word's four bytes in AES's field. */
function double(word: number): number {
  return ((word & 0x7f7f7f7f) << 1) ^ (((word >>> 7) & 0x01010101) * 0x1b);
}

function rotate(word: number, bits: number): number {
  return (word << bits) | (word >>> (32 - bits));
}

/** Each byte's inverse, found among the powers of 3, through the affine map. */
function makeSbox(): Uint8Array {
  const powers = [1];
  for (let power = 3; power !== 1; power ^= double(power)) powers.push(power);
  const sbox = new Uint8Array(256).fill(0x63);
  powers.forEach((power, exponent) => {
    const inverse = powers.at(-exponent)!;
    const spread = inverse ^ (inverse << 1) ^ (inverse << 2) ^ (inverse << 3) ^ (inverse << 4);
    sbox[power]! ^= spread ^ (spread >> 8);
  });
  return sbox;
}

const SBOX = makeSbox();

/** SubBytes and ShiftRows: a column that takes one row from each of four. */
function substitute(a: number, b: number, c: number, d: number): number {
  return (SBOX[a >>> 24]! << 24) | (SBOX[(b >>> 16) & 255]! << 16) | (SBOX[(c >>> 8) & 255]! << 8) | SBOX[d & 255]!;
}

function mix(column: number): number {
  const next = rotate(column, 8);
  const pairs = column ^ next;
  return double(pairs) ^ next ^ rotate(pairs, 16);
}

export class Aes {
  private readonly schedule = new Int32Array(4 * (ROUNDS + 1));

  /** Takes the key that starts at `from`. */
  setKey(bytes: Uint8Array, from: number): void {
    const { schedule } = this;
    for (let at = 0; at < KEY_BYTES; at++) schedule[at >> 2] = (schedule[at >> 2]! << 8) | bytes[from + at]!;
    for (let at = 4, constant = 1; at < schedule.length; at++) {
      let word = schedule[at - 1]!;
      if (at % 4 === 0) {
        word = rotate(substitute(word, word, word, word), 8) ^ (constant << 24);
        constant = double(constant);
      }
      schedule[at] = schedule[at - 4]! ^ word;
    }
  }

  /** In place. */
  encrypt(block: DataView): void {
    const { schedule } = this;
    let a = block.getInt32(0) ^ schedule[0]!;
    let b = block.getInt32(4) ^ schedule[1]!;
    let c = block.getInt32(8) ^ schedule[2]!;
    let d = block.getInt32(12) ^ schedule[3]!;
    for (let round = 1; round <= ROUNDS; round++) {
      const e = substitute(a, b, c, d);
      const f = substitute(b, c, d, a);
      const g = substitute(c, d, a, b);
      const h = substitute(d, a, b, c);
      const last = round === ROUNDS;
      a = (last ? e : mix(e)) ^ schedule[4 * round]!;
      b = (last ? f : mix(f)) ^ schedule[4 * round + 1]!;
      c = (last ? g : mix(g)) ^ schedule[4 * round + 2]!;
      d = (last ? h : mix(h)) ^ schedule[4 * round + 3]!;
    }
    block.setInt32(0, a);
    block.setInt32(4, b);
    block.setInt32(8, c);
    block.setInt32(12, d);
  }
}
