// Formats that people hand over in place of a table, known by their first bytes.
const SAVE = 'Open it, and save it as CSV';
const UNPACK = 'Unpack it, and give the file inside';
const CONVERT = 'Convert it to CSV';

const SIGNATURES: [offset: number, bytes: string, name: string, advice: string][] = [
  [8, '.FIT', 'a FIT file, as sports watches write', CONVERT],
  [0, '\xd0\xcf\x11\xe0', 'an Excel workbook (.xls)', SAVE],
  [0, 'PK\x03\x04', 'a ZIP archive', `${UNPACK}. If it is a workbook, save it as CSV`],
  [0, 'PK\x05\x06', 'an empty ZIP archive', 'Export it again'],
  [0, '\x1f\x8b', 'a gzip archive', UNPACK],
  [4, '1AY&SY', 'a bzip2 archive', UNPACK],
  [0, '\xfd7zXZ', 'an xz archive', UNPACK],
  [0, '\x28\xb5\x2f\xfd', 'a Zstandard archive', UNPACK],
  [0, '7z\xbc\xaf', 'a 7-Zip archive', UNPACK],
  [0, 'Rar!\x1a', 'a RAR archive', UNPACK],
  [257, 'ustar', 'a tar archive', UNPACK],
  [0, '%PDF-', 'a PDF document', 'Export the data as CSV'],
  [0, 'SQLite format 3\0', 'an SQLite database', CONVERT],
  [0, 'MATLAB 5.0 MAT', 'a MATLAB file', CONVERT],
  [0, '\x89HDF', 'an HDF5 file', CONVERT],
  [0, 'PAR1\x15', 'a Parquet file', CONVERT],
];
const WORKBOOK_PARTS = /xl\/(workbook|worksheets|_rels)|opendocument\.spreadsheet/;

/** What the file is and what to do with it, if it is one of these. */
export function otherFormat(start: Buffer, path: string): string | undefined {
  const text = start.toString('latin1');
  const [, bytes, name, advice] = SIGNATURES.find(([offset, each]) => text.startsWith(each, offset)) ?? [];
  if (bytes === 'PK\x03\x04' && (WORKBOOK_PARTS.test(text) || /\.(xls[xmb]|ods|numbers)$/i.test(path)))
    return `this is a workbook. ${SAVE}`;
  return name && `this is ${name}. ${advice}`;
}
