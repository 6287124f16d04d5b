// A table with a row for each value, and a column that says what was measured. `fhirwick export` writes one.
import { STATUS_FLAGS, statusBits } from '../model/status.js';
import { fold, type Header } from './headers.js';
import type { Layout } from './layout.js';
import type { Match } from './matching.js';
import type { Target } from './targets.js';
import type { Selection } from './where.js';

const VALUE =
  /^(obs|observation|measured|measurement|numeric|num|sensor|data|raw|result)?(values?|val|result|reading|measurement|amount|quantity|qty|data|(mess)?wert|valeur|valore?|waarde)(num|numeric|asnumber|quantity)?$/;
const MEASURES =
  'type|metric|measure|measurement|parameter|param|variable|signal|vital|vitalsign|observation|typ|tipo|messgröße';
const MEASURE = new RegExp(`^(data|record|sample|value|reading|event|sensor|mess)?(${MEASURES})(type|name|id|code)?$`);
const OTHER_MEASURE =
  /^(name|label|key|field|code|loinc|kind|category|channel|sensor|test|description|art|item|concept|series|tag)(id|name|code)?$/;
const OWN_EXPORT = 'time,device,patient,kind,metric,code,value,unit,status';

/** Its header does not say what was measured. */
export const isValueColumn = (header: Header | undefined): boolean => VALUE.test(header?.bareName ?? '');

export const isMeasureColumn = ({ name }: Header): boolean => MEASURE.test(name) || OTHER_MEASURE.test(name);

const positionOf = ({ headers }: Layout, name: string): number => headers.findIndex((header) => header.name === name);

export const isOwnExport = (layout: Layout): boolean =>
  OWN_EXPORT.split(',').every((name) => positionOf(layout, name) >= 0);

/** The targets that rows name by their key or label, each with the test for its rows. */
export async function matchRows(layout: Layout, targets: Target[], { keeps }: Selection): Promise<Match[]> {
  const [position, other] = layout.headers.flatMap((header, at) => (isValueColumn(header) ? [at] : []));
  if (position === undefined || other !== undefined) return [];
  const candidates = layout.headers.flatMap((header, at) => (at !== position && isMeasureColumn(header) ? [at] : []));
  if (candidates.length === 0) return [];
  const byName = new Map(
    targets.toReversed().flatMap((target) => target.names.map((name) => [fold(name), target] as const)),
  );
  for (const target of targets) byName.set(fold(target.key), target);
  const found = candidates.map((at) => ({ at, spellings: new Map<string, Target>() }));
  await layout.forEachRow((row) => {
    if (!keeps(row)) return;
    for (const { at, spellings } of found) {
      const target = byName.get(fold(row.cells[at] ?? ''));
      if (target) spellings.set(row.cells[at]!, target);
    }
  });
  const { at, spellings } = found.reduce((best, each) => (each.spellings.size > best.spellings.size ? each : best));
  // An export's alerts have keys of their own, which may be a metric's too.
  const kind = isOwnExport(layout) ? positionOf(layout, 'kind') : undefined;
  return targets
    .filter((target) => [...spellings.values()].includes(target))
    .map((target) => ({
      target,
      position,
      when: {
        position: at,
        test: (cells) => spellings.get(cells[at] ?? '') === target && (kind === undefined || cells[kind] !== 'alert'),
      },
    }));
}

/** For our own export: the status bits of a row. */
export function ownStatusReader(layout: Layout): ((cells: string[]) => number) | undefined {
  if (!isOwnExport(layout)) return undefined;
  const position = positionOf(layout, 'status');
  return (cells) => {
    const words = cells[position]?.split(' ') ?? [];
    return statusBits(STATUS_FLAGS.filter((flag) => words.includes(flag)));
  };
}
