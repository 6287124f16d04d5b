import { Problem } from '../input/problems.js';
import { quote } from '../input/suggest.js';
import { parseDecimal, type Decimal } from '../model/decimal.js';

export type DecimalMark = 'point' | 'comma';

const PLAIN = /^(?:0|-?[1-9]\d*)(?:\.\d+)?$/;
/** Its one separator could be a decimal mark or mark thousands. */
const EITHER = /^[+-]?[1-9]\d{0,2}([.,])\d{3}$/;
const GROUPED = /^([+-]?[1-9]\d{0,2}([.,'’\s])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?$/;
const LONGEST = 64;

/** The decimal mark that these cells show, if they show one. */
export function decimalMarkOf(cells: string[]): DecimalMark | undefined {
  const telling = cells.filter((cell) => cell.length <= LONGEST && !/(?<![\d.,])[1-9]\d{0,2}[.,]\d{3}\D*$/.test(cell));
  const [point, comma] = [/^\D?[\d,]*\.\d+\D*$/, /^\D?[\d.]*,\d+\D*$/].map((form) =>
    telling.some((cell) => form.test(cell)),
  );
  return point === comma ? undefined : point ? 'point' : 'comma';
}

/** A number as people and spreadsheets write one, or undefined if the cell holds none. */
export function readNumber(cell: string, mark: DecimalMark | undefined): Decimal | undefined {
  if (cell.length > LONGEST) return undefined;
  if (mark !== 'comma' && PLAIN.test(cell)) return cell;
  // A spreadsheet keeps a number as text by writing '97 or ="97".
  const text = cell
    .normalize('NFKC')
    .replace(/^'|^="|"$/g, '')
    .replace(/^[−–](?=\d)/, '-');
  const separator = EITHER.exec(text)?.[1];
  if (separator === ',' && mark === undefined) {
    throw new Problem(
      `the comma in ${quote(cell)} could mark decimals or thousands. Add --decimal comma or --decimal point`,
    );
  }
  const [, whole, , fraction = ''] = (separator === (mark === 'comma' ? ',' : '.') ? null : GROUPED.exec(text)) ?? [];
  return parseDecimal(whole === undefined ? text.replace(',', '.') : `${whole.replace(/[^\d+-]/g, '')}.${fraction}`);
}

export const isNumber = (cell: string): boolean => readNumber(cell, 'point') !== undefined;

/** The whole number of steps nearest to `value`. A half goes away from zero. */
export function nearestSteps(value: Decimal, step: Decimal): number {
  const decimals = Math.max(...[value, step].map((text) => text.split('.')[1]?.length ?? 0));
  const widen = (text: Decimal): bigint => {
    const [whole, fraction = ''] = text.replace('-', '').split('.');
    return BigInt(whole + fraction.padEnd(decimals, '0'));
  };
  const steps = (2n * widen(value) + widen(step)) / (2n * widen(step));
  return Number(value.startsWith('-') ? -steps : steps);
}
