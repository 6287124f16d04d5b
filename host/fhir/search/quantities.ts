// A search by quantity, in exact decimals. Units are compared, and never converted.
import type { Decimal } from '../../model/decimal.js';
import { FhirwickError } from '../../model/errors.js';
import { UCUM_SYSTEM, unitDisplay } from '../../model/units.js';

/** With a comparator, all that is known is that it lies beyond `value`. */
export interface Amount {
  value: Decimal;
  unit: string;
  comparator?: '<' | '>';
}

const NUMBER = /^(-?\d{1,20})(?:\.(\d{1,20}))?(?:e([+ -]?1?\d))?$/i;
const DECIMALS = 42;
const FAR = 10n ** 100n;

/** The number, and one unit of its last digit. */
function scaled(text: string): [value: bigint, step: bigint] | undefined {
  const [, whole, fraction = '', exponent = '0'] = NUMBER.exec(text) ?? [];
  if (whole === undefined) return undefined;
  const step = 10n ** BigInt(DECIMALS - fraction.length + Number(exponent));
  return [BigInt(whole + fraction) * step, step];
}

/** `low` and `high` are the least and the most that the amount can be. */
type Test = (low: bigint, high: bigint) => boolean;

const equal =
  (value: bigint, step: bigint): Test =>
  (low, high) =>
    low >= value - step / 2n && high < value + step / 2n;

const PREFIXES: Record<string, (value: bigint, step: bigint) => Test> = {
  eq: equal,
  ne: (value, step) => (low, high) => !equal(value, step)(low, high),
  gt: (value) => (_, high) => high > value,
  ge: (value) => (_, high) => high >= value,
  lt: (value) => (low) => low < value,
  le: (value) => (low) => low <= value,
  sa: (value) => (low) => low > value,
  eb: (value) => (_, high) => high < value,
  ap(value) {
    const tenth = (value < 0n ? -value : value) / 10n;
    return (low, high) => high >= value - tenth && low <= value + tenth;
  },
};

/** `parts` are those of `lt90`, `lt90|system|code` or `lt90||code`. */
export function quantityTest(parts: string[], field: string): (amount: Amount) => boolean {
  const [text = '', system = '', code = ''] = parts;
  const prefixed = PREFIXES[text.slice(0, 2)];
  const number = scaled(prefixed ? text.slice(2) : text);
  if (!number || (parts.length !== 1 && parts.length !== 3)) {
    const rule = `is not a quantity such as lt90 or ge38.5|${UCUM_SYSTEM}|Cel`;
    throw new FhirwickError('input', `${field}: "${parts.join('|')}" ${rule}.`, field);
  }
  const test = (prefixed ?? equal)(...number);
  const isUnit = (unit: string): boolean =>
    (system === '' || system === UCUM_SYSTEM) &&
    (code === '' || code === unit || (!system && code === unitDisplay(unit)));
  return ({ value, unit, comparator }) => {
    const [at] = (isUnit(unit) && scaled(value)) || [];
    if (at === undefined) return false;
    return comparator === '<' ? test(-FAR, at - 1n) : comparator === '>' ? test(at + 1n, FAR) : test(at, at);
  };
}
