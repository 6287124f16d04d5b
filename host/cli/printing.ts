// How the commands write counts, times and tables.
export const counted = (count: number, one: string, many = `${one}s`): string =>
  `${count.toLocaleString('en')} ${count === 1 ? one : many}`;

/** A device's or a destination's words must not steer the terminal. */
export const printable = (text: string): string => text.replace(/\p{Cc}+/gu, ' ');

export function isoTime(time: number | undefined): string | undefined {
  return time === undefined ? undefined : new Date(time).toISOString();
}

/** A table with the rows' keys for its headings, or one JSON object a line. */
export function printRows(
  rows: Record<string, string | number | undefined>[],
  json: boolean | undefined,
  none: string,
): void {
  if (json) return rows.forEach((row) => console.log(JSON.stringify(row)));
  if (!rows[0]) return console.log(none);
  const headings = Object.keys(rows[0]).map((key) => key.replace(/[A-Z]/g, ' $&').toUpperCase());
  const shown = rows.map((row) => Object.values(row).map((cell) => printable(String(cell ?? '-'))));
  const widths = headings.map((heading, at) =>
    shown.reduce((most, row) => Math.max(most, row[at]!.length), heading.length),
  );
  for (const row of [headings, ...shown])
    console.log(
      row
        .map((cell, at) => cell.padEnd(widths[at]!))
        .join('  ')
        .trimEnd(),
    );
}
