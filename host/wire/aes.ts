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

/** MixColumns. It calls nothing, so that V8 inlines all of a round. */
function mix(column: number): number {
  const next = (column << 8) | (column >>> 24);
  const pairs = column ^ next;
  const doubled = ((pairs & 0x7f7f7f7f) << 1) ^ (((pairs >>> 7) & 0x01010101) * 0x1b);
  return doubled ^ next ^ ((pairs << 16) | (pairs >>> 16));
}

/** Of the key last set. Nothing here waits, so every message can use the same memory. */
const SCHEDULE = new Int32Array(4 * (ROUNDS + 1));

/** The big-endian word at `from`, with zeros for any bytes before 0 or from `end` on. */
export function wordAt(bytes: Uint8Array, from: number, end: number): number {
  if (from >= 0 && from + 4 <= end) {
    return (bytes[from]! << 24) | (bytes[from + 1]! << 16) | (bytes[from + 2]! << 8) | bytes[from + 3]!;
  }
  let word = 0;
  for (let at = Math.max(from, 0); at < end && at < from + 4; at++) word |= bytes[at]! << (24 - 8 * (at - from));
  return word;
}

/** Takes the key that starts at `from`. */
export function setKey(bytes: Uint8Array, from: number): void {
  for (let at = 0; at < 4; at++) SCHEDULE[at] = wordAt(bytes, from + 4 * at, bytes.length);
  let word = SCHEDULE[3]!;
  for (let at = 4, constant = 1; at < SCHEDULE.length; at += 4, constant = double(constant)) {
    word = rotate(substitute(word, word, word, word), 8) ^ (constant << 24);
    for (let column = at; column < at + 4; column++) SCHEDULE[column] = word ^= SCHEDULE[column - 4]!;
  }
}

/** In place. */
export function encrypt(block: Int32Array): void {
  let a = block[0]! ^ SCHEDULE[0]!;
  let b = block[1]! ^ SCHEDULE[1]!;
  let c = block[2]! ^ SCHEDULE[2]!;
  let d = block[3]! ^ SCHEDULE[3]!;
  for (let at = 4; at < SCHEDULE.length; at += 4) {
    const e = substitute(a, b, c, d);
    const f = substitute(b, c, d, a);
    const g = substitute(c, d, a, b);
    const h = substitute(d, a, b, c);
    const last = at === 4 * ROUNDS;
    a = (last ? e : mix(e)) ^ SCHEDULE[at]!;
    b = (last ? f : mix(f)) ^ SCHEDULE[at + 1]!;
    c = (last ? g : mix(g)) ^ SCHEDULE[at + 2]!;
    d = (last ? h : mix(h)) ^ SCHEDULE[at + 3]!;
  }
  block[0] = a;
  block[1] = b;
  block[2] = c;
  block[3] = d;
}
