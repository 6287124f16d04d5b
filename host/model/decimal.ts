/** A number as plain text with no exponent, such as `36.50` or `-0.005`. Trailing zeros are significant. */
export type Decimal = string;

interface Scaled {
  units: bigint;
  decimals: number;
}

const NUMBER = /^([+-]?)(\d*)(?:\.(\d*))?(?:[eE]([+-]?\d{1,3}))?$/;

function scaledOf(text: string): Scaled | undefined {
  const [, sign, whole = '', fraction = '', exponent = '0'] = NUMBER.exec(text) ?? [];
  if (whole + fraction === '') return undefined;
  const decimals = fraction.length - Number(exponent);
  const units = BigInt(whole + fraction) * (sign === '-' ? -1n : 1n);
  return decimals < 0 ? { units: units * 10n ** BigInt(-decimals), decimals: 0 } : { units, decimals };
}

/** `formatDecimal(3650, 2)` is `36.50`. */
export function formatDecimal(units: number | bigint, decimals: number): Decimal {
  if (decimals === 0) return String(units);
  const digits = String(units < 0 ? -units : units).padStart(decimals + 1, '0');
  return `${units < 0 ? '-' : ''}${digits.slice(0, -decimals)}.${digits.slice(-decimals)}`;
}

/** Any spelling of a number (`+1.50`, `.5`, `1e-7`) as a Decimal, or undefined if the text is no number. */
export function parseDecimal(text: string): Decimal | undefined {
  const scaled = scaledOf(text);
  return scaled && formatDecimal(scaled.units, scaled.decimals);
}

function scaledOrThrow(value: Decimal): Scaled {
  const scaled = scaledOf(value);
  if (!scaled) throw new RangeError(`"${value}" is not a decimal`);
  return scaled;
}

export function multiplyDecimals(a: Decimal, b: Decimal): Decimal {
  const [x, y] = [scaledOrThrow(a), scaledOrThrow(b)];
  return formatDecimal(x.units * y.units, x.decimals + y.decimals);
}

function addDecimals(a: Decimal, b: Decimal): Decimal {
  const [x, y] = [scaledOrThrow(a), scaledOrThrow(b)];
  const decimals = Math.max(x.decimals, y.decimals);
  const widen = (scaled: Scaled): bigint => scaled.units * 10n ** BigInt(decimals - scaled.decimals);
  return formatDecimal(widen(x) + widen(y), decimals);
}

/** The value that a device's integer stands for. */
export function fromUnits(units: number, { decimals, scale }: { decimals: number; scale?: Decimal }): Decimal {
  const value = formatDecimal(units, decimals);
  return scale === undefined ? value : multiplyDecimals(value, scale);
}

/** The physical value of a waveform's count. */
export function fromCount(count: number, { origin, factor }: { origin: Decimal; factor: Decimal }): Decimal {
  return addDecimals(origin, multiplyDecimals(factor, String(count)));
}

/** The integer that a device holds for `value`, or undefined where that would round it or overflow 32 bits. */
export function toUnits(value: Decimal, decimals: number, scale: Decimal = '1'): number | undefined {
  const [x, step] = [scaledOrThrow(value), scaledOrThrow(scale)];
  const numerator = x.units * 10n ** BigInt(decimals + step.decimals);
  const denominator = step.units * 10n ** BigInt(x.decimals);
  if (denominator === 0n || numerator % denominator !== 0n) return undefined;
  const units = numerator / denominator;
  return BigInt.asIntN(32, units) === units ? Number(units) : undefined;
}

/** The smallest difference between two values. */
export function stepOf(spec: Parameters<typeof fromUnits>[1]): Decimal {
  return fromUnits(1, spec);
}
