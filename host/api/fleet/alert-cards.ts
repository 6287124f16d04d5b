// Alerts in words: those that are on, and those that were.
import { settingId } from '../../fhir/ids.js';
import { PRIORITIES, watchedColumn } from '../../model/capabilities.js';
import { groupBy } from '../../model/lists.js';
import type { EntryFilter } from '../../model/query.js';
import { remarkOn } from '../../model/remarks.js';
import type { Timeline } from '../../model/services.js';
import type { AlertEvent, Device, Reading, SettingState } from '../../model/timeline.js';
import type { AlertCard, AlertHistory, AlertSubject, PastAlert, SettingCard, Shown } from '../../model/ward-views.js';
import { alertLabel } from './labels.js';
import { isInDoubt, latestValue } from './summaries.js';
import { shownOf, unitWordsOf } from './value-cards.js';

const NEWEST_FIRST = { by: 'time', descending: true } as const;
const EVENTS_PER_STEP = 20;
const MOST_STEPS = 10;
const EVENTS_PER_EPISODE = 6;

function subjectOf({ alert, source, priority, threshold, cause }: AlertEvent): AlertSubject {
  const column = watchedColumn(source.capabilities, alert.limit);
  const value = cause && { number: cause.value };
  return {
    ...{ label: alertLabel(alert, source.capabilities), kind: alert.kind, priority },
    limit: column && { direction: alert.limit!.direction, threshold, unit: unitWordsOf(column.spec), value },
  };
}

/** The episode's events, oldest first, as far back as they can be found quickly. */
async function storyOf({ entries }: Timeline, latest: AlertEvent): Promise<AlertEvent[]> {
  const story = [latest];
  const query = { devices: [latest.source.id], kinds: ['alert' as const], sort: NEWEST_FIRST, limit: EVENTS_PER_STEP };
  let cursor: string | undefined;
  for (let step = 0; step < MOST_STEPS && !story.some(({ phase }) => phase === 'start'); step++) {
    const { items, next } = await entries.search({ ...query, cursor });
    story.push(...(items as AlertEvent[]).filter(({ episode, id }) => episode === latest.episode && id !== latest.id));
    if (!(cursor = next)) break;
  }
  return story.reverse();
}

/** The latest reading of what the alert watches, where that is fresh and still past the limit. */
function pastLimit({ alert, source }: AlertEvent, threshold: number, latest: Reading[]): Shown | undefined {
  const column = watchedColumn(source.capabilities, alert.limit);
  const reading = column && latest.find(({ metric }) => metric.key === column.metric.key);
  if (!reading || latestValue([reading]).staleAt < Date.now()) return undefined;
  const shown = shownOf(reading.facets?.[column.facet ?? -1] ?? reading, column.spec);
  const { direction } = alert.limit!;
  const margin = (Number(shown.number) - threshold) * (direction === 'below' ? -1 : 1);
  return shown.beyond === direction || (!shown.beyond && margin > 0) ? shown : undefined;
}

/** `latest` is the last reading of each of the device's metrics. */
export async function alertCard(
  timeline: Timeline,
  event: AlertEvent,
  { patient }: Device,
  { latest, settings }: { latest: Reading[]; settings: SettingCard[] },
): Promise<AlertCard> {
  const { alert, source, episode, priority, inactivation, state } = event;
  const idOf = (position = -1): string | undefined => {
    const setting = source.capabilities.settings[position];
    return setting && settingId(source.id, setting.key);
  };
  const story = await storyOf(timeline, event);
  const first = story.find(({ phase }) => phase === 'start') ?? story[0]!;
  const latchedAt = state === 'latched' ? (story.find(({ phase }) => phase === 'latch') ?? event).when.at : undefined;
  // Where the wearer is in doubt, the value that raised it may be another patient's.
  const subject = subjectOf(first.patient === patient ? first : { ...first, cause: undefined });
  const since = isInDoubt(first.when) ? undefined : first.when.at;
  const limitId = alert.limit && 'setting' in alert.limit.threshold && idOf(alert.limit.threshold.setting);
  const threshold = settings.find(({ id }) => id === limitId)?.value ?? event.threshold;
  const value = latchedAt === undefined ? pastLimit(event, Number(threshold), latest) : undefined;
  return {
    ...{ ...subject, episode, priority, inactivation, since, latchedAt },
    ...(value && subject.limit && { limit: { ...subject.limit, threshold, value }, isCurrent: true }),
    silencedWith: idOf(alert.disableWith),
    remark: event.patient !== patient && alert.index >= 0 ? 'Whose alert this is cannot be told.' : remarkOn(first),
  };
}

function responsesTo(versions: SettingState[], from: number, to = Infinity): PastAlert['responses'] {
  return versions.toReversed().flatMap(({ change, value, since, request }) => {
    const isResponse = (change === 'remote' || change === 'local') && since.at >= from && since.at <= to;
    return isResponse && value.type === 'alarmStatus' && value.status !== 'enabled'
      ? { status: value.status, at: since.at, by: request?.by }
      : [];
  });
}

export async function alertHistory(timeline: Timeline, whose: EntryFilter, most: number): Promise<AlertHistory> {
  const limit = most * EVENTS_PER_EPISODE;
  const { items, next } = await timeline.entries.search({ ...whose, kinds: ['alert'], sort: NEWEST_FIRST, limit });
  const stories = [...groupBy(items as AlertEvent[], ({ episode }) => episode).values()];
  const histories = new Map<string, SettingState[]>();
  const alerts: PastAlert[] = [];
  for (const story of stories.slice(0, most)) {
    const [start, end] = [
      story.find(({ phase }) => phase === 'start'),
      story.find(({ state }) => state === 'inactive'),
    ];
    const first = start ?? story.at(-1)!;
    const { source, alert, episode } = first;
    const key = source.capabilities.settings[alert.disableWith ?? -1]?.key;
    const name = `${source.id} ${key}`;
    if (key && !histories.has(name)) histories.set(name, await timeline.settings.history(source.id, key));
    alerts.push({
      ...{ ...subjectOf(first), episode, device: source.id, from: start?.when.at, to: end?.when.at },
      priority: PRIORITIES.findLast((priority) => story.some((event) => event.priority === priority))!,
      remarks: [
        ...[start, end].flatMap((event) => (event && remarkOn(event)) ?? []),
        ...(story.some(({ when }) => isInDoubt(when)) ? ['Its times are in doubt.'] : []),
      ],
      responses: responsesTo(histories.get(name) ?? [], first.when.at, end?.when.at),
    });
  }
  alerts.sort((a, b) => (b.from ?? 0) - (a.from ?? 0));
  return { alerts, hasMore: next !== undefined || stories.length > most };
}
