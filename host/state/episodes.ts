// Reads an alert's stored events, and carries out the plan that keeps each wearer's episode of it whole.
import { amendContent, correct } from '../store/corrections.js';
import * as logs from '../store/logs.js';
import { revisionAt } from '../store/revision.js';
import type { KeptAlert } from '../store/state.js';
import { contentOf, type AlertItem } from '../timeline/content.js';
import { firstEpisodeOf, logId } from '../timeline/ids.js';
import { instantTiming, whenAt } from '../timeline/time.js';
import { isWearerInDoubt } from '../timeline/wearings.js';
import * as boots from '../store/boots.js';
import { planEpisodes, type Addition, type Event, type Relabel, type Situation } from './episode-plan.js';
import { announce } from './events.js';
import type { LockedDevice } from './locked-device.js';

const LOGS_PER_STEP = 64;
/** How far back a start is looked for. One that is further is taken as past retention. */
const LOGS_SEARCHED = 16_384;

/** A log that is still in this transaction has the revision 0. */
type StoredEvent = Event & { row: logs.LogRow; item: AlertItem };

function eventIn(row: logs.LogRow): StoredEvent[] {
  const content = contentOf(row);
  return content.items.flatMap((item) => {
    if (item.kind !== 'alert' || (item.moves?.at(-1) ?? item).nobodys) return [];
    const { episode, phase } = item.moves?.at(-1) ?? item;
    return { ...item, episode, phase, when: whenAt(row, content, item.tick), row, item };
  });
}

/** Newest first, until `isEnough`. Returns them in the order stored. */
async function storedEvents(
  locked: LockedDevice,
  range: Partial<logs.Range>,
  isEnough: (event: StoredEvent) => boolean,
): Promise<StoredEvent[]> {
  const found: StoredEvent[] = [];
  let rows = locked
    .newLogs()
    .filter(({ kind }) => kind === logs.KINDS.alert)
    .reverse();
  for (let upTo = Number.MAX_SAFE_INTEGER; upTo > 0 && found.length < LOGS_SEARCHED;) {
    const step = { after: 0, ...range, device: locked.device, upTo };
    const older = await logs.inOrder(locked.transaction.sql, step, [logs.KINDS.alert], true, LOGS_PER_STEP);
    upTo = older.length < LOGS_PER_STEP ? 0 : older.at(-1)!.rev - 1;
    // A correction is a row of its own, with no class.
    for (const event of [...rows, ...older].filter(({ logClass }) => logClass !== null).flatMap(eventIn)) {
      found.push(event);
      if (isEnough(event)) return found.reverse();
    }
    rows = [];
  }
  return found.reverse();
}

/** The alerts, by their first episodes, that have an event which reaches `from` by either clock. */
export async function alertsReaching(locked: LockedDevice, from: number): Promise<string[]> {
  const byTime = await storedEvents(locked, { from }, () => false);
  const byArrival = await storedEvents(locked, { after: revisionAt(Math.max(0, from)) - 1 }, () => false);
  const events = [...byTime, ...byArrival.filter(({ when }) => when.gatewayTime)];
  return [...new Set(events.map(({ episode }) => firstEpisodeOf(episode)))];
}

async function eventsOf(locked: LockedDevice, firstEpisodes: string[]): Promise<Map<string, StoredEvent[]>> {
  const unstarted = new Set(firstEpisodes);
  const isLastStart = ({ item }: StoredEvent): boolean =>
    item.phase === 'start' && unstarted.delete(item.episode) && unstarted.size === 0;
  const events = new Map(firstEpisodes.map((episode) => [episode, [] as StoredEvent[]]));
  for (const event of await storedEvents(locked, {}, isLastStart))
    events.get(firstEpisodeOf(event.episode))?.push(event);
  return events;
}

/** `corrected` is the revision of an assignment that has just corrected some of the device's logs. */
async function relabel(locked: LockedDevice, event: StoredEvent, label: Relabel, corrected = Infinity): Promise<void> {
  const { sql, now } = locked.transaction;
  const { row, item } = event;
  const contentWith = (change: Partial<AlertItem>): string =>
    JSON.stringify({ ...contentOf(row), items: [{ ...item, ...change }] });
  if (row.rev === 0) return void (row.content = contentWith(label));
  const { episode, phase, nobodys } = label;
  if (episode === event.episode && phase === event.phase) return;
  const newest = logs.revisionsOf(row).at(-1)!;
  const hasCorrection = newest > corrected;
  await amendContent(
    sql,
    row,
    contentWith({
      moves: [...(item.moves ?? []), { rev: hasCorrection ? newest : newest + 1, episode, phase, nobodys }],
    }),
  );
  if (!hasCorrection) await correct(sql, locked.device, { revisions: [row.rev] }, now);
}

/** The entry's id, and the capabilities that it is read under. */
async function namesOf(locked: LockedDevice, { row }: StoredEvent): Promise<{ id: string; hash: string }> {
  const boot = (await boots.byIndex(locked.transaction.sql, locked.device, row.bootIndex))!;
  return { id: logId(boot, row.seq), hash: boot.hash || contentOf(row).hash! };
}

export type Terms = Pick<Situation, 'heard' | 'endsBy' | 'over'> & { firstEpisode: string; kept?: KeptAlert };

async function carryOut(
  locked: LockedDevice,
  { kept, ...terms }: Terms,
  events: StoredEvent[],
  corrected?: number,
): Promise<void> {
  const on = kept?.on;
  const model = events.at(-1);
  const which = on ?? (model && { ...model.item, hash: (await namesOf(locked, model)).hash });
  if (!which) return;
  const wearings = await locked.wearings();
  const plan = planEpisodes({ ...terms, events, wearings, on });
  for (const [event, label] of plan.relabelled) await relabel(locked, event as StoredEvent, label, corrected);

  const { alert, component, hash } = which;
  const ids = new Map<Addition, string>();
  for (const addition of plan.added) {
    const { episode, phase, state, priority, inactivation, reason, late } = addition;
    const timing = 'like' in addition ? (addition.like as StoredEvent).row : instantTiming(addition.at);
    const item = {
      tick: 0,
      kind: 'alert',
      alert,
      component,
      episode,
      phase,
      state,
      priority,
      inactivation,
      reason,
      late,
    } as const;
    ids.set(addition, await announce(locked, hash, timing, () => item));
  }
  if (!kept || !on) return;
  Object.assign(on, { split: true, until: Math.max(on.until, terms.heard) });
  const { open } = plan;
  if (!open) return void delete kept.active;
  // While its latest event is nobody's, the alert is surely on only once that event's possible times have passed.
  if ('when' in open && !open.when.gatewayTime && isWearerInDoubt(wearings, open.when))
    on.since = Math.max(on.since, open.when.latest + 1);
  const names = 'when' in open ? await namesOf(locked, open as StoredEvent) : { id: ids.get(open)!, hash };
  const episode = ('when' in open && plan.relabelled.get(open)?.episode) || open.episode;
  kept.active = { ...names, alert, episode, priority: open.priority, inactivation: open.inactivation };
}

/** Makes each of these alerts' episodes whole. `kept` is given for one that is still on, and its `active` is set. */
export async function partEpisodes(locked: LockedDevice, alerts: Terms[], corrected?: number): Promise<void> {
  if (alerts.length === 0) return;
  const events = await eventsOf(
    locked,
    alerts.map(({ firstEpisode }) => firstEpisode),
  );
  for (const terms of alerts) await carryOut(locked, terms, events.get(terms.firstEpisode)!, corrected);
}
