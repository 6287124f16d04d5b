// The unit that a file gives for a column. Nothing is converted, so another unit than the metric's is an error.
import { Problem } from '../input/problems.js';
import { ucumOfSpelling } from '../model/units.js';
import type { FileContext } from './clock.js';
import { fold, likeness, unitOfText } from './headers.js';
import { columnName } from './layout.js';
import { isValueColumn } from './long-table.js';
import type { Match } from './matching.js';
import { statedUnit } from './stated.js';
import type { Target } from './targets.js';
import type { RecordingOptions } from './types.js';

const UNIT_HEADER = /^(.*?)(units?(ofmeasure(ment)?)?|uom|einheit|unité|unidad|eenheid)$/;
/** Units of one kind of quantity. */
const KINDS = [
  ['mg/dL', 'mmol/L'],
  ['Cel', '[degF]', 'K'],
  ['mm[Hg]', 'kPa'],
  ['kg', 'g', '[lb_av]'],
  ['V', 'mV', 'uV'],
  ['ms', 's', 'min', 'h'],
  ['/min', '/s', 'Hz'],
];

/** Units that differ only by a prefix, and their sizes. */
const PREFIXED: Record<string, number>[] = [
  { V: 1, mV: 1e-3, uV: 1e-6 },
  { '[g]': 1, 'm[g]': 1e-3 },
];

const rivalsOf = (unit: string): string[] => KINDS.find((units) => units.includes(ucumOfSpelling(unit) ?? unit)) ?? [];

/** For an acceleration, people write gravity as they write grams. */
function ucumFor(text: string, unit: string): string {
  return unit.endsWith('[g]') && /^m?g$/i.test(text)
    ? text.toLowerCase().replace('g', '[g]')
    : (unitOfText(text) ?? text);
}

/** How many of `unit` make one of what is written, where only a prefix differs. */
export function prefixRatio(written: string, unit: string): number | undefined {
  const ucum = ucumFor(written, unit);
  const sizes = PREFIXED.find((each) => Object.hasOwn(each, ucum) && Object.hasOwn(each, unit));
  return sizes && sizes[ucum]! / sizes[unit]!;
}

/** Whether one of what is written is one count, as a microvolt is for millivolts with a factor of 0.001. */
export function isUnitOfCount(written: string | undefined, { spec }: Target): boolean {
  if (written === undefined || spec.type !== 'Array' || Number(spec.origin) !== 0) return false;
  return Math.abs((prefixRatio(written, spec.unit) ?? NaN) / Number(spec.factor) - 1) < 1e-9;
}

/** `count/min` is `/min`, and `steps`, `count` and `{steps}` are all plain numbers. */
function plainUnit(text: string, unit: string): string {
  const counted = /^\{(\w+?)s?\}/.exec(unit)?.[1];
  const bare = ucumFor(text, unit)
    .replace(/\{.*?\}/g, '')
    .replace(new RegExp(`^(count|${counted ?? 'count'})s?(?=/|$)`, 'i'), '');
  return (ucumOfSpelling(bare) ?? (bare || '1')).toLowerCase();
}

export const isSameUnit = (written: string, unit: string): boolean =>
  plainUnit(written, unit) === plainUnit(unit, unit);

function mismatch(where: string, written: string, key: string, unit: string): string {
  return `${where} is in ${written.slice(0, 40)}, but "${key}" is in ${unit}. Nothing is converted, so the description must have the file's unit`;
}

export function checkUnit(
  written: string | undefined,
  { key, spec }: Target,
  where: string,
  options: RecordingOptions,
): void {
  if (written === undefined || options.ignoreUnits || !('unit' in spec) || spec.unit === undefined) return;
  if (isSameUnit(written, spec.unit)) return;
  throw new Problem(
    `${mismatch(where, written, key, spec.unit)}. Only if the numbers really are in ${spec.unit}, add --ignore-units`,
  );
}

/** The unit in a column's header, or else on a line above the table's only column. */
export function unitOfColumn(
  { target, position }: Match,
  { layout }: FileContext,
  isOnly: boolean,
): string | undefined {
  const header = layout.headers[position];
  // In a header that is all key, such as `temp_c`, the end is no unit.
  const trailing = header && target.names.every((name) => likeness(header, name) < 3) ? header.trailingUnit : undefined;
  const unit = 'unit' in target.spec ? target.spec.unit : '';
  const gravity = unit.endsWith('[g]') ? /[([_](mg)\b/i.exec(header?.text ?? '')?.[1] : undefined;
  const above = isOnly ? statedUnit(layout.above) : undefined;
  // Above a table with other columns, a unit of another kind is one of theirs.
  const isItsOwn = layout.width === 1 || !header || rivalsOf(unit).includes(above ?? '');
  return header?.bracketedUnit ?? gravity ?? trailing ?? (isItsOwn ? above : undefined);
}

export interface UnitColumn {
  position: number;
  /** Throws if the row's unit is not the metric's. */
  check(cells: string[]): void;
}

/** The column that gives each row's unit for a column of values. `isOwn` says that it can be for no other. */
export function findUnitColumn(
  match: Match,
  matches: Match[],
  context: FileContext,
): (UnitColumn & { isOwn: boolean }) | undefined {
  const { layout, options, tally } = context;
  const { key, names, spec } = match.target;
  if (options.ignoreUnits || !('unit' in spec)) return undefined;
  const header = layout.headers[match.position];
  const prefixes = layout.headers.map(({ name }, at) =>
    matches.some(({ position }) => position === at) ? undefined : UNIT_HEADER.exec(name)?.[1],
  );
  const ownNames = [...names, match.target.metric.key, header?.bareName ?? '', header?.words[0] ?? ''].map(fold);
  const named = prefixes.findIndex((prefix) => prefix && ownNames.includes(prefix));
  const isBare = (prefix?: string): boolean =>
    prefix !== undefined && /^(value|result|measurement|mess|maß)?$/.test(prefix);
  // Of several bare ones, a column's own is the next to its right.
  const next = prefixes.findIndex((prefix, at) => isBare(prefix) && at > match.position);
  const position = [named, next, prefixes.findIndex(isBare)].find((at) => at >= 0);
  if (position === undefined) return undefined;

  const isOwn = named >= 0 || isValueColumn(header);
  const isBeside = matches.length === 1 && position === match.position + 1;
  const rivals = rivalsOf(spec.unit);
  let accepted = '';
  const check = (cells: string[]): void => {
    const cell = cells[position] ?? '';
    if (cell === '' || cell === accepted) return;
    const known = unitOfText(cell);
    // Otherwise it is another column's unit, or a hospital's.
    const isFor =
      isOwn || rivals.includes(known ?? '') || (isBeside && (known !== undefined || /^\p{L}+\/\p{L}+$/u.test(cell)));
    if (!isFor || isSameUnit(cell, spec.unit)) return void (accepted = cell);
    const cause = mismatch(`by ${columnName(layout, position)}, this row`, cell, key, spec.unit);
    const spelling = known ? '' : `. Only if that is another spelling of ${spec.unit}, add --ignore-units`;
    // With its line, it is no bad row that could be skipped.
    throw new Problem(cause + spelling, tally.line);
  };
  return { position, check, isOwn: isOwn || isBeside };
}
