// Bytes -> text -> rows of cells.
import { isUtf8 } from 'node:buffer';
import { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { CsvError, parse, type Options } from 'csv-parse';
import { parse as parseAll } from 'csv-parse/sync';
import { FhirwickError } from '../model/errors.js';
import { markedEncoding } from './encoding.js';
import { otherFormat } from './other-formats.js';
import { Problem } from './problems.js';
import { SeekableFile } from './seekable-file.js';

export interface Row {
  line: number;
  /** More than 1 where a quoted cell holds line breaks. */
  lineCount: number;
  cells: string[];
}

const CHUNK_BYTES = 64 * 1024;
const HEAD_LINES = 300;
const CSV: Options = { relax_quotes: true, relax_column_count: true, ltrim: true, record_delimiter: '\n' };
/** CR CR LF is what Python's csv module writes to a text file on Windows. */
const LINE_END = /\r\r?\n|\r/g;

function rowNumberer(firstLine: number): (record: string[]) => Row {
  let next = firstLine;
  return (record) => {
    let lineCount = 1;
    for (const cell of record) if (cell.includes('\n')) lineCount += cell.split('\n').length - 1;
    next += lineCount;
    return { line: next - lineCount, lineCount, cells: record.map((cell) => cell.trim()) };
  };
}

export const isBlank = ({ cells }: Row): boolean => cells.every((cell) => cell === '');

function checkEncoding(encoding: string | undefined): void {
  try {
    new TextDecoder(encoding);
  } catch {
    throw new FhirwickError('input', `--encoding ${encoding} is not known. Try windows-1252, macintosh or shift_jis.`);
  }
}

export class TextFile {
  readonly path: string;
  readonly encoding: string;
  /** The file is not Unicode and no code page was given: its letters beyond ASCII are not to be trusted. */
  readonly isEncodingAssumed: boolean;
  private readonly head: string;

  constructor(
    private readonly file: SeekableFile,
    givenEncoding?: string,
  ) {
    checkEncoding(givenEncoding);
    this.path = file.path;
    const start = file.read(0, CHUNK_BYTES);
    const other = otherFormat(start, file.path);
    if (other) throw new Problem(other);
    const known = markedEncoding(start) ?? givenEncoding;
    const wholeCharacters =
      start.length < CHUNK_BYTES
        ? start
        : start.subarray(
            0,
            start.findLastIndex((byte) => byte < 0x80),
          );
    this.isEncodingAssumed = known === undefined && !isUtf8(wholeCharacters);
    this.encoding = known ?? (this.isEncodingAssumed ? 'windows-1252' : 'utf-8');
    const [first = '', second = ''] = this.text(1);
    const lines = (first + second).split('\n', HEAD_LINES + 1);
    // The last line may have been cut short.
    this.head = (second === '' || lines.length === 1 ? lines : lines.slice(0, -1)).join('\n');
    if (this.head.includes('\0')) throw new Problem('this is not a text file. Save it as CSV, in UTF-8');
  }

  static async open(path: string): Promise<TextFile> {
    const file = await SeekableFile.open(path);
    try {
      return new TextFile(file);
    } catch (error) {
      file.close();
      throw error;
    }
  }

  /** The first rows that are not blank, from which the layout is judged. */
  headRows(delimiter: string): Row[] {
    const records = parseAll(this.head, { ...CSV, delimiter, skip_records_with_error: true });
    return records.map(rowNumberer(1)).filter((row) => !isBlank(row));
  }

  async forEachRow(delimiter: string, width: number, firstLine: number, visit: (row: Row) => void): Promise<void> {
    // The parser is slow on each row that is not as wide as the first, so the first is a blank of the usual width.
    const parser = parse({ ...CSV, delimiter, max_record_size: 16 * CHUNK_BYTES });
    parser.write(`${delimiter.repeat(width - 1)}\n`);
    const numbered = rowNumberer(firstLine - 1);
    let nextLine = firstLine;
    const sink = new Writable({
      objectMode: true,
      write(record: string[], _, done) {
        try {
          const row = numbered(record);
          nextLine = row.line + row.lineCount;
          if (row.line >= firstLine) visit(row);
        } catch (error) {
          return done(error as Error);
        }
        done();
      },
    });
    await pipeline(this.text(firstLine), parser, sink).catch((error: unknown) => {
      if (!(error instanceof CsvError)) throw error;
      throw new Problem('this row never ends. Is a closing quote missing?', nextLine);
    });
  }

  close(): void {
    this.file.close();
  }

  /** The text from a line on, in pieces, with every line end as LF. */
  private *text(firstLine: number): Generator<string> {
    const decoder = new TextDecoder(this.encoding);
    let linesToSkip = firstLine - 1;
    let heldBack = '';
    for (let position = 0, isLast = false; !isLast; position += CHUNK_BYTES) {
      const chunk = this.file.read(position, CHUNK_BYTES);
      isLast = chunk.length < CHUNK_BYTES;
      const decoded = heldBack + decoder.decode(chunk, { stream: true }) + (isLast ? decoder.decode() : '');
      heldBack = isLast ? '' : /\r*$/.exec(decoded.slice(-2))![0];
      let text = decoded.slice(0, decoded.length - heldBack.length).replace(LINE_END, '\n');
      for (; linesToSkip > 0 && text.includes('\n'); linesToSkip--) text = text.slice(text.indexOf('\n') + 1);
      if (linesToSkip === 0 && text !== '') yield text;
    }
  }
}
