import type { Decimal } from '../model/decimal.js';

export interface Fraction {
  numerator: number;
  denominator: number;
}

/** `above` ÷ `below`, in lowest terms. Both are positive. */
export function fractionOf(above: Decimal, below: Decimal): Fraction {
  const digits = (text: Decimal): bigint => BigInt(text.replace('.', ''));
  const scale = (text: Decimal): bigint => 10n ** BigInt(text.split('.')[1]?.length ?? 0);
  const [numerator, denominator] = [digits(above) * scale(below), digits(below) * scale(above)];
  let [divisor, rest] = [numerator, denominator];
  while (rest !== 0n) [divisor, rest] = [rest, divisor % rest];
  return { numerator: Number(numerator / divisor), denominator: Number(denominator / divisor) };
}
