// Finds one device's logs through its sheaves and its loose logs.
import { where, type Condition, type Parameter, type Sql } from './database.js';
import { CELLS, revisionsIn, type Members } from './sheaves.js';

/** Each is a column of `logs`, and of `sheaves`, where it holds the greatest value. */
type Axis = keyof typeof CELLS;

const AXES: Record<Axis, { index: string; least: string }> = {
  rev: { index: 'sheaves_by_device', least: 'first_rev' },
  seq: { index: 'sheaves_by_seq', least: 'first_seq' },
  ends: { index: 'sheaves_by_time', least: 'starts' },
};
const USUAL_SHEAF = 16;
const MOST_SHEAVES_A_STEP = 64;

/** The logs from `low` to `high` on an axis, both included, in the sheaves that meet `among`. */
export interface Sweep {
  device: number;
  axis: Axis;
  low: number;
  high: number;
  among: Condition[];
}

function sheavesEnding({ device, axis, among }: Sweep, low: number, high: number, ...more: Condition[]) {
  const [text, parameters] = where([['device = ?', device], [`${axis} BETWEEN ? AND ?`, low, high], ...among, ...more]);
  return { text: `sheaves INDEXED BY ${AXES[axis].index} WHERE ${text}`, parameters };
}

/** The revisions of the sweep's logs, and of some others. One statement, so that it misses none that is being bound. */
export async function candidates(sql: Sql, sweep: Sweep): Promise<number[]> {
  const { device, axis, low, high } = sweep;
  const cellEnd = (Math.floor(high / CELLS[axis]) + 1) * CELLS[axis] - 1;
  const { text, parameters } = sheavesEnding(sweep, low, cellEnd, [`${AXES[axis].least} <= ?`, high]);
  const rows = await sql.all<{ members: Members }>(
    `SELECT members FROM ${text} UNION ALL SELECT loose FROM links WHERE device = ?`,
    [...parameters, device],
  );
  const revisions = rows.flatMap(({ members }) => revisionsIn(members));
  return axis === 'rev' ? revisions.filter((rev) => rev >= low && rev <= high) : revisions;
}

/** Where the sweep has passed `count` sheaves' ends, or undefined if it has fewer. */
export async function edge(sql: Sql, sweep: Sweep, descending: boolean, count: number): Promise<number | undefined> {
  if (sweep.low >= sweep.high) return undefined;
  const { text, parameters } = sheavesEnding(sweep, sweep.low, sweep.high - 1);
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
  for (let count = Math.ceil(limit / USUAL_SHEAF); rest && rows.length < limit; count *= 2) {
    const at: number | undefined = await edge(sql, rest, descending, Math.min(count, MOST_SHEAVES_A_STEP));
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
    const query = `SELECT * FROM ${from} WHERE ${text} ORDER BY ${order} LIMIT ?`;
    rows.push(...(await sql.all<Row>(query, [...chosen, ...parameters, limit - rows.length])));
  }
  return rows;
}

/** The shelves of a device's loose logs. Ask before asking its sheaves, as loose logs move there. */
export async function looseShelves(sql: Sql, device: number): Promise<number[]> {
  const [link] = await sql.all<{ loose: Members }>('SELECT loose FROM links WHERE device = ?', [device]);
  if (!link?.loose) return [];
  const [from, parameters] = logsAmong(device, revisionsIn(link.loose));
  const rows = await sql.all<{ shelf: number }>(`SELECT DISTINCT shelf FROM ${from} WHERE shelf >= 0`, parameters);
  return rows.map(({ shelf }) => shelf);
}
