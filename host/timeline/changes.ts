// The feed that destinations follow. A cursor is a revision, in decimal.
import { FhirwickError } from '../model/errors.js';
import type { Entry } from '../model/timeline.js';
import * as logs from '../store/logs.js';
import { timeOf } from '../store/revision.js';
import { expand } from './expand.js';
import { streamInOrder } from './streams.js';
import type { Reader } from './reader.js';
import type { Changes, Lane } from '../model/services.js';

/** Beyond so many, the logs still to come are estimated from how closely these lie. */
const LOGS_COUNTED = 2000;

export const LANE_KINDS: Record<Lane, number[]> = { urgent: logs.URGENT_KINDS, routine: logs.ROUTINE_KINDS };

export function revisionOfCursor(cursor: string | undefined): number {
  if (cursor === undefined) return 0;
  if (!/^\d{1,15}$/.test(cursor)) throw new FhirwickError('input', 'The cursor is not one that this store gave out.');
  return Number(cursor);
}

async function lag(reader: Reader, range: logs.Range, kinds: number[]): Promise<Pick<Changes, 'behind' | 'oldest'>> {
  const { count, first, last } = await logs.tally(reader.sql, range, kinds, LOGS_COUNTED);
  if (count === 0) return { behind: 0 };
  const [newest] = count < LOGS_COUNTED ? [] : await logs.inOrder(reader.sql, range, kinds, true, 1);
  return {
    behind: newest ? Math.round((count * (newest.rev - first)) / (last - first)) : count,
    oldest: timeOf(first),
  };
}

export async function changes(
  reader: Reader,
  lane: Lane,
  after: number,
  upTo: number,
  limit: number,
): Promise<Changes> {
  const kinds = LANE_KINDS[lane];
  const stream = streamInOrder(reader, { after, upTo }, kinds);
  const found: Entry[] = [];
  const given = new Set<string>();
  let reached = after;
  for (await stream.advance(); stream.next && found.length < limit; await stream.advance()) {
    const row = stream.next;
    const { entries, madeBy } = expand(await reader.open(row), upTo);
    // An entry that has since been corrected waits for its correction, unless that would put it behind its alert.
    const whole = lane === 'urgent' && row.rev === logs.revisionsOf(row)[0];
    const due = entries.filter(({ id }, at) => (whole || madeBy[at] === row.rev) && !given.has(id));
    if (whole && row.revisions) for (const { id } of due) given.add(id);
    found.push(...due);
    reached = row.rev;
    await reader.rest();
  }
  const rest = stream.next ? await lag(reader, { after: reached, upTo }, kinds) : { behind: 0 };
  return { entries: found, cursor: String(reached), ...rest };
}
