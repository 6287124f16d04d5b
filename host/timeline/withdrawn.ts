// What a filter once gave, and a correction has since taken out of it.
import type { Page, Withdrawal, WithdrawalQuery } from '../model/query.js';
import type { Entry, PatientRef } from '../model/timeline.js';
import type { Sql } from '../store/database.js';
import * as devices from '../store/devices.js';
import { revisionsOf, type LogRow, type Range } from '../store/logs.js';
import { revisionAt, timeOf } from '../store/revision.js';
import * as kept from '../store/withdrawals.js';
import { expand, type OpenLog } from './expand.js';
import type { Reader } from './reader.js';
import { leading, matcher, rangesOf, streamsByRevision } from './streams.js';

/** `stages` are a log's entries at successive revisions. Gives those that match at the first, and never again. */
function lostAfterFirst([before = [], ...since]: Entry[][], matches: (entry: Entry) => boolean): Entry[] {
  return before.filter((entry, at) => matches(entry) && !since.some((later) => matches(later[at]!)));
}

/** To be called before the entries of `erased` leave a log, as their ids are then gone. */
export async function keepWithdrawals(sql: Sql, log: OpenLog, erased: (PatientRef | undefined)[]): Promise<void> {
  const revisions = revisionsOf(log.row);
  if (revisions.length < 2) return;
  const stages = revisions.map((rev) => expand(log, rev).entries);
  const going = new Set(stages.at(-1)!.flatMap(({ id, patient }) => (erased.includes(patient) ? id : [])));
  for (const patient of new Set(stages.flat().flatMap((entry) => entry.patient ?? []))) {
    for (let at = 1; at < revisions.length && !erased.includes(patient); at++) {
      const lost = lostAfterFirst(stages.slice(at - 1), (entry) => entry.patient === patient && going.has(entry.id));
      const entries = lost.map(({ id, kind }): kept.KeptWithdrawal['entries'][0] => [id, kind]);
      if (entries.length > 0) await kept.add(sql, patient, { rev: revisions[at]!, device: log.source.id, entries });
    }
  }
}

/** Nothing is left of these to test, so all are given but those of other devices and kinds. */
async function erasedSince(sql: Sql, query: WithdrawalQuery, after: number): Promise<[rev: number, Withdrawal[]][]> {
  const { patients = [], devices: ids, kinds, updated: { from = 0, to = Infinity } = {} } = query;
  const found: [number, Withdrawal[]][] = [];
  for (const patient of new Set(patients.filter((each) => each !== null))) {
    for (const { rev, device, entries } of await kept.after(
      sql,
      patient,
      Math.max(after, revisionAt(Math.max(from, 0)) - 1),
    )) {
      if (timeOf(rev) >= to || (ids && !ids.includes(device))) continue;
      const wanted = entries.filter(([, kind]) => kinds?.includes(kind) ?? true);
      found.push([rev, wanted.map(([id]) => ({ id, patient, withdrawnAt: timeOf(rev) }))]);
    }
  }
  return found.sort(([a], [b]) => a - b);
}

/** The devices that the patients were ever said to wear, and over all their time: the wearing may be gone. */
async function rangesToTry(reader: Reader, query: WithdrawalQuery, asOf: number): Promise<Range[]> {
  const { patients, devices: ids, ...rest } = query;
  if (!patients?.every((patient) => patient !== null)) return rangesOf(reader, { ...rest, devices: ids }, asOf);
  const worn = await devices.select(reader.sql, { ids, patients });
  const corrected = worn.filter(({ assignments }) => assignments.length > 1);
  return rangesOf(reader, { ...rest, devices: corrected.map(({ id }) => id) }, asOf);
}

/** An entry is listed at the correction that ended its last match, so once. */
async function withdrawnAt(reader: Reader, row: LogRow, query: WithdrawalQuery, asOf: number): Promise<Withdrawal[]> {
  const revisions = revisionsOf(row).filter((rev) => rev <= asOf);
  const at = revisions.indexOf(row.rev);
  if (at < 1) return [];
  const log = await reader.open(row);
  const stages = revisions.slice(at - 1).map((rev) => expand(log, rev).entries);
  const lost = lostAfterFirst(stages, matcher({ ...query, updated: undefined }));
  return lost.map(({ id, patient }) => ({ id, patient, withdrawnAt: timeOf(row.rev) }));
}

/** `after` is a revision, as each page's `next` is. */
export async function withdrawn(
  reader: Reader,
  query: WithdrawalQuery,
  asOf: number,
  after: number,
): Promise<Page<Withdrawal>> {
  const ranges = await rangesToTry(reader, query, asOf);
  const resumed = ranges.map((range) => ({ ...range, after: Math.max(range.after, after) }));
  const streams = await streamsByRevision(reader, resumed, query, false);
  const erased = await erasedSince(reader.sql, query, after);
  const items: Withdrawal[] = [];
  for (;;) {
    const stream = leading(streams, ({ rev }) => rev);
    const rev = Math.min(stream?.next?.rev ?? Infinity, erased[0]?.[0] ?? Infinity);
    if (rev === Infinity) return { items };
    if (items.length >= query.limit) return { items, next: String(rev - 1) };
    while (erased[0]?.[0] === rev) items.push(...erased.shift()![1]);
    if (stream?.next?.rev !== rev) continue;
    items.push(...(await withdrawnAt(reader, stream.next, query, asOf)));
    await reader.rest();
    await stream.advance();
  }
}
