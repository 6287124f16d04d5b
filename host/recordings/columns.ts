// How the cells of one column of a table become a metric's values.
import { NO_VALUE_BITS } from '../model/status.js';
import type { FileContext } from './clock.js';
import { columnName, sampleOf } from './layout.js';
import { ownStatusReader } from './long-table.js';
import { holds, type Match } from './matching.js';
import { isNumber, readNumber } from './numbers.js';
import { checkUnit, findUnitColumn, isUnitOfCount, unitOfColumn } from './units.js';
import { valueReader, type Value } from './values.js';

export interface ColumnReader extends Match {
  /** Undefined where the row has nothing for the metric. */
  read(cells: string[]): Value | undefined;
  unitPosition?: number;
  /** For the summary. */
  description: string;
}

export interface ColumnSettings {
  matches: Match[];
  missing: string[];
  isEncodingAssumed: boolean;
  /** The first line of values. */
  firstLine: number;
}

/** With no unit given, a waveform's numbers are counts, unless many have fractions. One stray fraction settles nothing. */
async function hasFractions(match: Match, { layout, mark }: FileContext, firstLine: number): Promise<boolean> {
  const numberIn = (cells: string[]): number => {
    const cell = holds(match, cells) ? (cells[match.position] ?? '').replace(/^\[([^,;\]]*).*/, '$1') : '';
    return isNumber(cell) ? Number(readNumber(cell, mark ?? 'point')) : 0;
  };
  const tells = ({ line, cells }: { line: number; cells: string[] }): boolean =>
    line >= firstLine && numberIn(cells) !== 0;
  const rows = layout.sample.some(tells) ? layout.sample.filter(tells) : await sampleOf(layout, tells);
  const fractions = rows.filter(({ cells }) => !Number.isInteger(numberIn(cells))).length;
  return fractions > Math.max(1, rows.length / 4);
}

export async function columnReader(
  match: Match,
  settings: ColumnSettings,
  context: FileContext,
): Promise<ColumnReader> {
  const { layout, options } = context;
  const { target, position, when } = match;
  const { spec } = target;
  const name = columnName(layout, position);
  const unit = unitOfColumn(match, context, settings.matches.length === 1);
  const isCounts = isUnitOfCount(unit, target) && options.samples !== 'values';
  if (!isCounts) checkUnit(unit, target, name, options);
  const unitColumn = findUnitColumn(match, settings.matches, context);

  const isScaled = spec.type === 'Array' && (Number(spec.factor) !== 1 || Number(spec.origin) !== 0);
  const hasUnit = (unit !== undefined && !options.ignoreUnits) || unitColumn?.isOwn;
  const isPhysical =
    isScaled &&
    !isCounts &&
    (options.samples
      ? options.samples === 'values'
      : hasUnit || (await hasFractions(match, context, settings.firstLine)));
  const readCell = valueReader(target, { ...settings, isPhysical }, context);
  const statusOf = ownStatusReader(layout);
  const rows = when ? `, where ${columnName(layout, when.position)} names it` : '';
  return {
    ...match,
    unitPosition: unitColumn?.position,
    description: name + rows + (isScaled ? `, as ${isPhysical ? `values in ${spec.unit}` : 'raw counts'}` : ''),
    read(cells) {
      if (!holds(match, cells)) return undefined;
      const status = statusOf?.(cells) ?? 0;
      if (status & NO_VALUE_BITS) return { value: spec.type === 'string' ? '' : 0, status };
      const cell = cells[position];
      if (!cell) return undefined;
      if (/\d/.test(cell)) unitColumn?.check(cells);
      if (!statusOf) return readCell(cell);
      // The export puts an apostrophe before whatever a spreadsheet would run.
      const read = readCell(cell.replace(/(^|[;\t\r\n][ "]*)'(?=\s*[=+\-@＝＋－＠])/g, '$1'));
      return { value: read.value, status: read.status | status };
    },
  };
}
