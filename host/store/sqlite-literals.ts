// Rows for SQLite as text. libsql runs only whole scripts on another thread, and a script takes no parameters.
import type { Cell } from './database.js';

function literalOf(cell: Cell): string | number {
  if (typeof cell === 'number') {
    if (!Number.isSafeInteger(cell)) throw new RangeError(`${cell} cannot be stored as an integer`);
    return cell;
  }
  if (typeof cell === 'string') {
    // A NUL would end the script.
    if (cell.includes('\0')) return `CAST(${literalOf(Buffer.from(cell))} AS TEXT)`;
    return `'${cell.includes("'") ? cell.replaceAll("'", "''") : cell}'`;
  }
  return cell ? `x'${Buffer.from(cell.buffer, cell.byteOffset, cell.length).toString('hex')}'` : 'NULL';
}

export function valuesOf(rows: Cell[][]): string {
  return `VALUES (${rows.map((row) => row.map(literalOf).join()).join('),(')})`;
}
