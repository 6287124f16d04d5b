// Many rows for PostgreSQL as one array a column, in its binary form. With a parameter for each cell, the server spends
// longer on parsing and planning an insert than on the insert.

type Cell = number | string | Uint8Array | null;

const TYPES = {
  number: { name: 'bigint', oid: 20 },
  string: { name: 'text', oid: 25 },
  object: { name: 'bytea', oid: 17 },
};
const HEADER_BYTES = 20;
const HIGH = 2 ** 32;

/** At most so many bytes, as UTF-8 takes up to three for each unit of a string. */
function roomFor(cell: Cell): number {
  return (
    4 + (cell === null ? 0 : typeof cell === 'number' ? 8 : typeof cell === 'string' ? 3 * cell.length : cell.length)
  );
}

function binaryArray(rows: Cell[][], column: number, oid: number): Buffer {
  const bytes = Buffer.allocUnsafe(rows.reduce((sum, row) => sum + roomFor(row[column] ?? null), HEADER_BYTES));
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  // One dimension, perhaps with nulls, and counted from 1.
  [1, 1, oid, rows.length, 1].forEach((word, at) => view.setInt32(4 * at, word));
  let end = HEADER_BYTES;
  for (const row of rows) {
    const cell = row[column] ?? null;
    let length = -1;
    if (typeof cell === 'number') {
      if (!Number.isSafeInteger(cell)) throw new RangeError(`${cell} cannot be stored as an integer`);
      view.setInt32(end + 4, Math.floor(cell / HIGH));
      view.setUint32(end + 8, cell >>> 0);
      length = 8;
    } else if (typeof cell === 'string') length = bytes.write(cell, end + 4);
    else if (cell) length = (bytes.set(cell, end + 4), cell.length);
    view.setInt32(end, length);
    end += 4 + Math.max(0, length);
  }
  return bytes.subarray(0, end);
}

/** A column's cells must be of one type, or null. */
export function insertOfArrays(into: string, rows: Cell[][], onConflict: string, parameters: Cell[]): [string, Cell[]] {
  const [casts, names, arrays]: [string[], string[], Buffer[]] = [[], [], []];
  const columns = rows[0]!.map((_, column) => {
    const sample = rows.find((row) => (row[column] ?? null) !== null)?.[column];
    if (sample === undefined) return 'NULL';
    const { name, oid } = TYPES[typeof sample as keyof typeof TYPES];
    casts.push(`?::${name}[]`);
    arrays.push(binaryArray(rows, column, oid));
    names.push(`c${column}`);
    return names.at(-1);
  });
  return [
    `INSERT INTO ${into} SELECT ${columns} FROM unnest(${casts}) AS given (${names}) ${onConflict}`,
    [...arrays, ...parameters],
  ];
}
