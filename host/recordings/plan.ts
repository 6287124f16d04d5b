// How one file is to be read: its layout, which column is what, and where its times come from.
import { located, Problem } from '../input/problems.js';
import type { TextFile } from '../input/text-file.js';
import { datedClock, timeOfDayClock } from './calendar-clock.js';
import type { Clock, FileContext } from './clock.js';
import { findLayout, columnName, sampleCells } from './layout.js';
import { chosenPosition, listColumns, matchColumns, matchOnlyColumn, type Match } from './matching.js';
import { numberClock } from './number-clock.js';
import { decimalMarkOf } from './numbers.js';
import { findCadence, type Cadence } from './rate-clock.js';
import { Tally } from './tally.js';
import { missingValues, type ColumnChoices, type Target } from './targets.js';
import { findTimeColumns, type TimeColumns } from './time-columns.js';
import type { RecordingOptions } from './types.js';
import { valueReader, type ValueReader } from './values.js';

export interface Request {
  options: RecordingOptions;
  targets: Target[];
  choices: ColumnChoices;
  /** Told of each `--column` that a file has no column for. */
  onUnfound(key: string, choice: string, columns: string[]): void;
}

export interface Plan extends FileContext {
  /** In the order of the device's columns. */
  columns: (Match & { read: ValueReader })[];
  timing: { clock: Clock; positions: number[] } | Cadence;
  /** For the summary. */
  lines: string[];
}

async function clockOf(context: FileContext, time: TimeColumns, matches: Match[]): Promise<Clock> {
  if (time.content === 'timeOfDay' && time.date === undefined) return timeOfDayClock(context, time.position);
  if (time.content !== 'number') return datedClock(context, time);
  const periods = matches.flatMap(({ target: { spec, metric } }) =>
    spec.type === 'Array' ? 1000 / Number(spec.rate) : (metric.periodMs ?? []),
  );
  return numberClock(context, time.position, periods.length > 0 ? Math.min(...periods) : undefined);
}

/** `keyed` are the targets of `--replay KEY=FILE`. */
export async function planFile(file: TextFile, keyed: Target[] | undefined, request: Request): Promise<Plan> {
  const { options, choices } = request;
  const targets = (keyed ?? request.targets).filter((target) => choices.get(target) !== '');
  const chosen = [...choices].filter(
    ([key, choice]) => choice !== '' && (typeof key === 'string' || targets.includes(key)),
  );
  const layout = findLayout(file, [...targets.flatMap(({ names }) => names), ...chosen.map(([, choice]) => choice)]);
  const tally = new Tally();
  tally.line = layout.line;
  try {
    if (layout.sample.length === 0) throw new Problem('the file has a header and no rows');
    for (const [key, choice] of chosen) {
      const name = typeof key === 'string' ? key : key.key;
      if (chosenPosition(layout, name, choice) !== undefined) continue;
      request.onUnfound(
        name,
        choice,
        layout.headers.map(({ text }) => text),
      );
    }
    const named = matchColumns(layout, targets, choices);
    const time =
      layout.width > 1
        ? findTimeColumns(
            layout,
            choices,
            named.map(({ position }) => position),
          )
        : undefined;
    const timePositions = [time?.date, time?.position].filter((position) => position !== undefined);
    const others = (matches: Match[]): number[] =>
      Array.from({ length: layout.width }, (_, at) => at).filter(
        (at) =>
          !timePositions.includes(at) &&
          !matches.some(({ position }) => position === at) &&
          (layout.headers[at]?.text || sampleCells(layout, at).length > 0),
      );
    const matches =
      named.length > 0 ? named : [matchOnlyColumn(layout, targets, others([]), file.path, keyed !== undefined)];

    const cells = [...timePositions, ...matches.map(({ position }) => position)].flatMap((at) =>
      sampleCells(layout, at),
    );
    const context = { layout, options, tally, mark: options.decimal ?? decimalMarkOf(cells) };
    const columns = matches.map((match) => {
      const missing = missingValues(options.missing ?? [], match.target, request.targets);
      return { ...match, read: valueReader(match, missing, file.isEncodingAssumed, context) };
    });
    const timing = time
      ? { clock: await clockOf(context, time, matches), positions: timePositions }
      : findCadence(
          context,
          matches.map(({ target }) => target),
        );
    const unused = others(matches);
    const lines = [
      `time: ${'clock' in timing ? timing.clock.description : `${timing.rate} rows a second`}`,
      ...matches.map(({ target, position }) => `${target.key}: ${columnName(layout, position)}`),
      ...(unused.length > 0 ? [`columns not used: ${listColumns(layout, unused)}`] : []),
    ];
    tally.add('lines above the table', layout.above[0]?.line, layout.above.length);
    return { ...context, columns, timing, lines };
  } catch (error) {
    throw located(error, file.path, layout.line);
  }
}
