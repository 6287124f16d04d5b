// What the commands that work on a store have in common.
import type { Timeline } from '../model/services.js';

export async function withTimeline<Result>(
  data: string,
  work: (timeline: Timeline) => Promise<Result>,
): Promise<Result> {
  const timeline = await (await import('../gateway/open-timeline.js')).openTimeline(data);
  try {
    return await work(timeline);
  } finally {
    await timeline.close();
  }
}

/** For a command that would take a mistyped folder for an empty store, and leave one behind. */
export async function withExistingTimeline<Result>(
  data: string,
  work: (timeline: Timeline) => Promise<Result>,
): Promise<Result> {
  await (await import('../store/open.js')).requireStore(data);
  return withTimeline(data, work);
}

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
  // A device's words must not steer the terminal.
  const shown = rows.map((row) => Object.values(row).map((cell) => String(cell ?? '-').replace(/\p{Cc}+/gu, ' ')));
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
