// A gap entry reports only what is really missing, and only once: the counts of all gaps add up to the loss.
import type { When } from '../model/timeline.js';
import * as logs from '../store/logs.js';
import type { RecordHead } from '../wire/records.js';
import { contentOf, type GapItem, type Item } from '../timeline/content.js';
import { appendControl, appendEvent, isAfter, orderOf, type Arrival } from '../state/events.js';
import { logId } from '../timeline/ids.js';
import { place } from './placing.js';
import { instantTiming, whenAt, type Timing } from '../timeline/time.js';

const BOOTS_SEARCHED = 256;
const GAPS_SEARCHED = 32;
const REPORTS_KEPT = 256;

function valuesIn(item: Item): number {
  if (item.kind === 'waveform') return item.samples.length;
  return item.kind === 'reading' ? item.cells.filter(Boolean).length : 0;
}

/** What the device dropped although it had arrived, because the acknowledgement was lost. */
async function alreadyStored({ locked, boot: { life }, record: { from, to } }: Arrival<'gap'>): Promise<number> {
  let values = 0;
  const boots = await locked.bootsBeside(life, from.boot - 1, '>', BOOTS_SEARCHED);
  for (const boot of boots.filter(({ number }) => number <= to.boot)) {
    const capabilities = await locked.transaction.capabilities(boot.hash);
    const [first, last] = [
      boot.number === from.boot ? from.seq : 0,
      boot.number === to.boot ? to.seq : boot.progress.seq,
    ];
    for (const log of await locked.logsOf(boot, first, last)) {
      if (!logs.ROUTINE_KINDS.includes(log.kind)) continue;
      for (const item of contentOf(log, capabilities).items) values += valuesIn(item);
    }
  }
  return values;
}

/** A device repeats a gap, with larger counts, for as long as it keeps growing. */
async function alreadyReported({ locked }: Arrival<'gap'>, from: string): Promise<GapItem['tally']> {
  const range = { device: locked.device, after: 0, upTo: Number.MAX_SAFE_INTEGER };
  const recent = await logs.inOrder(locked.transaction.sql, range, [logs.KINDS.gap], true, GAPS_SEARCHED);
  const tallies = [...recent, ...locked.newLogs().filter(({ kind }) => kind === logs.KINDS.gap)]
    .flatMap((log) => contentOf(log).items)
    .flatMap((item) => (item.kind === 'gap' && item.tally.from === from ? [item.tally] : []));
  const most = (count: 'readings' | 'events'): number => Math.max(0, ...tallies.map((tally) => tally[count]));
  return { from, readings: most('readings'), events: most('events') };
}

/** From the first of two places in a device's life to the second. */
export async function extentOf(
  arrival: Parameters<typeof place>[0],
  from: RecordHead,
  to: RecordHead,
): Promise<{ when: When; until: When }> {
  const whenOf = async (head: RecordHead): Promise<When> => {
    const ticks = { first: head.tick, last: head.tick };
    return whenAt(await place(arrival, head, ticks), ticks, head.tick);
  };
  const [one, other] = [await whenOf(from), await whenOf(to)];
  // A clock that was set back can put the end first.
  return one.at <= other.at ? { when: one, until: other } : { when: other, until: one };
}

export function gapTiming({ when, until }: { when: When; until: When }): Timing {
  const ends = Math.max(when.latest, until.latest);
  // A second time is marked, so that an assignment finds the log by it.
  const otherClock = (when.gatewayTime ?? until.gatewayTime) ? 0 : null;
  return { ...instantTiming(ends), span: ends - Math.min(when.earliest ?? 0, until.earliest ?? 0), otherClock };
}

async function noteReported({ locked, boot, record }: Arrival<'gap'>): Promise<void> {
  if (boot.life !== locked.state.boot?.life) return;
  const profile = await locked.profile();
  const lost = { from: orderOf(record.from), to: orderOf(record.to), written: orderOf(record) };
  const others = (profile.reportedLost ?? []).filter(
    ({ from, to }) => `${from}` !== `${lost.from}` || isAfter(to, lost.to),
  );
  profile.reportedLost = [lost, ...others].slice(0, REPORTS_KEPT);
}

export async function takeGap(arrival: Arrival<'gap'>): Promise<void> {
  const { boot, record } = arrival;
  const extent = await extentOf(arrival, record.from, record.to);
  await noteReported(arrival);

  const before = await alreadyReported(arrival, logId({ life: boot.life, number: record.from.boot }, record.from.seq));
  const missing = record.readings - (record.events === 0 ? await alreadyStored(arrival) : 0);
  const [readings, events] = [Math.max(0, missing - before.readings), Math.max(0, record.events - before.events)];
  if (readings + events === 0) return appendControl(arrival);

  const tally = { from: before.from, readings: before.readings + readings, events: before.events + events };
  appendEvent(arrival, gapTiming(extent), { kind: 'gap', tick: record.tick, ...extent, readings, events, tally });
}
