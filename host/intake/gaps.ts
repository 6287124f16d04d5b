// A gap entry reports only what is really missing, and only once: the counts of all gaps add up to the loss.
import type { When } from '../model/timeline.js';
import * as logs from '../store/logs.js';
import type { RecordHead } from '../wire/records.js';
import { contentOf, type GapItem, type Item } from '../timeline/content.js';
import { appendControl, appendEvent, type Arrival } from '../state/events.js';
import { logId } from '../timeline/ids.js';
import { place } from './placing.js';
import { instantTiming, whenAt } from '../timeline/time.js';

const BOOTS_SEARCHED = 256;
const GAPS_SEARCHED = 32;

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

export async function takeGap(arrival: Arrival<'gap'>): Promise<void> {
  const { locked, boot, record } = arrival;
  const whenOf = async (head: RecordHead): Promise<When> => {
    const ticks = { first: head.tick, last: head.tick };
    return whenAt(await place(locked, boot.life, head, ticks), ticks, head.tick);
  };
  // A clock that was set back can put the end first.
  const [when, until] = [await whenOf(record.from), await whenOf(record.to)].sort((a, b) => a.at - b.at) as [
    When,
    When,
  ];

  const before = await alreadyReported(arrival, logId({ life: boot.life, number: record.from.boot }, record.from.seq));
  const missing = record.readings - (record.events === 0 ? await alreadyStored(arrival) : 0);
  const [readings, events] = [Math.max(0, missing - before.readings), Math.max(0, record.events - before.events)];
  if (readings + events === 0) return appendControl(arrival);

  const tally = { from: before.from, readings: before.readings + readings, events: before.events + events };
  const ends = Math.max(when.latest, until.latest);
  const timing = { ...instantTiming(ends), span: ends - Math.min(when.earliest ?? 0, until.earliest ?? 0) };
  appendEvent(arrival, timing, { kind: 'gap', tick: record.tick, when, until, readings, events, tally });
}
