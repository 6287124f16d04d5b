// Finds one device's logs through its index rows and its unindexed logs.
import { where, type Condition, type Parameter, type Sql } from './database.js';
import { CELLS, revisionsIn, type Members } from './log-index.js';
import { LOG_COLUMNS } from './schema.js';

/** Each is a column of `logs`, and of `sheaves`, where it holds the greatest value. */
type Axis = keyof typeof CELLS;

const AXES: Record<Axis, { index: string; least: string }> = {
  rev: { index: 'sheaves_by_device', least: 'first_rev' },
  seq: { index: 'sheaves_by_seq', least: 'first_seq' },
  ends: { index: 'sheaves_by_time', least: 'starts' },
};
const USUAL_LOGS_PER_ROW = 16;
const MOST_INDEX_ROWS_A_STEP = 64;

/** The logs from `low` to `high` on an axis, both included, in the index rows that meet `among`. */
export interface Sweep {
  device: number;
  axis: Axis;
  low: number;
  high: number;
  among: Condition[];
}

function indexRowsEnding({ device, axis, among }: Sweep, low: number, high: number, ...more: Condition[]) {
  const [text, parameters] = where([['device = ?', device], [`${axis} BETWEEN ? AND ?`, low, high], ...among, ...more]);
  return { text: `sheaves INDEXED BY ${AXES[axis].index} WHERE ${text}`, parameters };
}

/** The revisions of the sweep's logs, and of some others. One statement, so that it misses none that is being indexed. */
export async function candidates(sql: Sql, sweep: Sweep): Promise<number[]> {
  const { device, axis, low, high } = sweep;
  const cellEnd = (Math.floor(high / CELLS[axis]) + 1) * CELLS[axis] - 1;
  const { text, parameters } = indexRowsEnding(sweep, low, cellEnd, [`${AXES[axis].least} <= ?`, high]);
  const rows = await sql.all<{ members: Members }>(
    `SELECT members FROM ${text} UNION ALL SELECT loose FROM links WHERE device = ?`,
    [...parameters, device],
  );
  const revisions = rows.flatMap(({ members }) => revisionsIn(members));
  return axis === 'rev' ? revisions.filter((rev) => rev >= low && rev <= high) : revisions;
}

/** Where the sweep has passed `count` index rows' ends, or undefined if it has fewer. */
export async function edge(sql: Sql, sweep: Sweep, descending: boolean, count: number): Promise<number | undefined> {
  if (sweep.low >= sweep.high) return undefined;
  const { text, parameters } = indexRowsEnding(sweep, sweep.low, sweep.high - 1);
  const [row] = await sql.all<{ edge: number }>(
    `SELECT ${sweep.axis} AS edge FROM ${text} ORDER BY ${sweep.axis} ${descending ? 'DESC' : ''} LIMIT 1 OFFSET ?`,
    [...parameters, count - 1],
  );
  return row?.edge;
}

/** For a FROM. Its LIMIT keeps the conditions that follow from tempting the planner to another index. */
export function logsAmong(device: number, revisions: number[]): [string, Parameter[]] {
  return [
    '(SELECT * FROM logs WHERE device = ? AND rev IN ?? LIMIT ?) AS found',
    [device, revisions, revisions.length],
  ];
}

/** The first `limit` logs that meet `conditions`, in order of the axis and then of revision. */
export async function sweepLogs<Row>(
  sql: Sql,
  sweep: Sweep,
  conditions: Condition[],
  descending: boolean,
  limit: number,
): Promise<Row[]> {
  const { device, axis } = sweep;
  const order = descending ? `${axis} DESC, rev DESC` : `${axis}, rev`;
  const rows: Row[] = [];
  let rest: Sweep | undefined = sweep;
  for (let count = Math.ceil(limit / USUAL_LOGS_PER_ROW); rest && rows.length < limit; count *= 2) {
    const at: number | undefined = await edge(sql, rest, descending, Math.min(count, MOST_INDEX_ROWS_A_STEP));
    const halves: Sweep[] =
      at === undefined
        ? [rest]
        : [
            { ...rest, high: at },
            { ...rest, low: at + 1 },
          ];
    const step = (descending ? halves.pop() : halves.shift())!;
    [rest] = halves;
    const revisions = await candidates(sql, step);
    if (revisions.length === 0) continue;
    const [from, chosen] = logsAmong(device, revisions);
    const [text, parameters] = where([[`${axis} BETWEEN ? AND ?`, step.low, step.high], ...conditions]);
    const query = `SELECT ${LOG_COLUMNS} FROM ${from} WHERE ${text} ORDER BY ${order} LIMIT ?`;
    rows.push(...(await sql.all<Row>(query, [...chosen, ...parameters, limit - rows.length])));
  }
  return rows;
}

/** The classes of a device's unindexed logs. Ask before asking its index rows, as those logs move there. */
export async function unindexedClasses(sql: Sql, device: number): Promise<number[]> {
  const [state] = await sql.all<{ unindexed: Members }>('SELECT loose AS unindexed FROM links WHERE device = ?', [
    device,
  ]);
  if (!state?.unindexed) return [];
  const [from, parameters] = logsAmong(device, revisionsIn(state.unindexed));
  const rows = await sql.all<{ logClass: number }>(
    `SELECT DISTINCT shelf AS "logClass" FROM ${from} WHERE shelf >= 0`,
    parameters,
  );
  return rows.map(({ logClass }) => logClass);
}
