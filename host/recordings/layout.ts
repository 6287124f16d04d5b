// Finds a file's delimiter, its header and its first row of data.
import { Problem } from '../input/problems.js';
import type { Row, TextFile } from '../input/text-file.js';
import { isModern, readMoment } from './dates.js';
import { likeness, readHeader, timeLikeness, unitOfText, type Header } from './headers.js';
import { isNumber, readNumber } from './numbers.js';
import { isStatement, statedRate, statedUnit } from './stated.js';

export interface Layout {
  delimiter: string;
  /** Empty where the file has no header. */
  headers: Header[];
  /** The header's line, or else that of the first data. */
  line: number;
  width: number;
  /** The rows before the header or the data. */
  above: Row[];
  /** The first rows of data. */
  sample: Row[];
  /** Every row of data, blank ones included. */
  forEachRow(visit: (row: Row) => void): Promise<void>;
}

/** A single column is taken as tab-separated, so that its decimal commas stay whole. */
const DELIMITERS = ['\t', ';', ',', '|'];
const MOST_JUDGED = 64;
const SAMPLE_ROWS = 300;

const isDatum = (cell: string): boolean => isNumber(cell) || readMoment(cell) !== undefined;
const unbracketed = (cell: string): string => cell.replace(/^[([](.*)[)\]]$/, '$1');
export const isInstant = (cell: string): boolean =>
  isModern(Number(readNumber(cell, 'point')) * 1000) || !!readMoment(cell)?.midnights;
const filled = ({ cells }: Row): string[] => cells.filter((cell) => cell !== '');
const isData = (row: Row): boolean => filled(row).every((cell) => isDatum(cell) || /^(nan|-+)$/i.test(cell));

interface Guess {
  delimiter: string;
  rows: Row[];
  /** Positions in `rows`. */
  header?: number;
  data: number;
  /** Compared from the left. */
  merits: number[];
}

/** As in "1710403200.000000, IBI": the start, in place of the header of the seconds since. */
function opensWithStart(row: Row, next: Row | undefined): boolean {
  const [first = '', ...rest] = filled(row);
  const below = next?.cells[0] ?? '';
  return isInstant(first) && rest.length > 0 && !rest.some(isDatum) && isNumber(below) && !isInstant(below);
}

/** For headers in any language: a row of words, over rows as wide that have a number or a time in one place. */
function unnamedHeaders(rows: Row[], delimiter: string): Guess[] {
  const data = rows.map(({ cells }) => cells.slice(0, MOST_JUDGED).map(isDatum));
  return rows.flatMap((row, at): Guess[] => {
    const place = data[at + 1]?.indexOf(true) ?? -1;
    if (filled(row).length < 2 || data[at]!.includes(true) || place < 0 || isStatement(row)) return [];
    const end = rows.findIndex(
      ({ cells }, below) => below > at && (cells.length !== row.cells.length || !data[below]![place]),
    );
    const fitting = (end < 0 ? rows.length : end) - at - 1;
    return fitting > 0 ? [{ delimiter, rows, header: at, data: at + 1, merits: [0, fitting, filled(row).length] }] : [];
  });
}

function guess(rows: Row[], delimiter: string, names: string[]): Guess[] {
  const named = rows.flatMap((row, at): Guess[] => {
    const hasData = filled(row).filter(isDatum).length * 2 >= filled(row).length || row.cells.some(isInstant);
    if ((hasData && !opensWithStart(row, rows[at + 1])) || isStatement(row)) return [];
    const headers = row.cells.map(readHeader);
    const matches = names.filter((name) => headers.some((header) => likeness(header, name) > 0)).length;
    const hasTime =
      row.cells.length > 1 && headers.some((header) => timeLikeness(header) > 0 && !/birth/i.test(header.text));
    const leadsData = rows
      .slice(at + 1, at + 3)
      .some((next) => next.cells.length === row.cells.length && next.cells.some(isDatum));
    const merits = [matches + Number(hasTime), Number(leadsData), row.cells.length];
    return matches > 0 || hasTime ? [{ delimiter, rows, header: at, data: at + 1, merits }] : [];
  });
  const data = rows.findIndex(isData);
  const width = rows[data]?.cells.length;
  const isSampled = statedRate(rows.slice(0, Math.max(data, 0))) !== undefined;
  if (!isSampled) named.push(...unnamedHeaders(rows, delimiter));
  if (width === undefined) return named;
  const before = rows[data - 1];
  // Above a bare column's start time, or with a value of its own in it, a line is a title.
  const isTitle =
    /[:=]\s*\d|^(#|sep=|```)/.test(before?.cells.join() ?? '') || (width === 1 && isInstant(rows[data]!.cells[0]!));
  const isApart =
    isSampled && !!before && before.line + before.lineCount < rows[data]!.line && filled(before).length === 2;
  const header = before?.cells.length === width && !isTitle && !isApart && !isStatement(before) ? data - 1 : undefined;
  const fitting = rows.filter((row) => row.cells.length === width && isData(row)).length;
  return [...named, { delimiter, rows, header, data, merits: [0, fitting, header === undefined ? 0 : width] }];
}

/** Some exports put the units on a row of their own. */
function isUnitsRow(row: Row | undefined): row is Row {
  return !!row && !row.cells.some(isDatum) && row.cells.some((cell) => unitOfText(unbracketed(cell)));
}

/** The header is the row with the most of `names` in it, or else the row above the first numbers. */
export function findLayout(file: TextFile, names: string[]): Layout {
  const rows = DELIMITERS.map((delimiter) => file.headRows(delimiter));
  const guesses = DELIMITERS.flatMap((delimiter, at) => guess(rows[at]!, delimiter, names));
  const [best] = guesses.sort((a, b) => b.merits.map((merit, at) => merit - a.merits[at]!).find(Boolean) ?? 0);
  if (!best) {
    const cause = `no header names a time or one of ${names.join(', ')}, and no row holds only numbers. Cells must be parted by commas, semicolons or tabs`;
    throw rows.every(({ length }) => length === 0) ? new Problem('the file is empty') : new Problem(cause, 1);
  }
  const { delimiter } = best;
  const header = best.rows[best.header ?? -1];
  const next = best.rows[best.data];
  const units = header && isUnitsRow(next) ? next : undefined;
  const top = header ?? next!;
  const end = units ?? header;
  const firstLine = end ? end.line + end.lineCount : top.line;
  const withUnit = (cell: string, at: number): string =>
    units?.cells[at] ? `${cell} [${unbracketed(units.cells[at])}]` : cell;
  return {
    delimiter,
    headers: header?.cells.map(withUnit).map(readHeader) ?? [],
    line: top.line,
    width: top.cells.length,
    above: best.rows.filter(({ line }) => line < top.line),
    sample: best.rows.filter(({ line }) => line >= firstLine),
    forEachRow: (visit) => file.forEachRow(delimiter, top.cells.length, firstLine, visit),
  };
}

/** A spreadsheet that opens one signal with decimal commas makes two columns of it, and may drop the zeros of ",05". */
export function refuseSplitDecimals(layout: Layout): void {
  const { headers, above, sample } = layout;
  if (headers.length > 0 || !statedRate(above) || !statedUnit(above)) return;
  const pairs = sample.map((row) => filled(row).join(' '));
  if (!pairs.some((pair) => pair.includes(' ')) || !pairs.every((pair) => /^-?\d+( \d+)?$/.test(pair))) return;
  throw new Problem(
    'the numbers seem to have been split in two at a decimal comma. Use the file as the device wrote it. Only if these are two signals, add --decimal point',
  );
}

/** The first rows that pass a test, from anywhere in the file. Every row is put to it. */
export async function sampleOf(layout: Layout, test: (row: Row) => boolean): Promise<Row[]> {
  const sample: Row[] = [];
  await layout.forEachRow((row) => void (test(row) && sample.length < SAMPLE_ROWS && sample.push(row)));
  return sample;
}

export function columnName({ headers }: Pick<Layout, 'headers'>, position: number): string {
  return headers[position]?.text ? JSON.stringify(headers[position].text) : `column ${position + 1}`;
}

export function sampleCells({ sample }: Layout, position: number): string[] {
  return sample.map(({ cells }) => cells[position] ?? '').filter((cell) => cell !== '');
}
