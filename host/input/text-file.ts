// Bytes -> text -> rows of cells.
import { isUtf8 } from 'node:buffer';
import { closeSync, createReadStream, openSync, readSync, statSync, writeFileSync } from 'node:fs';
import { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { CsvError, parse, type Options } from 'csv-parse';
import { parse as parseAll } from 'csv-parse/sync';
import { FhirwickError } from '../model/errors.js';
import { markedEncoding } from './encoding.js';
import { Problem } from './problems.js';
import { openScratchFile } from './scratch-file.js';
import { unreadable } from './unreadable.js';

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
const ARCHIVES = ['504b0304', 'd0cf11e0', '1f8b'];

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

/** A pipe can be read only once, so it is copied. */
async function openSeekable(path: string): Promise<number> {
  if (!statSync(path).isFIFO()) return openSync(path, 'r');
  const copy = openScratchFile();
  for await (const chunk of createReadStream(path)) writeFileSync(copy, chunk);
  return copy;
}

export class TextFile {
  readonly encoding: string;
  /** The file is not Unicode and no code page was given: its letters beyond ASCII are not to be trusted. */
  readonly isEncodingAssumed: boolean;
  private readonly head: string;

  private constructor(
    readonly path: string,
    private readonly descriptor: number,
    givenEncoding?: string,
  ) {
    const start = this.chunkAt(0);
    if (ARCHIVES.some((magic) => start.toString('hex', 0, 4).startsWith(magic))) {
      throw new Problem('this is a workbook or an archive. Unpack it, or save it as CSV');
    }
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

  static async open(path: string, encoding?: string): Promise<TextFile> {
    try {
      new TextDecoder(encoding);
    } catch {
      throw new FhirwickError(
        'input',
        `--encoding ${encoding} is not known. Try windows-1252, macintosh or shift_jis.`,
      );
    }
    let descriptor: number | undefined;
    try {
      descriptor = await openSeekable(path);
      return new TextFile(path, descriptor, encoding);
    } catch (error) {
      if (descriptor !== undefined) closeSync(descriptor);
      throw error instanceof Problem ? error : unreadable(path, error);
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
    closeSync(this.descriptor);
  }

  private chunkAt(position: number): Buffer {
    const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
    return chunk.subarray(0, readSync(this.descriptor, chunk, 0, CHUNK_BYTES, position));
  }

  /** The text from a line on, in pieces, with every line end as LF. */
  private *text(firstLine: number): Generator<string> {
    const decoder = new TextDecoder(this.encoding);
    let linesToSkip = firstLine - 1;
    let heldBack = '';
    for (let position = 0, isLast = false; !isLast; position += CHUNK_BYTES) {
      const chunk = this.chunkAt(position);
      isLast = chunk.length < CHUNK_BYTES;
      const decoded = heldBack + decoder.decode(chunk, { stream: true }) + (isLast ? decoder.decode() : '');
      heldBack = isLast ? '' : /\r*$/.exec(decoded.slice(-2))![0];
      let text = decoded.slice(0, decoded.length - heldBack.length).replace(LINE_END, '\n');
      for (; linesToSkip > 0 && text.includes('\n'); linesToSkip--) text = text.slice(text.indexOf('\n') + 1);
      if (linesToSkip === 0 && text !== '') yield text;
    }
  }
}
