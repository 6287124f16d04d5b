// A table of several people, or of several measures in one column, must never be read as one.
import { Problem } from '../input/problems.js';
import type { Header } from './headers.js';
import { columnName, type Layout } from './layout.js';
import { isMeasureColumn, isOwnExport, isValueColumn } from './long-table.js';
import { holds, type Match } from './matching.js';
import { listValues, type Selection } from './where.js';

const PEOPLE =
  'patient|subject|subj|participant|person|user|wearer|member|athlete|individual|volunteer|client|resident|proband|teilnehmer|benutzer|paciente|usuario|utilisateur';
const PERSON = new RegExp(
  `^(id)?(u?(${PEOPLE})(en)?(id|identifier|no|nr|num|number|name|code|key|ref|reference|uuid)?|mrn|p[at]*id|uid|(first|last|full|sur|nach)name|(case|stay|icustay|hadm|record|encounter)id)$`,
);
/** These may number or name the rows themselves. They tell people apart only if a value comes back at another time. */
const PERSON_OR_ROW = /^(id|name|identifier)$/;
/** One person may change devices, but two that measure at one time are likely two people's. */
const DEVICE = /^device(id)?$/;
const MOST_VALUES = 1000;
const MOST_TIMES = 100_000;

interface Watch {
  position: number;
  /** The column of values whose measure this one names. Without one, it tells people apart. */
  of?: Match;
  /** Each value, with the time at which it was first seen. */
  values: Map<string, string>;
  /** Takes each row's value and time, and says whether differing values are now known to matter. */
  matters(value: string, time: string): boolean;
  isMixed?: boolean;
}

function watchesOf({ name }: Header, position: number, matches: Match[]): Watch[] {
  const values = new Map<string, string>();
  if (PERSON.test(name)) return [{ position, values, matters: () => true }];
  const watches: Watch[] = matches.map((of) => ({ position, of, values: new Map(), matters: () => true }));
  if (PERSON_OR_ROW.test(name)) {
    const comesBack = (value: string, time: string): boolean => (values.get(value) ?? time) !== time;
    watches.push({ position, values, matters: comesBack });
  } else if (DEVICE.test(name)) {
    const byTime = new Map<string, string>();
    const overlaps = (value: string, time: string): boolean => {
      if (byTime.size < MOST_TIMES && !byTime.has(time)) byTime.set(time, value);
      return (byTime.get(time) ?? value) !== value;
    };
    watches.push({ position, values, matters: overlaps });
  }
  return watches;
}

/** Only rows that give a reading count, and a column that `--where` names has been settled. */
export async function refuseMixtures(
  layout: Layout,
  matches: Match[],
  timePositions: number[],
  selection: Selection,
): Promise<void> {
  const used = [
    ...timePositions,
    ...matches.flatMap(({ position, when }) => [position, when?.position]),
    ...selection.wanted.keys(),
  ];
  const unnamed = matches.filter(({ position, when }) => !when && isValueColumn(layout.headers[position]));
  // In our own export, `id` is the Observation's, and an empty patient is a reading that belongs to nobody.
  const isOwn = isOwnExport(layout);
  const watches = layout.headers.flatMap((header, at) =>
    used.includes(at) || (isOwn && header.name === 'id')
      ? []
      : watchesOf(header, at, isMeasureColumn(header) ? unnamed : []),
  );
  if (watches.length === 0) return;
  await layout.forEachRow((row) => {
    const { cells, line } = row;
    const time = timePositions.length > 0 ? timePositions.map((at) => cells[at]).join(' ') : String(line);
    if (!/\d/.test(time) || !selection.keeps(row)) return;
    const gives = (match: Match): boolean => !!cells[match.position] && holds(match, cells);
    for (const watch of watches) {
      const value = cells[watch.position] ?? '';
      if ((!value && !isOwn) || value === layout.headers[watch.position]?.text) continue;
      if (!(watch.of ? gives(watch.of) : matches.some(gives))) continue;
      watch.isMixed ||= watch.matters(value, time);
      if (watch.values.size < MOST_VALUES && !watch.values.has(value)) watch.values.set(value, time);
    }
  });
  const mixed = watches.filter(({ isMixed, values }) => isMixed && values.size > 1);
  const watch = mixed[0];
  if (!watch) return;
  const { text } = layout.headers[watch.position]!;
  const flag = `--where ${/^\w+$/.test(text) ? text : JSON.stringify(text)}=VALUE`;
  const [what, choose] = watch.of
    ? [`${columnName(layout, watch.of.position)} holds several measures`, `the one that is "${watch.of.target.key}"`]
    : ['the rows seem to be of several people', 'one'];
  const cause = `${what}: ${columnName(layout, watch.position)} has ${listValues(watch.values.keys())}`;
  throw new Problem(`${cause}. Choose ${choose} with ${flag}`);
}
