// `--where COLUMN=VALUE`: the rows of a table that are to be read.
import { Problem } from '../input/problems.js';
import { quote, suggest } from '../input/suggest.js';
import { isBlank, type Row } from '../input/text-file.js';
import { FhirwickError } from '../model/errors.js';
import { columnName, sampleOf, type Layout } from './layout.js';
import { chosenPosition } from './matching.js';
import { splitKeyed } from './targets.js';

const ANY = '*';
const MOST_REMEMBERED = 200;

/** The values that are wanted, by the column as it was typed. */
export type Conditions = Map<string, string[]>;

export interface Selection {
  /** The values that are wanted, by the column's position. */
  wanted: Map<number, string[]>;
  keeps(row: Row): boolean;
}

export function readConditions(flags: string[]): Conditions {
  const conditions: Conditions = new Map();
  const bare = (text: string): string => text.trim().replace(/^"(.*)"$/, '$1');
  for (const flag of flags) {
    const [column, value] = splitKeyed(flag);
    if (!column?.trim()) throw new FhirwickError('input', `--where ${quote(flag)} must be COLUMN=VALUE.`);
    conditions.set(bare(column), [...(conditions.get(bare(column)) ?? []), bare(value)]);
  }
  return conditions;
}

/** A row is kept if each column that is named has one of its values. `onUnfound` hears of a column that is not there. */
export function selectionOf(layout: Layout, conditions: Conditions, onUnfound: (column: string) => void): Selection {
  const wanted = new Map<number, string[]>();
  for (const [column, values] of conditions) {
    const exact = layout.headers.filter(({ text }) => text.toLowerCase() === column.toLowerCase());
    if (exact.length > 1) throw new Problem(`several columns are ${quote(column)}. Give --where the number of one`);
    const position = chosenPosition(layout, column, column);
    if (position === undefined) onUnfound(column);
    else wanted.set(position, [...(wanted.get(position) ?? []), ...values]);
  }
  const tests = [...wanted].filter(([, values]) => !values.includes(ANY));
  return { wanted, keeps: ({ cells }) => tests.every(([at, values]) => values.includes(cells[at] ?? '')) };
}

/** The layout as judged by the rows that are kept, which may all lie far down. A value that no row has is an error. */
export async function narrowed(layout: Layout, { wanted, keeps }: Selection): Promise<Layout> {
  if (wanted.size === 0) return layout;
  const columns = [...wanted].map(([at, values]) => ({ at, unseen: new Set(values), seen: new Set<string>() }));
  const sample = await sampleOf(layout, (row) => {
    if (isBlank(row)) return false;
    for (const { at, unseen, seen } of columns) {
      unseen.delete(row.cells[at] ?? '');
      if (seen.size < MOST_REMEMBERED) seen.add(row.cells[at] ?? '');
    }
    return keeps(row);
  });
  for (const { at, unseen, seen } of columns) {
    const value = [...unseen].find((each) => each !== ANY);
    if (value === undefined) continue;
    // A near miss among ids is another person, so only a slip of case is suggested.
    const others = [...seen].filter((each) => each.toLowerCase() === value.toLowerCase());
    const hint = others.length > 0 ? suggest(value, others) : `. It has ${listValues(seen)}`;
    throw new Problem(`no row has ${quote(value)} in ${columnName(layout, at)}, as --where asks${hint}`);
  }
  if (sample.length === 0) throw new Problem('no row meets every --where at once');
  return { ...layout, sample };
}

export function listValues(values: Iterable<string>, most = 8): string {
  const all = [...values];
  return [...all.slice(0, most).map(quote), ...(all.length > most ? ['and more'] : [])].join(', ');
}
