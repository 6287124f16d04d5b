// How one table is to be read: its layout, which column is what, and where its times come from.
import { located, Problem } from '../input/problems.js';
import type { Row, TextFile } from '../input/text-file.js';
import { datedClock, timeOfDayClock } from './calendar-clock.js';
import type { Clock, FileContext } from './clock.js';
import { columnReader, type ColumnReader } from './columns.js';
import { intervalClock, isBeatInterval, refuseUnreadTimes } from './interval-clock.js';
import { findLayout, refuseSplitDecimals, sampleCells, type Layout } from './layout.js';
import { listSplitter, type ListSplitter } from './list-cells.js';
import { isOwnExport, matchRows } from './long-table.js';
import { listColumns, matchColumns, matchOnlyColumn, type Match } from './matching.js';
import { refuseMixtures } from './mixtures.js';
import { numberClock } from './number-clock.js';
import { decimalMarkOf } from './numbers.js';
import { findCadence, type Cadence } from './rate-clock.js';
import { checkChoices, choicesFor, targetsFor, type Request } from './request.js';
import { findZoneColumn } from './stated-zone.js';
import { Tally } from './tally.js';
import { missingValues, type Target } from './targets.js';
import { findTimeColumns, type TimeColumns } from './time-columns.js';
import { narrowed, selectionOf } from './where.js';

export interface Plan extends FileContext {
  /** In the order of the device's columns. */
  columns: ColumnReader[];
  timing: { clock: Clock; positions: number[] } | Cadence;
  /** Whether `--where` lets a row through. */
  keeps(row: Row): boolean;
  splitLists: ListSplitter;
  /** For the summary. */
  lines: string[];
}

const positionsOf = (matches: Match[]): number[] => matches.map(({ position }) => position);
const defined = (positions: (number | undefined)[]): number[] => positions.filter((at) => at !== undefined);

async function clockOf(context: FileContext, time: TimeColumns, matches: Match[]): Promise<Clock> {
  if (time.content === 'timeOfDay' && time.date === undefined) return timeOfDayClock(context, time.position);
  if (time.content !== 'number') return datedClock(context, time);
  const periods = matches.flatMap(({ target: { spec, metric } }) =>
    spec.type === 'Array' ? 1000 / Number(spec.rate) : (metric.periodMs ?? []),
  );
  return numberClock(context, time.position, periods.length > 0 ? Math.min(...periods) : undefined);
}

/** For a table with no column of times. */
function untimed(context: FileContext, matches: Match[], missingOf: (match: Match) => string[]): Plan['timing'] {
  const beats = context.options.rate === undefined ? matches.find(isBeatInterval) : undefined;
  if (beats) return { clock: intervalClock(context, beats, missingOf(beats).map(Number)), positions: [beats.position] };
  return findCadence(
    context,
    matches.map(({ target }) => target),
  );
}

/** The columns that hold anything, but for `used`. */
function otherColumns(layout: Layout, used: number[]): number[] {
  return Array.from({ length: layout.width }, (_, at) => at).filter(
    (at) => !used.includes(at) && (layout.headers[at]?.text || sampleCells(layout, at).length > 0),
  );
}

async function planTable(file: TextFile, whole: Layout, keyed: Target[] | undefined, request: Request): Promise<Plan> {
  const { options, choices } = request;
  const targets = targetsFor(request, keyed);
  if (whole.sample.length === 0) throw new Problem('the file has a header and no rows');
  checkChoices(request, targets, whole);
  const selection = selectionOf(whole, request.conditions, (column) => request.onUnfound('--where', column, whole));
  const layout = await narrowed(whole, selection);

  // The headers of our own export name no metric, even one whose key is `status`.
  const byHeader = matchColumns(
    layout,
    isOwnExport(layout) ? targets.filter((target) => choices.has(target)) : targets,
    choices,
  );
  const named = byHeader.length > 0 ? byHeader : await matchRows(layout, targets, selection);
  const zoneColumn = findZoneColumn(layout, choices, positionsOf(named));
  const taken = defined([...positionsOf(named), zoneColumn]);
  const time = layout.width > 1 ? findTimeColumns(layout, choices, taken) : undefined;
  const timePositions = defined([time?.date, time?.position]);
  const spokenFor = defined([...timePositions, zoneColumn, ...selection.wanted.keys()]);
  if (named.length < 2 && !time && options.decimal !== 'point') refuseSplitDecimals(layout);
  const matches =
    named.length > 0
      ? named
      : [matchOnlyColumn(layout, targets, otherColumns(layout, spokenFor), file.path, keyed !== undefined)];
  await refuseMixtures(layout, matches, timePositions, selection);

  const tally = new Tally();
  tally.line = layout.line;
  const cells = [...timePositions, ...positionsOf(matches)].flatMap((at) => sampleCells(layout, at));
  const context = { layout, options, tally, zoneColumn, mark: options.decimal ?? decimalMarkOf(cells) };
  const missingOf = ({ target }: Match): string[] => missingValues(options.missing ?? [], target, request.targets);
  if (!time && !choices.has('time') && options.rate === undefined && matches.some(isBeatInterval))
    refuseUnreadTimes(context, otherColumns(layout, [...spokenFor, ...positionsOf(matches)]));
  const timing = time
    ? { clock: await clockOf(context, time, matches), positions: timePositions }
    : untimed(context, matches, missingOf);
  const shared = {
    matches,
    isEncodingAssumed: file.isEncodingAssumed,
    firstLine: 'rate' in timing ? timing.firstLine : 0,
  };
  const columns: ColumnReader[] = [];
  for (const match of matches)
    columns.push(await columnReader(match, { ...shared, missing: missingOf(match) }, context));

  const read = columns.flatMap(({ position, unitPosition, when }) => [position, unitPosition, when?.position]);
  const unused = otherColumns(layout, defined([...spokenFor, ...read]));
  const lines = [
    `time: ${'clock' in timing ? timing.clock.description : `${timing.rate} rows a second`}`,
    ...columns.map(({ target, description }) => `${target.key}: ${description}`),
    ...(unused.length > 0 ? [`columns not used: ${listColumns(layout, unused)}`] : []),
  ];
  tally.add('lines above the table', layout.above[0]?.line, layout.above.length);
  const splitLists = listSplitter(context, matches, timePositions);
  return { ...context, columns, timing, keeps: selection.keeps, splitLists, lines };
}

/** `keyed` are the targets of `--replay KEY=FILE`. */
export async function planFile(file: TextFile, keyed: Target[] | undefined, request: Request): Promise<Plan> {
  const targets = targetsFor(request, keyed);
  const chosen = choicesFor(request, targets).map(([, choice]) => choice);
  const layout = findLayout(file, [...targets.flatMap(({ names }) => names), ...chosen, ...request.conditions.keys()]);
  try {
    return await planTable(file, layout, keyed, request);
  } catch (error) {
    throw located(error, file.path, layout.line);
  }
}
